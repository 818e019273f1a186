"""When a run has a point that is good enough, and when it is clear that it will get none."""

import math
from collections.abc import Callable
from dataclasses import replace

from cpre.settings import Settings
from cpre.termination.optimality import EXCESS_FACTOR, GAP_FACTOR, Residuals, Verdict
from cpre.termination.stopping import Stop

PROGRESS = 0.5  # an error that has not fallen to this share has not improved
NEGLIGIBLE_EFFECT = 1e-10  # of the objective's range, for an exact fit, whose optimum has no size of its own
IDLE_ITERATIONS = 3  # without improvement, once `tol` is met: rounding allows no more
IDLE_CANDIDATES = 25  # without improvement, before that


def error_of(residuals: Residuals, settings: Settings) -> float:
    """In the units of `tol`, with the user's own limits on top of the optimality test."""
    own = settings.termination
    limits = own.constr_viol_tol, own.dual_inf_tol, own.compl_inf_tol
    values = residuals.excess, residuals.dual_infeasibility, residuals.complementarity
    over = [value / limit for value, limit in zip(values, limits, strict=True) if limit and value > limit]
    return max([residuals.error, *(settings.tol * each for each in over)])


class Acceptance:
    """Keeps the best point that passed the test. `aims_higher` goes on from `tol` towards the target.

    `objective_range` gives the objective's size around the start, and is seldom called.
    """

    def __init__(
        self,
        settings: Settings,
        aims_higher: bool,
        feasibility_only: bool = False,
        objective_range: Callable[[], float] = lambda: math.inf,
        is_large: bool = False,
    ) -> None:
        self.settings, self.feasibility_only = settings, feasibility_only
        self.target = settings.target if aims_higher and not feasibility_only else settings.tol
        self.aims_higher, self.objective_range = aims_higher, objective_range
        self.accepted: Verdict | None = None
        self.is_latest = self.is_at_rest = False
        self.is_large = is_large
        self.least_error = self.improved_error = math.inf
        self.spent = self.idle = 0
        self.objective = math.inf

    def error(self, residuals: Residuals) -> float:
        """Newton's method must also meet IPOPT's limit on the dual error, unless rounding makes that too much to ask.

        But rounding that matters to the objective counts only at rest: it could hide the slope of an endless valley.
        """
        if self.feasibility_only:
            return residuals.infeasibility
        error, tol = error_of(residuals, self.settings), self.settings.tol
        if not self.aims_higher or residuals.plain_stationarity <= EXCESS_FACTOR * error:
            return error
        harmless = self.is_at_rest or residuals.dual_effect <= tol * abs(residuals.objective)
        if harmless or (error <= tol and residuals.dual_effect <= NEGLIGIBLE_EFFECT * self.objective_range()):
            return max(error, residuals.plain_stationarity_beyond_rounding / EXCESS_FACTOR)
        # What rounding explains counts twice, since another order of operations may well give that much more.
        return (2 * residuals.plain_stationarity - residuals.plain_stationarity_beyond_rounding) / EXCESS_FACTOR

    def _refute(self, verdict: Verdict) -> None:
        """Drop the accepted point if this one is feasible and clearly better, but does not pass."""
        tol = self.settings.tol
        if (accepted := self.accepted) and not self.feasibility_only and not verdict.residuals.optimal(tol):
            gain = accepted.residuals.objective - verdict.residuals.objective
            clear = GAP_FACTOR * tol * max(accepted.objective_magnitude, accepted.negligible_effect)
            if gain > clear and verdict.residuals.feasible(max(accepted.residuals.infeasibility, self.target / 100)):
                self.accepted, self.least_error, self.spent = None, math.inf, 0

    def offer(self, verdict: Verdict) -> float:
        """Its distance from the target, which for Newton's method includes the gap in the model's own units."""
        distance = error = self.error(verdict.residuals)
        if self.aims_higher and not self.feasibility_only:
            residuals = verdict.residuals
            if self.is_large and error <= self.settings.tol and error == residuals.stationarity:
                # Among many bounds some are barely active, and their complementarity falls only linearly.
                distance = replace(residuals, stationarity=residuals.gradient_error).error
            distance = max(distance, residuals.plain_gap / GAP_FACTOR)
        self.is_latest = error <= self.settings.tol and distance <= self.least_error
        if self.is_latest:
            self.accepted, self.least_error = verdict, distance
        return distance

    def _has_moved(self, verdict: Verdict) -> bool:
        before, self.objective = self.objective, verdict.residuals.objective
        most = self.settings.termination.acceptable_obj_change_tol
        return most is not None and abs(self.objective - before) > most * max(1.0, abs(self.objective))

    def consider(self, verdict: Verdict | None, is_warm_start: bool = False) -> None:
        """For each iterate, with its verdict if the method put it forward. Raises Stop at the end."""
        self.is_latest = False
        if verdict is not None:
            self._refute(verdict)
        self.idle += verdict is not None or self.accepted is not None
        if verdict is not None and (error := self.offer(verdict)) < PROGRESS * self.improved_error:
            self.improved_error, self.idle = error, 0
        if self.accepted is not None:
            self.spent = 0 if verdict is not None and self._has_moved(verdict) else self.spent + 1
            patience = self.settings.termination.acceptable_iter
            is_reached = is_warm_start or self.least_error <= self.target
            if is_reached or self.spent > patience or self.idle >= IDLE_ITERATIONS:
                raise Stop("optimal", "")
        elif self.aims_higher and self.idle >= IDLE_CANDIDATES:
            raise Stop("stalled", "The method has converged, but to no point that passes the optimality test.")
