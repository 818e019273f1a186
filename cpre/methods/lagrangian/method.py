"""The outer loop: minimise L block by block, then revise its multipliers or penalties."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cpre.arrays import Mask, largest
from cpre.methods.divergence import check_bounded
from cpre.methods.lagrangian.blocks import BlockFailure, Blocks
from cpre.methods.lagrangian.function import Iterate, Lagrangian
from cpre.methods.lagrangian.search import SEARCHES, Search
from cpre.methods.lagrangian.separation import Separated
from cpre.methods.method import Method, Progress, Task
from cpre.methods.stopping import Stop
from cpre.model import Point
from cpre.partition import BORDER, Partition, Structure, find_partition
from cpre.settings import Settings
from cpre.subsolvers.nonlinear import Ipopt, subsolver_named

FIRST_BARRIER, LEAST_FIRST_BARRIER = 0.1, 1e-8
NO_BARRIER = 1e-10  # stands for none, and keeps the formulas finite
FIRST_PENALTY = 10.0  # times the objective's slope, over the square of the row's
LARGEST_PENALTY = 1e20
RUNAWAY = 1e3  # times the start's violation: L is taken to have no minimum under these penalties
RETRIES = 12  # of a sweep in which a block diverges
RELEASES = 3  # times that rows which a block cannot satisfy are made global
PATIENCE = 100  # iterations without a better point or a lower L
DWARFING, NEARLY_STATIONARY = 1e10, 1e-6
DENSE_BLOCK = 100  # variables; the subsolver's work on a dense block grows with the cube of its size


class AugmentedLagrangian(Method):
    iteration_limit = 5000

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.latest = task.start
        self.search: Search
        self.follows_path = subsolver_named(task.settings.lagrangian.subsolver) is Ipopt

    @classmethod
    def partition(cls, structure: Structure, settings: Settings, workers: int) -> Partition:
        chosen = structure.model.variable_count // DENSE_BLOCK if structure.dense_objective else workers
        return find_partition(structure, settings.blocks or max(2, chosen), settings)

    @classmethod
    def worker_count(cls, structure: Structure, partition: Partition, available: int) -> int:
        """Under a dense objective the blocks take turns."""
        return 1 if structure.dense_objective else super().worker_count(structure, partition, available)

    def point(self) -> Point:
        return self.latest

    def iterations(self) -> Iterator[Progress]:
        task, partition = self.task, self.task.partition
        first = task.progress_at(task.start)
        yield first
        error = max(first.violation, first.stationarity) if task.warm else np.inf
        barrier = min(FIRST_BARRIER, max(1e-2 * error, LEAST_FIRST_BARRIER)) if self.follows_path else NO_BARRIER
        for _ in range(RELEASES + 1):
            try:
                yield from self._iterations_on(partition, barrier)
            except BlockFailure as caught:
                failure = caught
            self.latest = self.search.separated.restored(failure.point)
            released = self._violated_rows() & (partition.row_block == failure.block)
            if not released.any():
                break
            partition = replace(partition, row_block=np.where(released, BORDER, partition.row_block))
            task.details["released_rows"] = task.details.get("released_rows", 0) + int(released.sum())
            task.workers.clear()
        if failure.solution.ending == "infeasible" and released.any():
            raise Stop("infeasible", f"The constraints of block {failure.block + 1} are locally infeasible.")
        raise Stop("failed", f"The subsolver failed on block {failure.block + 1}: {failure.solution.message}.")

    def _iterations_on(self, partition: Partition, barrier: float) -> Iterator[Progress]:
        task = self.task
        with task.clock.phase("compile"):
            separated = Separated(task.evaluator, partition, task.start.x)
            self.search = SEARCHES[task.settings.lagrangian.sweep](Blocks(task, separated))
        start = separated.expanded(task.start, task.warm)
        lagrangian = self._first_lagrangian(start, barrier)
        self.farthest = RUNAWAY * max(1.0, lagrangian.violation(Iterate(separated, start, barrier)))
        lagrangian, iterate = self._fresh_sweep(lagrangian, start, task.warm)
        least_error, idle = np.inf, 0
        while True:
            self.latest = separated.restored(lagrangian.with_duals(iterate))
            progress = task.progress_at(self.latest)
            yield progress
            check_bounded(task, self.latest.x)
            self._check_feasible(progress, lagrangian, iterate)
            if idle > PATIENCE or largest(lagrangian.penalties) > LARGEST_PENALTY:
                raise Stop("stalled", "The sweeps make no more progress. Try other blocks, or --method auto.")
            previous, (lagrangian, iterate) = iterate, self._step(lagrangian, iterate)
            error = max(progress.violation, progress.stationarity)
            fell = lagrangian.value(iterate) < lagrangian.value(previous) - lagrangian.noise(iterate)
            least_error, idle = (error, 0) if error < 0.9 * least_error else (least_error, 0 if fell else idle + 1)

    def _first_lagrangian(self, start: Point, barrier: float) -> Lagrangian:
        separated, rows = self.search.separated, self.search.separated.global_rows
        penalties = FIRST_PENALTY * max(1.0, separated.objective_slope) / np.maximum(1, separated.row_slopes[rows]) ** 2
        return Lagrangian(separated, start.duals[rows], penalties, barrier, self.search.sharers)

    def _step(self, lagrangian: Lagrangian, iterate: Iterate) -> tuple[Lagrangian, Iterate]:
        lagrangian = self.search.revised(lagrangian, iterate)
        try:
            found = self.search.improved(lagrangian, iterate)
        except BlockFailure:
            return self._fresh_sweep(lagrangian, iterate.point, warm=False)
        if lagrangian.violation(found) > self.farthest:
            return lagrangian.pushed(), iterate
        return lagrangian, found

    def _fresh_sweep(self, lagrangian: Lagrangian, start: Point, warm: bool) -> tuple[Lagrangian, Iterate]:
        """A block that diverges is held nearer its start by a proximal term, which moves no fixed point."""
        proximity = self.search.blocks.proximity
        for remaining in reversed(range(RETRIES)):
            try:
                iterate = self.search.sweep(lagrangian, start, warm=warm)
                if lagrangian.violation(iterate) <= self.farthest or not remaining:
                    break
                lagrangian = lagrangian.pushed()
            except BlockFailure as failure:
                self.latest = self.search.separated.restored(failure.point)
                check_bounded(self.task, self.latest.x)
                runs_away = failure.solution.ending == "diverging" or largest(failure.point.x) > 1e8 * max(
                    1, largest(start.x)
                )
                if not remaining or (proximity[failure.block] and not runs_away):
                    raise
                if warm:
                    warm = False
                    continue
                proximity[failure.block] = max(1.0, 10 * proximity[failure.block])
        return lagrangian, iterate

    def _violated_rows(self) -> Mask:
        model, (_, rows) = self.task.model, self.task.evaluator.values(self.latest.x)
        return ~(np.maximum(model.row_lower - rows, rows - model.row_upper) <= self.task.settings.tol)

    def _check_feasible(self, progress: Progress, lagrangian: Lagrangian, iterate: Iterate) -> None:
        """Where the multipliers dwarf the objective, a stationary point of L is one of the violation."""
        forces = largest(lagrangian.penalty(iterate.global_values).slope)
        dwarfed = forces > DWARFING * max(1.0, largest(iterate.evaluation.gradient))
        violated = progress.violation > self.task.settings.tol
        if dwarfed and violated and lagrangian.stationarity(iterate) <= NEARLY_STATIONARY:
            raise Stop("infeasible", "The blocks came to a local minimum of the global constraints' violation.")
