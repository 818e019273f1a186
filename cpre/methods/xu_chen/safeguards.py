"""Sweeps that go wrong: a block's solver fails, or the violation runs away. The paper's assumptions exclude both."""

import math
from collections.abc import Callable

from cpre.methods.xu_chen.additions import LagrangianAdditions
from cpre.methods.xu_chen.block_solves import BlockFailure
from cpre.methods.xu_chen.iterate import Iterate
from cpre.methods.xu_chen.lagrangian import Lagrangian
from cpre.methods.xu_chen.stage_search import StageSearch
from cpre.methods.xu_chen.subproblem import has_diverged
from cpre.model import Point
from cpre.termination.stopping import Stop, UnsatisfiedRows
from cpre.termination.violation import row_violation

VIOLATION_LIMIT = 1e3  # times the start's violation: L is taken to have no minimum under these penalties
PROXIMAL_GROWTH = 10.0
RETRIES = 12  # of one sweep; a proximal weight or the penalties grow by as many powers of ten


class Safeguards:
    """Without additions the sweeps pass through unchanged, and a failed block ends the run at the point `report`ed."""

    def __init__(self, search: StageSearch, additions: LagrangianAdditions, report: Callable[[Point], None]) -> None:
        self.search, self.additions, self.report = search, additions, report
        self.task, self.problem = search.blocks.task, search.problem
        self.violation_limit = math.inf

    def first_sweep(self, lagrangian: Lagrangian, start: Point) -> tuple[Lagrangian, Iterate]:
        if self.additions.violation_limit:
            violation = self.problem.global_violation(self.search.blocks.global_values(start.x))
            self.violation_limit = VIOLATION_LIMIT * max(1.0, violation)
        return self._repeated_sweep(lagrangian, start, self.task.warm)

    def step(self, lagrangian: Lagrangian, iterate: Iterate) -> tuple[Lagrangian, Iterate]:
        try:
            found = self.search.step(lagrangian, iterate)
        except BlockFailure as failure:
            if not self.additions.proximal_terms:
                raise self._ending(failure, self._reported(failure)) from None
            return self._repeated_sweep(lagrangian, iterate.point, warm=False)
        if found.violation > self.violation_limit:
            return lagrangian.with_raised_penalties(), iterate
        return lagrangian, found

    def _repeated_sweep(self, lagrangian: Lagrangian, start: Point, warm: bool) -> tuple[Lagrangian, Iterate]:
        """A block that fails is held nearer its start by a proximal term, which moves no fixed point."""
        weights = self.search.solves.proximal_weights
        for remaining in reversed(range(RETRIES)):
            try:
                iterate = self.search.sweep(lagrangian, start, warm=warm)
            except BlockFailure as failure:
                point = self._reported(failure)
                may_help = not weights[failure.block] or has_diverged(failure.point.x, start.x)
                if not (self.additions.proximal_terms and remaining and may_help):
                    raise self._ending(failure, point) from None
                if not warm:
                    weights[failure.block] = max(1.0, PROXIMAL_GROWTH * weights[failure.block])
                warm = False
                continue
            if iterate.violation <= self.violation_limit:
                break
            lagrangian = lagrangian.with_raised_penalties()
        return lagrangian, iterate

    def _reported(self, failure: BlockFailure) -> Point:
        """The task's point where the block failed. If the whole model is unbounded from there, the run ends."""
        point = self.problem.chain.invert(failure.point)
        self.report(point)
        self.task.check_bounded(point.x, self.task.evaluator.values(point.x)[0])
        return point

    def _ending(self, failure: BlockFailure, point: Point) -> Stop:
        """It names rows that a rerun should make global: those that the block violates.

        If there are none, its constraints leave no interior or are dependent, and its equalities are named.
        """
        stop = Stop("failed", f"The subsolver failed on block {failure.block + 1}: {failure.solution.message}.")
        if failure.solution.ending == "infeasible":
            stop = Stop("infeasible", f"The constraints of block {failure.block + 1} are locally infeasible.")
        task, local = self.task, self.task.partition.row_block == failure.block
        violated = local & ~(row_violation(task.model, task.evaluator.values(point.x)[1]) <= task.settings.tol)
        rows = violated if violated.any() else local & (task.model.row_lower == task.model.row_upper)
        can_rerun = self.additions.rows_made_global and rows.any()
        return UnsatisfiedRows(stop.status, stop.message, rows) if can_rerun else stop
