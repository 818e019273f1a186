"""A model arranged as the AMPL Solver Library demands: nonlinear rows and variables first, definitions before use."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cpre.arrays import Floats, Indices, Integers
from cpre.formats.nl.templates import Template, templates_of
from cpre.model import OBJECTIVE, Family, Linear, Model, Operator, Shape, Step

LINEAR_SHAPE = Shape((Step(Operator.VARIABLE),))


class Order(NamedTuple):
    """The model's number of each variable and row in the file. A solution goes back by `x[order.variables] = read`."""

    variables: Indices
    rows: Indices


class Batch(NamedTuple):
    """Terms of one template, each added to the function in `owners`."""

    template: Template
    fields: list[Any]
    owners: Any
    weights: Floats


@dataclass(frozen=True, eq=False)
class Layout:
    """Functions are numbered rows, objective, definitions; and variables the user's, definitions."""

    order: Order
    batches: list[Batch]
    definitions: Integers  # in the file's order
    pattern: Linear  # of the rows and objective, as in the file and sorted, with zeros where there is no linear part
    nonlinear_rows: int
    nonlinear_objective: bool
    nonlinear_variables: tuple[int, int, int]  # as the header counts them: for constraints, objectives, both


def lay_out(model: Model) -> Layout:
    variables, rows = model.variable_count - model.defined, model.row_count - model.defined
    direct, indirect = _linear_parts(model, variables, rows)
    batches, definitions = _batches(model, [*model.families, indirect], variables, rows)
    nonlinear = _dependence(batches, variables, rows, len(definitions))
    in_rows, in_objective = np.zeros((2, variables), bool)
    in_rows[nonlinear[:rows].indices] = True
    in_objective[nonlinear[rows : rows + 1].indices] = True
    in_rows[nonlinear[rows + 1 :].indices] = in_objective[nonlinear[rows + 1 :].indices] = True
    has_terms = np.zeros(rows + 1 + len(definitions), bool)
    for batch in batches:
        has_terms[batch.owners] = True
    keys = 2 * ~in_rows + ~in_objective, ~has_terms[:rows]
    order = Order(*(np.argsort(key, kind="stable").astype(np.int32) for key in keys))
    both, either = int((in_rows & in_objective).sum()), int((in_rows | in_objective).sum())
    return Layout(
        order=order,
        batches=batches,
        definitions=definitions,
        pattern=_pattern(direct, nonlinear[: rows + 1].tocoo(), order),
        nonlinear_rows=int(has_terms[:rows].sum()),
        nonlinear_objective=bool(has_terms[rows]),
        nonlinear_variables=(int(in_rows.sum()), either if either > in_rows.sum() else both, both),
    )


def _linear_parts(model: Model, variables: int, rows: int) -> tuple[Linear, Family]:
    """The entries that the J and G segments can hold, and as terms those that involve a defined quantity."""
    costly = np.flatnonzero(model.cost).astype(np.int32)
    entries = Linear(
        np.append(model.linear.rows, np.full(len(costly), OBJECTIVE, np.int32)),
        np.append(model.linear.columns, costly),
        np.append(model.linear.values, model.cost[costly]),
    )
    is_direct = (entries.rows < rows) & (entries.columns < variables)
    is_defining = (entries.rows >= rows) & (entries.columns - variables == entries.rows - rows)
    direct, rest = entries.take(is_direct), entries.take(~is_direct & ~is_defining)
    direct.values[direct.rows == OBJECTIVE] *= model.sense
    direct.rows[direct.rows == OBJECTIVE] = rows
    return direct, Family(LINEAR_SHAPE, rest.columns[:, None], np.empty((len(rest.rows), 0)), rest.rows, rest.values)


def _batches(model: Model, families: list[Family], variables: int, rows: int) -> tuple[list[Batch], Integers]:
    """All terms, and an order of the definitions: a term's repeated parts come just before the function it is in."""
    batches, count = [], model.defined
    ranks = [2 * np.arange(model.defined) + 1]
    for family in filter(len, families):
        *parts, whole = templates_of(family.shape, family.variables.shape[1], family.constants.shape[1])
        fields: list[Any] = [*family.variables.T, *family.constants.T]
        for part in parts:
            numbers = count + np.arange(len(family))
            batches.append(Batch(part, fields.copy(), rows + 1 + numbers, np.ones(len(family))))
            fields.append(variables + numbers)
            ranks.append(2 * np.where(family.rows >= rows, family.rows - rows, model.defined))
            count += len(family)
        in_objective = family.rows == OBJECTIVE
        owners = np.where(in_objective, rows, family.rows + (family.rows >= rows))
        batches.append(Batch(whole, fields, owners, np.where(in_objective, model.sense, 1.0) * family.weights))
    return batches, np.argsort(np.concatenate(ranks), kind="stable")


def _dependence(batches: list[Batch], variables: int, rows: int, definitions: int) -> Any:
    """The user's variables in each function's terms; for the rows and objective, also through definitions."""
    from scipy.sparse import csr_array, vstack

    pairs = [np.stack((batch.owners, batch.fields[field])) for batch in batches for field in batch.template.variables]
    owners, columns = np.hstack([np.empty((2, 0), np.int32), *pairs])
    shape = (rows + 1 + definitions, variables + definitions)
    uses = csr_array((np.ones(len(owners), bool), (owners, columns)), shape)
    defining, frontier = uses[rows + 1 :], uses[: rows + 1]
    reached = frontier
    while (frontier := (frontier[:, variables:] @ defining) > reached).nnz:
        reached = reached + frontier
    return vstack([reached, defining], format="csr")[:, :variables]


def _pattern(direct: Linear, nonlinear: Any, order: Order) -> Linear:
    row_places = np.append(np.argsort(order.rows), len(order.rows))
    rows = row_places[np.append(direct.rows, nonlinear.row)]
    columns = np.argsort(order.variables)[np.append(direct.columns, nonlinear.col)]
    keys, places = np.unique(rows << 32 | columns, return_inverse=True)
    values = np.bincount(places[: len(direct.values)], direct.values, len(keys)).astype(float)
    return Linear((keys >> 32).astype(np.int32), keys.astype(np.int32), values)
