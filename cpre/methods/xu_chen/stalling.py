"""When to end a run that cannot pass the optimality test. The paper has no such test, since it assumes a solution."""

import math

from cpre.arrays import largest
from cpre.methods.method import Task
from cpre.methods.xu_chen.additions import LagrangianAdditions
from cpre.methods.xu_chen.iterate import Iterate
from cpre.methods.xu_chen.lagrangian import Lagrangian
from cpre.termination.stopping import Stop, WeakPenalties

PATIENCE = 50  # sweeps that lower neither L nor the error; the penalties can grow through their whole range in fewer
PROGRESS = 0.9  # of the least error so far
LARGEST_PENALTY = 1e20  # the objective is then lost in the rounding of L
# Times the objective's slope: multipliers beside which it is negligible, and their product with the violation.
HUGE_MULTIPLIER, HUGE_PRODUCT = 1e8, 1e5
NEARLY_STATIONARY = 1e-4  # relative to the multipliers


class StallTest:
    def __init__(self, task: Task, additions: LagrangianAdditions) -> None:
        self.tol, self.may_rerun = task.settings.tol, additions.larger_penalties
        self.previous: Iterate | None = None
        self.least_error, self.idle = math.inf, 0

    def check(self, lagrangian: Lagrangian, iterate: Iterate) -> None:
        """After each sweep, with the L that it lowered."""
        stop = WeakPenalties if self.may_rerun and len(lagrangian.penalties) else Stop
        stationarity = lagrangian.relative_stationarity(iterate)
        if stationarity <= NEARLY_STATIONARY and self._is_objective_negligible(lagrangian, iterate):
            raise stop("infeasible", "The blocks came to a local minimum of the global constraints' violation.")
        previous, self.previous = self.previous, iterate
        if previous is None:
            return
        fell = lagrangian.value(iterate) < lagrangian.value(previous) - lagrangian.noise(iterate)
        self.idle = 0 if fell else self.idle + 1
        if (error := max(iterate.violation, stationarity)) < PROGRESS * self.least_error:
            self.least_error, self.idle = error, 0
        if self.idle > PATIENCE or largest(lagrangian.penalties) > LARGEST_PENALTY:
            raise stop("stalled", "The sweeps make no more progress. Try other blocks, or --method auto.")

    def _is_objective_negligible(self, lagrangian: Lagrangian, iterate: Iterate) -> bool:
        """A stationary point of L is then one of the violation.

        Multipliers also grow without bound where a feasible model has none, but their product with the violation
        then tends to zero.
        """
        multiplier = largest(lagrangian.global_duals(iterate))
        violation, slope = iterate.violation, max(1.0, iterate.norms.slope)
        is_huge = multiplier > HUGE_MULTIPLIER * slope and multiplier * violation > HUGE_PRODUCT * slope
        return is_huge and violation > self.tol
