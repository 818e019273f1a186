"""The last step of reading a model from any source."""

from dataclasses import replace

import numpy as np

from cpre.arrays import Floats, Indices
from cpre.errors import InputError
from cpre.model import OBJECTIVE, Model
from cpre.model.names import name_of

INFINITE_BOUND = 1e19  # as in IPOPT, whose users write 1e20 or 1e30 for "none"


def checked(model: Model) -> Model:
    """The model with its huge bounds removed. One whose numbers cannot be computed with is refused."""
    if not model.variable_count:
        raise InputError("the model has no variables, so there is nothing to solve for")
    _check_coefficients(model, np.append(model.cost, model.offset), None)
    _check_coefficients(model, model.row_offset, np.arange(model.row_count, dtype=np.int32))
    _check_coefficients(model, model.linear.values, model.linear.rows)
    for family in model.families:
        _check_coefficients(model, family.weights, family.rows)
    for names, lower, upper in (
        (model.variable_names, model.lower, model.upper),
        (model.row_names, model.row_lower, model.row_upper),
    ):
        if (unusable := ~((lower < np.inf) & (upper > -np.inf))).any():
            first = unusable.argmax()
            cause = f"{name_of(names, first)} has the bounds {lower[first]:g} and {upper[first]:g}"
            raise InputError(f"{cause}, which no number meets: correct them")
    if (unusable := ~np.isfinite(model.start)).any():
        raise InputError(
            f"the start of {name_of(model.variable_names, unusable.argmax())} is not finite: give a number"
        )
    lower, upper = opened_bounds(model.lower, model.upper)
    row_lower, row_upper = opened_bounds(model.row_lower, model.row_upper)
    return replace(model, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)


def _check_coefficients(model: Model, values: Floats, rows: Indices | None) -> None:
    if not (finite := np.isfinite(values)).all():
        row = OBJECTIVE if rows is None else rows[finite.argmin()]
        place = "the objective" if row == OBJECTIVE else name_of(model.row_names, row)
        raise InputError(f"{place} has a constant or coefficient that is infinite or undefined: correct its data")


def opened_bounds(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    no_lower, no_upper = lower <= -INFINITE_BOUND, upper >= INFINITE_BOUND
    return (
        np.where(no_lower & (upper > -INFINITE_BOUND), -np.inf, lower),
        np.where(no_upper & (lower < INFINITE_BOUND), np.inf, upper),
    )
