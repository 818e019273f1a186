"""Units in which the Lagrangian's Hessian and the constraints' gradients are about 1 at a point.

Newton's method needs no such care. A method whose matrices start as the identity does.
"""

import numpy as np

from cpre.arrays import Floats, largest, lower_median
from cpre.kernels import Evaluation, Evaluator
from cpre.model import Point, Sizes
from cpre.reformulations.units.functions import powers_of_two, slopes_in_units
from cpre.termination.magnitudes import curvature_magnitudes, finite_slopes, variable_magnitudes
from cpre.termination.optimality import OptimalityTest
from cpre.termination.sizes import nearest_bounds, size_range

SWEEPS = 6  # each costs four gradients, and at least halves the logarithm of each unit's error
# On a very nonlinear model, curvature varies this much from point to point, and units that follow it only do harm.
CHANCE_SPREAD = 200.0  # of a variable's unit around the median


def equilibrating_units(test: OptimalityTest, point: Point) -> Sizes:
    """Powers of two, and 1 where the point shows nothing. No Hessian is formed."""
    evaluator, model, x = test.evaluator, test.model, np.clip(point.x, test.model.lower, test.model.upper)
    at, magnitudes = evaluator.evaluate(x), variable_magnitudes(test.sizes, x)
    curved, objective = _balanced_curvature(evaluator, x, at, point.duals, magnitudes)
    # A variable with little or no curvature is measured by its part in the functions' values.
    found = size_range(evaluator, x, at)
    least, most = np.maximum(found.least, magnitudes), np.maximum(found.most, magnitudes)
    variables = powers_of_two(np.where(np.isnan(curved), least, np.fmin(curved, most)))
    if largest(np.log(variables / (middle := lower_median(variables)))) <= np.log(CHANCE_SPREAD):
        variables = np.full_like(x, middle)
    slopes = slopes_in_units(evaluator, finite_slopes(at), variables)
    # A constraint that is flat far from its bound is not small.
    rows = np.maximum(slopes, np.minimum(np.abs(at.rows - nearest_bounds(model, at.rows)), 1.0))
    return Sizes(variables, powers_of_two(rows), float(powers_of_two(np.array([objective]))[0]))


def _balanced_curvature(
    evaluator: Evaluator, x: Floats, at: Evaluation, duals: Floats, magnitudes: Floats
) -> tuple[Floats, float]:
    """Units v, as large as x in the median, for which each v_j (|H| v)_j is the same; and that value.

    This is the symmetric iteration of Knight, Ruiz and Uçar (2014), with products from differences of gradients.
    What has no curvature gets NaN.
    """

    def gradient_at(trial: Floats) -> Floats:
        return evaluator.lagrangian_gradient(evaluator.evaluate(trial), duals)

    gradient, units = evaluator.lagrangian_gradient(at, duals), magnitudes.copy()
    for _ in range(SWEEPS):
        products = curvature_magnitudes(evaluator.model, gradient_at, x, gradient, units)
        if not (curved := products > 0).any():
            return np.full_like(x, np.nan), np.nan
        balanced = np.sqrt(units[curved] / products[curved])
        factor = lower_median(magnitudes[curved] / balanced)  # a magnitude errs upwards, where x is near 0
        units[curved] = factor * balanced
    return np.where(curved, units, np.nan), factor**2
