"""What an iterate reports, from the blocks' measures, and when it is put to the optimality test."""

import math

import numpy as np

from cpre.arrays import Floats
from cpre.methods.method import Progress
from cpre.methods.xu_chen.iterate import Iterate
from cpre.methods.xu_chen.lagrangian import Lagrangian
from cpre.methods.xu_chen.measures import complementarity, infeasibility
from cpre.model import Point
from cpre.termination.optimality import GAP_FACTOR

MARGIN = 10.0  # tolerances, since the test's magnitudes can be a few times those here


def assess(lagrangian: Lagrangian, iterate: Iterate, tol: float) -> tuple[Point, Progress]:
    """The task's point, with the duals that leave the least gradient. None are needed where f is flat.

    The errors are maximum norms, in which one large entry hides the rest. So they seldom exceed the test's.
    """
    problem, norms, values, point = lagrangian.problem, iterate.norms, iterate.global_values, iterate.point
    scale, bounds, objective = problem.objective_scale, problem.global_bounds, iterate.merit.objective
    violation = _worst(norms.local_infeasibility, infeasibility(values, *bounds, iterate.global_magnitudes))
    limit = MARGIN * tol
    if norms.slope == 0:
        point = Point(point.x, np.zeros_like(point.duals), np.zeros_like(point.x))
        return problem.chain.invert(point), Progress(objective / scale, violation, 0.0, violation <= limit)
    duals, residual = _best_global_duals(lagrangian, iterate)
    stationarity = _worst(residual / iterate.gradient_size(duals))
    gap = (iterate.totals.complementarity + complementarity(values, *bounds, duals)) / max(scale, abs(objective))
    is_near = violation <= limit and gap / GAP_FACTOR <= limit
    candidate = is_near and (stationarity <= limit or residual <= limit * iterate.curvature(duals))
    point = problem.with_global_duals(point, duals)
    return problem.chain.invert(point), Progress(objective / scale, violation, stationarity, candidate)


def _worst(*errors: float) -> float:
    """Infinite if one is undefined."""
    return math.inf if math.isnan(sum(errors)) else max(errors)


def _best_global_duals(lagrangian: Lagrangian, iterate: Iterate) -> tuple[Floats, float]:
    """With the dual infeasibility under them. The blocks' own are free of the rounding that penalties magnify."""
    duals = lagrangian.global_duals(iterate)
    residual = iterate.dual_infeasibility(duals)
    if iterate.norms.dual_infeasibility < residual:
        return iterate.point.duals[lagrangian.problem.global_rows], iterate.norms.dual_infeasibility
    return duals, residual
