"""Points that pass the optimality test only because of what it allows for rounding."""

import numpy as np

from cpre.termination.improvement import is_numerically_singular
from cpre.termination.magnitudes import NEGLIGIBLE, ROUNDING
from cpre.termination.optimality import EXCESS_FACTOR, DetailedVerdict, OptimalityTest, Verdict
from cpre.termination.violation import row_violation

DRIFTED = 1e10  # times the extent of the model's start


def doubt_about(test: OptimalityTest, verdict: DetailedVerdict, tol: float) -> str | None:
    """Why the point is not to be called optimal."""
    with np.errstate(all="ignore"):
        if _is_beside_pole(test, verdict):
            return "The objective improves without end towards a bound, where it is infinite."
        if _has_drifted(test, verdict, tol):
            return "Variables without a cost have drifted so far that rounding violates constraints. Give them bounds."
        if _rests_on_rounding(verdict, tol) and test.roles.is_nonlinear and is_numerically_singular(test, verdict, tol):
            return "Rounding hides the slope of a direction without curvature. Centre the data, or remove a parameter."
    return None


def _rests_on_rounding(verdict: Verdict, tol: float) -> bool:
    residuals = verdict.residuals
    return residuals.plain_stationarity_beyond_rounding <= EXCESS_FACTOR * tol < residuals.plain_stationarity


def _is_beside_pole(test: OptimalityTest, verdict: Verdict) -> bool:
    model, x = test.model, verdict.point.x
    bounds = np.where(x - model.lower < model.upper - x, model.lower, model.upper)
    near = test.roles.nonlinear & (x != bounds) & (np.abs(x - bounds) <= ROUNDING * np.abs(x))
    return model.whole.any(near) and test.evaluator.values(test.completed(np.where(near, bounds, x)))[0] == -np.inf


def _has_drifted(test: OptimalityTest, verdict: Verdict, tol: float) -> bool:
    model, whole = test.model, test.model.whole
    extent = whole.largest(verdict.point.x)
    if extent <= DRIFTED * max(1.0, whole.largest(model.start)) or not whole.any(model.has_objective):
        return False
    is_idle = verdict.objective_magnitude < NEGLIGIBLE * extent
    return is_idle and whole.largest(row_violation(model, verdict.rows)) > EXCESS_FACTOR * tol
