"""The magnitudes against which the optimality test measures each error, as a backward error does (Oettli and Prager).

All of them change with the model's units exactly as the errors do.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cpre.arrays import Floats, Mask
from cpre.kernels import Evaluation, Evaluator
from cpre.model import OBJECTIVE, Model, Sizes
from cpre.termination.sizes import displaced, nearest_bounds, scattered

ROUNDING = 1e-12  # of the magnitudes that make up a value: some thousand operations, and the solve that led there
NEAR_ZERO = 1e-2  # of its typical size: below this, a variable is judged by that size and not by its value
NOISY_BOUND = 1e-8  # of a constraint's typical size: a smaller bound may be a zero with rounding in it
NEGLIGIBLE = 1e-6  # of the objective: what moves it by less has no scale of its own
DIFFERENCE = 1e-9  # of a variable's size: the step of a difference of gradients
PROBES = 2


@dataclass(frozen=True, eq=False)
class Magnitudes:
    variables: Floats
    rows: Floats  # for the distance to a bound
    gradient: Floats  # what makes up each entry of the Lagrangian's gradient
    gradient_floor: Floats  # what may be added to that where duals or derivatives tend to zero
    objective: float
    objective_terms: float  # the sum of |df/dx_j x_j|
    least_effect: float  # on the objective, of a variable that enters it
    negligible_effect: float


class Roles:
    """Where each variable appears."""

    def __init__(self, model: Model) -> None:
        whole, (nonlinear, in_objective) = model.whole, np.zeros((2, model.variable_count), bool)
        for family in model.families:
            nonlinear[family.variables], of_objective = True, family.rows == OBJECTIVE
            in_objective[family.variables if of_objective.all() else family.variables[of_objective]] = True
        self.is_nonlinear, self.nonlinear_rows = whole.any(bool(model.families)), nonlinear_rows(model)
        self.nonlinear: Mask = whole.by_variable(nonlinear, np.logical_or)
        self.nonlinear_objective: Mask = whole.by_variable(in_objective, np.logical_or)
        self.in_objective: Mask = self.nonlinear_objective | (model.cost != 0)
        self.has_stated_size: Mask = np.zeros(model.variable_count, bool)
        if (stated := model.stated_sizes) is not None:
            self.has_stated_size[: len(stated.variables)] = stated.variables > 0


def nonlinear_rows(model: Model) -> Mask:
    found = np.zeros(model.row_count + 1, bool)
    for family in model.families:
        found[family.rows] = True
    return model.whole.by_row(found[:-1], np.logical_or)


def variable_magnitudes(sizes: Sizes, x: Floats) -> Floats:
    return np.fmax(np.abs(x), NEAR_ZERO * sizes.variables)


def modest_magnitudes(roles: Roles, sizes: Sizes, x: Floats) -> Floats:
    """For where a large size would excuse an error. A start far from the optimum can suggest any size at all."""
    typical = np.where(roles.has_stated_size, sizes.variables, np.minimum(sizes.variables, 1.0))
    return np.fmax(np.abs(x), NEAR_ZERO * typical)


def row_terms(evaluator: Evaluator, slopes: Floats, x: Floats) -> Floats:
    """Each constraint's sum of |derivative| times x. A defined quantity is as large as the terms that define it."""
    model, pattern = evaluator.model, evaluator.jacobian_pattern
    terms = model.whole.by_row(pattern.times(slopes, x))
    if model.defined:
        terms = pattern.times(slopes, np.append(x[: -model.defined], terms[-model.defined :] - x[-model.defined :]))
    return terms


def column_terms(evaluator: Evaluator, slopes: Floats, duals: Floats) -> Floats:
    """Each variable's sum of |derivative| times dual."""
    return evaluator.model.whole.by_variable(evaluator.jacobian_pattern.transposed_times(slopes, duals))


def row_slopes(evaluator: Evaluator, jacobian: Floats) -> Floats:
    """The largest magnitude in each row."""
    return evaluator.model.whole.by_row(evaluator.jacobian_pattern.largest_by_row(jacobian), np.maximum)


def finite_slopes(at: Evaluation) -> Floats:
    """The Jacobian's magnitudes. An infinite one says nothing of sizes."""
    slopes = np.abs(at.jacobian)
    return slopes if np.isfinite(slopes.sum()) else np.where(np.isfinite(slopes), slopes, 0.0)


def violation_magnitudes(evaluator: Evaluator, sizes: Sizes, x: Floats, rows: Floats, slopes: Floats) -> Floats:
    """The bound and the terms. Where the bound is zero they can all vanish, and typical sizes stand in."""
    bounds, terms = np.abs(nearest_bounds(evaluator.model, rows)), row_terms(evaluator, slopes, np.abs(x))
    typical = np.where(np.isnan(sizes.rows), row_terms(evaluator, slopes, sizes.variables), sizes.rows)
    lengths = evaluator.model.whole.by_row(evaluator.jacobian_pattern.sizes)
    typical[lengths == 0] = 1  # of constants alone, whose terms are not known
    return np.maximum(bounds + terms, np.where(bounds > 0, NOISY_BOUND, NEAR_ZERO**2) * typical)


def curvature_magnitudes(
    model: Model, gradient_at: Callable[[Floats], Floats], x: Floats, gradient: Floats, variables: Floats
) -> Floats:
    """How much each entry of the gradient changes when the variables move by their sizes, to first order.

    That is at most |Hessian| times the sizes, and needs no Hessian. Of two moves in a row the lesser change counts, so
    that a kink or a pole beside the point does not pass for curvature.
    """
    found = np.zeros(len(x))
    for draw in range(PROBES):
        moves = (displaced(model, x, 2 * DIFFERENCE * variables * scattered(model, draw)) - x) / 2
        near = gradient_at(x + moves)
        first, second = near - gradient, gradient_at(x + 2 * moves) - near
        change = np.minimum(np.abs(first), np.abs(second))
        found = np.maximum(found, np.where((first * second > 0) & (change < np.inf), change, 0.0))
    return found / DIFFERENCE


def magnitudes_at(
    evaluator: Evaluator, roles: Roles, sizes: Sizes, x: Floats, at: Evaluation, slopes: Floats, gradient: Floats
) -> Magnitudes:
    """`gradient` holds the magnitudes that make up the Lagrangian's gradient, and is 0 for fixed variables."""
    model, variables, reach = evaluator.model, modest_magnitudes(roles, sizes, x), variable_magnitudes(sizes, x)
    rows = np.abs(nearest_bounds(model, at.rows)) + row_terms(evaluator, slopes, reach)
    objective = min(abs(at.objective), abs(at.objective - model.offset))
    # Where the objective vanishes, its terms or its typical size stand in.
    whole, own = model.whole, model.whole.own_variables
    counts = (gradient > 0) & np.isfinite(at.gradient)
    terms = whole.total(float(np.nansum(np.abs(at.gradient * x)[own], where=counts[own])))
    reference = max(objective, NEGLIGIBLE * terms, NEAR_ZERO * sizes.objective)
    # Each variable's effect on the objective. The least is the yardstick, since no large price can raise it. An offset
    # in the variables, as of a date or a position on a map, could raise them all.
    effects = (gradient * variables)[own][roles.in_objective[own]]
    effects = np.minimum(effects[(effects > 0) & (effects < np.inf)], reference / NEAR_ZERO)
    are_mostly_larger = whole.total(2 * int(np.count_nonzero(effects > reference)) - len(effects)) > 0
    negligible = NEGLIGIBLE * (whole.lower_median(effects) if are_mostly_larger else reference)
    smallest = whole.combined(effects.min(initial=np.inf), np.minimum)
    least = max(smallest if smallest < np.inf else 0.0, negligible)
    # A dual is noise if its whole row has less effect than that. A linear cost is, if it has over the room it has.
    typical_duals = np.where(rows > 0, least / rows, 0.0)
    room = np.where(model.cost > 0, x - model.lower, model.upper - x)
    span = np.where(roles.nonlinear_objective, reach, np.where(model.cost != 0, np.fmax(room, reach), np.inf))
    floor = column_terms(evaluator, slopes, typical_duals) + least / span
    return Magnitudes(variables, rows, gradient, floor, objective, terms, least, negligible)
