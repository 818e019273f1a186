"""When the method trusts its multipliers, when it pushes harder, and when the blocks may go nearer their bounds."""

from dataclasses import replace

import numpy as np

from cpre.arrays import largest
from cpre.methods.lagrangian.barrier import Penalty
from cpre.methods.lagrangian.function import Iterate, Lagrangian

BARRIER_FALL = 0.1
CENTRAL = 10.0  # times the barrier parameter: an error that no longer holds the parameter up


class Schedule:
    def __init__(self, tol: float, contraction: float) -> None:
        self.tol, self.contraction = tol, contraction
        self.violation_target = np.inf

    def advanced(self, lagrangian: Lagrangian, iterate: Iterate, penalty: Penalty) -> Lagrangian:
        """The next L, once this one is minimised. `penalty` is that of the minimum."""
        violations = np.abs(penalty.residuals) * np.maximum(1.0, np.abs(penalty.slope))
        violation, enough = largest(penalty.residuals), largest(violations) <= CENTRAL * lagrangian.barrier
        if violation > self.violation_target and not enough:
            return lagrangian.pushed(np.abs(penalty.residuals) / violation)
        self.violation_target = self.contraction * violation
        barrier = lagrangian.barrier
        if enough:
            self.violation_target = np.inf
            barrier = min(barrier, max(BARRIER_FALL * barrier, self.least_barrier(lagrangian, iterate)))
        return replace(lagrangian, multipliers=penalty.slope, barrier=barrier)

    def least_barrier(self, lagrangian: Lagrangian, iterate: Iterate) -> float:
        """Well below what the optimality test needs of each complementary pair, and of their sum."""
        model, unit = lagrangian.separated.model, lagrangian.separated.objective_scale
        each = max(unit, abs(iterate.evaluation.objective)) / (model.variable_count + model.row_count)
        return 1e-2 * self.tol * min(lagrangian.dual_scale(iterate), each, 1.0)
