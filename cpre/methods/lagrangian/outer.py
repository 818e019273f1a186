"""The outer loop: lower L block by block, and revise its multipliers or penalties when that is done."""

import math
from collections.abc import Iterator

import numpy as np

from cpre.arrays import largest
from cpre.methods.divergence import check_bounded
from cpre.methods.lagrangian.blocks import BlockFailure, Blocks
from cpre.methods.lagrangian.function import Iterate, Lagrangian
from cpre.methods.lagrangian.search import SEARCHES
from cpre.methods.lagrangian.separation import Separated
from cpre.methods.method import Task
from cpre.methods.stopping import Stop
from cpre.model import Point
from cpre.partition import Partition
from cpre.subsolvers.nonlinear import Ipopt, Subsolver

FIRST_BARRIER, LEAST_FIRST_BARRIER = 0.1, 1e-8
NO_BARRIER = 1e-10  # stands for none, and keeps the formulas finite
FIRST_PENALTY = 10.0  # times the objective's slope, over the square of the row's
LARGEST_PENALTY = 1e20
RUNAWAY = 1e3  # times the start's violation: L is taken to have no minimum under these penalties
DIVERGING = 1e8  # times the size of the point that a block started from
RETRIES = 12  # of a sweep in which a block diverges
PATIENCE = 50  # iterations without a better point or a lower L
DWARFING, NEARLY_STATIONARY = 1e10, 1e-6


class Impasse(Stop):
    """An end that another run might avoid."""


class OuterLoop:
    def __init__(self, task: Task, partition: Partition, subsolver: Subsolver) -> None:
        self.task, self.follows_path = task, subsolver is Ipopt
        self.separated = Separated(task.evaluator, partition, task.start.x)
        self.blocks = Blocks(task, self.separated, subsolver)
        self.search = SEARCHES[task.settings.lagrangian.sweep](self.blocks)
        self.most_violation = math.inf

    def points(self, stiffness: float) -> Iterator[Point]:
        """The task's point after each sweep. `stiffness` multiplies the first penalties."""
        start = self.separated.expanded(self.task.start, self.task.warm)
        lagrangian = self._first_lagrangian(start, stiffness)
        self.most_violation = RUNAWAY * max(1.0, lagrangian.violation(Iterate(self.separated, start, 0.0)))
        lagrangian, iterate = self._fresh_sweep(lagrangian, start, self.task.warm)
        least_error, idle = math.inf, 0
        while idle <= PATIENCE and largest(lagrangian.penalties) <= LARGEST_PENALTY:
            point = self.separated.restored(lagrangian.with_duals(iterate))
            yield point
            check_bounded(self.task, point.x)
            self._check_feasible(lagrangian, iterate)
            previous, (lagrangian, iterate) = iterate, self._step(lagrangian, iterate)
            error = max(lagrangian.violation(iterate), lagrangian.stationarity(iterate))
            fell = lagrangian.value(iterate) < lagrangian.value(previous) - lagrangian.noise(iterate)
            idle = 0 if fell or error < 0.9 * least_error else idle + 1
            least_error = min(least_error, error)
        raise Impasse("stalled", "The sweeps make no more progress. Try other blocks, or --method auto.")

    def _first_lagrangian(self, start: Point, stiffness: float) -> Lagrangian:
        separated, rows = self.separated, self.separated.global_rows
        penalties = FIRST_PENALTY * max(1.0, separated.objective_slope) / np.maximum(1, separated.row_slopes[rows]) ** 2
        barrier = self._first_barrier() if self.follows_path else NO_BARRIER
        return Lagrangian(separated, start.duals[rows], stiffness * penalties, barrier, self.search.sharers)

    def _first_barrier(self) -> float:
        """All barrier terms together must not outweigh the objective, nor undo a warm start."""
        task, separated = self.task, self.separated
        at = task.progress_at(task.start)
        size = max(1.0, separated.objective_slope, abs(at.objective) * separated.objective_scale)
        barrier = min(FIRST_BARRIER, size / separated.inequality_count)
        if task.warm:
            barrier = min(barrier, 1e-2 * max(at.violation, at.stationarity))
        return max(barrier, LEAST_FIRST_BARRIER)

    def _step(self, lagrangian: Lagrangian, iterate: Iterate) -> tuple[Lagrangian, Iterate]:
        lagrangian = self.search.revised(lagrangian, iterate)
        try:
            found = self.search.improved(lagrangian, iterate)
        except BlockFailure:
            return self._fresh_sweep(lagrangian, iterate.point, warm=False)
        if lagrangian.violation(found) > self.most_violation:
            return lagrangian.pushed(), iterate
        return lagrangian, found

    def _fresh_sweep(self, lagrangian: Lagrangian, start: Point, warm: bool) -> tuple[Lagrangian, Iterate]:
        """A block that fails is held nearer its start by a proximal term, which moves no fixed point."""
        proximity = self.blocks.proximity
        for remaining in reversed(range(RETRIES)):
            try:
                iterate = self.search.sweep(lagrangian, start, warm=warm)
            except BlockFailure as failure:
                check_bounded(self.task, self.separated.restored(failure.point).x)
                diverges = largest(failure.point.x) > DIVERGING * max(1.0, largest(start.x))
                if not remaining or (proximity[failure.block] and not diverges):
                    raise
                if not warm:
                    proximity[failure.block] = max(1.0, 10 * proximity[failure.block])
                warm = False
                continue
            if lagrangian.violation(iterate) <= self.most_violation:
                break
            lagrangian = lagrangian.pushed()
        return lagrangian, iterate

    def _check_feasible(self, lagrangian: Lagrangian, iterate: Iterate) -> None:
        """Where the multipliers dwarf the objective, a stationary point of L is one of the violation."""
        forces = largest(lagrangian.penalty(iterate.global_values).slope)
        dwarfed = forces > DWARFING * max(1.0, largest(iterate.evaluation.gradient))
        violated = lagrangian.violation(iterate) > self.task.settings.tol
        if dwarfed and violated and lagrangian.stationarity(iterate) <= NEARLY_STATIONARY:
            raise Impasse("infeasible", "The blocks came to a local minimum of the global constraints' violation.")
