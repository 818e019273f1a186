"""IPOPT on the whole model: the baseline, and the last resort."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cpre.kernels import Evaluation
from cpre.methods.method import Method, Progress, Task
from cpre.model import Point
from cpre.partition import Partition, Structure, find_partition
from cpre.settings import Settings
from cpre.subsolvers.nonlinear import Bounds, Goal, Hooks, Ipopt, Solution
from cpre.subsolvers.nonlinear.ipopt import with_equalities_widened
from cpre.termination.stopping import IpoptEnded

RELAXATION = 1e-8  # IPOPT's default for bounds; it gives an interior to models that have none


class WholeIpopt(Method):
    iteration_limit = 10_000
    is_second_order = True

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.latest = task.start
        self.passed: Point | None = None

    @classmethod
    def partition(cls, structure: Structure, settings: Settings, workers: int) -> Partition:
        return find_partition(structure, 1, settings)

    @classmethod
    def worker_count(cls, structure: Structure, partition: Partition, settings: Settings, available: int) -> int:
        return 1

    def point(self) -> Point:
        return self.latest

    def iterations(self) -> Iterator[Progress]:
        task = self.task
        first = task.progress_at(task.start)
        yield replace(first, candidate=first.candidate and task.warm)  # a cold start may be a saddle on the bounds
        solution = self._solve()
        self.latest = solution.point
        last = task.progress_at(self.latest)
        yield last
        if self.passed is not None and not last.candidate:
            self.latest = self.passed
            yield task.progress_at(self.latest)
        raise _stop_after(solution)

    def _solve(self) -> Solution:
        """It aims below our tolerance, and the optimality test ends it as soon as it can."""
        task, variant = self.task, self.task.variant
        tolerance, bounds = variant.tightening * task.settings.target, Bounds.of(task.model)
        if variant.is_widened:
            bounds = with_equalities_widened(bounds, tolerance)
        options = {
            "bound_relax_factor": variant.relaxation * min(RELAXATION, task.settings.tol / 100),
            "nlp_scaling_method": "gradient-based" if variant.scales else "none",
            "mu_strategy": "adaptive" if variant.is_adaptive else "monotone",
        }
        with task.clock.phase("compile"):
            solver = Ipopt(task.evaluator, options)
        goal = Goal(tolerance, task.warm, iterations=task.settings.max_iterations or Goal.iterations)
        return solver.solve(bounds, task.start, goal, Hooks(task.clock.check, self._observe))

    def _observe(self, point: Point, evaluation: Evaluation) -> None:
        model = self.task.model
        self.latest = Point(np.clip(point.x, model.lower, model.upper), point.duals, point.bound_duals)
        progress = self.task.progress_at(self.latest, evaluation if (self.latest.x == point.x).all() else None)
        # An earlier candidate would start the driver's count of idle iterations, and so end IPOPT too soon.
        is_done = max(progress.violation, progress.stationarity) <= self.task.settings.target
        if progress.candidate:
            self.passed = self.latest
        self.task.observe(replace(progress, candidate=progress.candidate and is_done))


def _stop_after(solution: Solution) -> IpoptEnded:
    if solution.ending == "solved":
        return IpoptEnded("stalled", "IPOPT converged, but to no point that passes the optimality test.")
    if solution.ending == "infeasible":
        return IpoptEnded("infeasible", "IPOPT converged to a point of local infeasibility.")
    return IpoptEnded("limit" if solution.ending == "limit" else "failed", f"IPOPT ended with: {solution.message}.")
