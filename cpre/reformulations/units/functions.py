"""How large the constraints and the objective are, once the variables have units."""

import numpy as np

from cpre.arrays import Floats
from cpre.kernels import Evaluation, Evaluator
from cpre.termination.magnitudes import row_slopes
from cpre.termination.sizes import nearest_bounds


def slopes_in_units(evaluator: Evaluator, jacobian: Floats, units: Floats) -> Floats:
    """The most that each constraint changes with one unit of one variable."""
    return row_slopes(evaluator, jacobian * units.take(evaluator.jacobian_pattern.columns))


def function_sizes(evaluator: Evaluator, at: Evaluation, units: Floats) -> tuple[Floats, Floats]:
    """The slopes of the constraints and then of the objective, and the larger of those and their values.

    The objective's slope is the lower median, so that one large price does not shrink all the rest.
    """
    model, whole = evaluator.model, evaluator.model.whole
    units = np.where(model.lower < model.upper, units, 0.0)
    slopes, gradient = slopes_in_units(evaluator, at.jacobian, units), np.abs(at.gradient * units)[whole.own_variables]
    steepest, median = whole.largest(gradient), whole.lower_median(gradient[gradient > 0])
    values = np.fmax(np.abs(at.rows - model.row_offset), np.abs(nearest_bounds(model, at.rows) - model.row_offset))
    sizes = np.fmax(np.append(slopes, steepest), np.append(values, abs(at.objective - model.offset)))
    return np.append(slopes, median), sizes


def powers_of_two(sizes: Floats) -> Floats:
    """The nearest ones, and 1 for what is no size."""
    units, changed = np.ones(len(sizes)), (sizes != 1) & (sizes > 0) & (sizes < np.inf)
    units[changed] = np.exp2(np.round(np.log2(np.clip(sizes[changed], 1e-100, 1e100))))
    return units
