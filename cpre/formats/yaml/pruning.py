"""A defined quantity that nothing uses must go: its equation would still keep the variables where it has a value."""

from dataclasses import replace
from typing import Any

import numpy as np

from cpre.arrays import Indices, Mask
from cpre.model import OBJECTIVE, Linear, Model
from cpre.model.family import merged


def without_unused_definitions(model: Model) -> Model:
    if not model.defined or (is_used := _used(model)).all():
        return model
    variables = np.append(np.ones(model.variable_count - model.defined, bool), is_used)
    rows = np.append(np.ones(model.row_count - model.defined, bool), is_used)
    new_variables = np.cumsum(variables, dtype=np.int32) - 1
    new_rows = np.append(np.cumsum(rows) - 1, OBJECTIVE).astype(np.int32)  # the objective is last, as row -1
    linear = model.linear.take(rows[model.linear.rows])
    families = (family.take(np.append(rows, True)[family.rows]) for family in model.families)
    return replace(
        model,
        lower=model.lower[variables],
        upper=model.upper[variables],
        start=model.start[variables],
        cost=model.cost[variables],
        row_lower=model.row_lower[rows],
        row_upper=model.row_upper[rows],
        row_offset=model.row_offset[rows],
        linear=Linear(new_rows[linear.rows], new_variables[linear.columns], linear.values),
        families=merged(replace(f, variables=new_variables[f.variables], rows=new_rows[f.rows]) for f in families),
        defined=int(is_used.sum()),
    )


def _used(model: Model) -> Mask:
    users, used = _uses(model)
    has_user = np.bincount(used[users != used], minlength=model.defined + 1)[1:] > 0
    if has_user.all():  # uses never form a circle, so each chain of them starts in the user's model
        return has_user
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    graph = csr_array((np.ones(len(used)), (users, used)), (model.defined + 1,) * 2)
    return np.isin(np.arange(1, model.defined + 1), breadth_first_order(graph, 0, return_predecessors=False))


def _uses(model: Model) -> tuple[Indices, Indices]:
    """Who uses which defined quantity. These count from 1, and 0 is the objective and the user's constraints."""
    first_variable, first_row = model.variable_count - model.defined, model.row_count - model.defined
    costs = np.flatnonzero(model.cost)
    tables: list[tuple[Any, Any]] = [(np.full(len(costs), OBJECTIVE), costs), (model.linear.rows, model.linear.columns)]
    tables += [(family.rows, column) for family in model.families for column in family.variables.T]
    uses = [(rows[found], columns[found]) for rows, columns in tables for found in [columns >= first_variable]]
    rows, columns = map(np.concatenate, zip(*uses, strict=True))
    return np.maximum(rows - first_row + 1, 0), columns - first_variable + 1
