"""GAMS minimises a variable. Where one equation only defines it, that equation becomes the objective."""

from dataclasses import replace
from typing import Any

import numpy as np

from cpre.arrays import Indices
from cpre.model import OBJECTIVE, Linear, Model


def without_objective_variable(model: Model, variable: int) -> Model:
    """With a z + h(x) = b as its only use and no bounds, minimising z is minimising (b - h(x)) / a."""
    linear = model.linear
    own = linear.take(linear.columns == variable)
    if (
        len(set(own.rows.tolist())) != 1
        or np.isfinite([model.lower[variable], model.upper[variable]]).any()
        or model.variable_count - model.defined == 1
        or any(variable in family.variables for family in model.families)
    ):
        return model
    row, coefficient = int(own.rows[0]), own.values.sum()
    if row >= model.row_count - model.defined or model.row_lower[row] != model.row_upper[row] or not coefficient:
        return model
    factor = -model.sense / coefficient

    def columns(old: Indices) -> Indices:
        return old - (old > variable)

    def rows(old: Indices) -> Any:
        return np.where(old == row, OBJECTIVE, old - (old > row))

    costs, kept = linear.take(linear.rows == row), linear.take(linear.rows != row)
    families = (
        replace(
            family,
            variables=columns(family.variables),
            rows=rows(family.rows),
            weights=np.where(family.rows == row, factor, 1.0) * family.weights,
        )
        for family in model.families
    )
    return replace(
        model,
        lower=np.delete(model.lower, variable),
        upper=np.delete(model.upper, variable),
        start=np.delete(model.start, variable),
        row_lower=np.delete(model.row_lower, row),
        row_upper=np.delete(model.row_upper, row),
        row_offset=np.delete(model.row_offset, row),
        cost=factor * np.delete(np.bincount(costs.columns, costs.values, model.variable_count), variable),
        offset=float(factor * (model.row_offset[row] - model.row_lower[row])),
        linear=Linear(rows(kept.rows), columns(kept.columns), kept.values),
        families=tuple(families),
        variable_names=[*model.variable_names[:variable], *model.variable_names[variable + 1 :]],
        row_names=[*model.row_names[:row], *model.row_names[row + 1 :]],
    )
