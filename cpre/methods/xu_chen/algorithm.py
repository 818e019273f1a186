"""`cpre`: the algorithm in section 4 of Xu and Chen (2009). Its section 6 names Steps 2 and 3; Step 1 is the rest.

    minimise f(x) subject to H_1^t(x_t) = 0 for each block t, and H_2(x) = 0                      (3.17) to (3.19)

The global constraints H_2 move into the augmented Lagrangian L = f + lambda'H_2 + c/2 |H_2|^2 (3.20), and the stage
search minimises L block by block. The paper states this for equalities; lagrangian.py has the form for inequalities.
Its listing leaves the inner loop and Step 3 empty, and they are taken from sections 3 and 7.2. So each constraint has
a penalty c of its own. The paper does not say which norm it tests; here it is the maximum norm.

With `additions=false`, `search` is one of stage_search.py, `schedule` is the LancelotSchedule, which has c^0 = 1 and
the sequences omega^k and eta^k, and `guarded` only calls `search`. Every sweep is reported as an iteration.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cpre.arrays import largest
from cpre.methods.method import Method, Progress, Task
from cpre.methods.xu_chen.accelerated import AcceleratedSearch
from cpre.methods.xu_chen.additions import LagrangianAdditions
from cpre.methods.xu_chen.blocks import Blocks
from cpre.methods.xu_chen.convergence import assess
from cpre.methods.xu_chen.partitioned import Partitioned
from cpre.methods.xu_chen.safeguards import Safeguards
from cpre.methods.xu_chen.schedules import AdaptiveSchedule, LancelotSchedule, Schedule
from cpre.methods.xu_chen.stage_search import ParallelSearch, SequentialSearch, StageSearch
from cpre.methods.xu_chen.stalling import StallTest
from cpre.model import Point
from cpre.partition import Partition, Structure, find_partition
from cpre.settings import Settings
from cpre.subsolvers.nonlinear import subsolver_named

DENSE_BLOCK = 75  # variables; the subsolver's work on a dense block grows with the cube of its size


class AugmentedLagrangian(Method):
    iteration_limit = 5000

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.subsolver = subsolver_named(task.settings.lagrangian.subsolver)
        self.additions = LagrangianAdditions.of(task.settings)
        task.details["additions"] = self.additions.names()
        self.latest = task.start

    def iterations(self) -> Iterator[Progress]:
        task = self.task
        first = task.progress_at(task.start)
        yield replace(first, candidate=first.candidate and task.warm)  # a cold start may be a saddle on the bounds
        problem, search, schedule = self._ingredients()
        guarded, stall_test = Safeguards(search, self.additions, self._report), StallTest(task, self.additions)

        # Initialization: lambda^0 are the start's duals, which are 0 unless it is warm, and the schedule gives c^0.
        start = problem.chain.apply(task.start)
        lagrangian = schedule.initial(start)
        # Step 1 for the first time. This sweep is always sequential, and satisfies the local constraints.
        lagrangian, iterate = guarded.first_sweep(lagrangian, start)
        while True:
            self.latest, progress = assess(lagrangian, iterate, task.settings.tol)
            yield progress  # the test against eta^* and omega^* is the driver's
            stall_test.check(lagrangian, iterate)  # not in the paper; it only ends the run
            lagrangian = schedule.with_barrier_adjusted(lagrangian)  # only on the central path, an addition

            # The inner loop has ended if |grad L| <= omega^k. At that minimum of L, h = H_2(x^k).
            if minimum := search.minimum(lagrangian, iterate, schedule.omega):
                h = minimum.residuals
                if largest(h) <= schedule.eta(lagrangian, minimum):
                    # Step 2: lambda^(k+1) = lambda^k + c^k h, which is `next_multipliers`, and c^(k+1) = c^k.
                    # The schedule then lowers omega and eta, and on the central path the barrier parameter.
                    lagrangian = replace(lagrangian, multipliers=minimum.next_multipliers)
                    lagrangian = schedule.after_multiplier_update(lagrangian, minimum)
                else:
                    # Step 3, by section 7.2: c_j is multiplied by 1 + (tau - 1) |h_j| / |h|. The schedule then
                    # resets omega and eta.
                    lagrangian = lagrangian.with_raised_penalties(np.abs(h) / largest(h))
                    schedule.after_penalty_increase(lagrangian)

            # Step 1, one pass of the inner loop: solve each block's subproblem (3.22), (3.23).
            lagrangian, iterate = guarded.step(lagrangian, iterate)

    def _ingredients(self) -> tuple[Partitioned, StageSearch, Schedule]:
        task, additions = self.task, self.additions
        task.count("runs")
        with task.clock.phase("compile"):
            problem = Partitioned(task, additions)
            blocks = Blocks(task, problem, self.subsolver, additions)
            published = ParallelSearch if task.settings.lagrangian.sweep == "parallel" else SequentialSearch
            search = AcceleratedSearch(blocks) if additions.newton_cg else published(blocks)
        return problem, search, AdaptiveSchedule(search) if additions.adaptive_schedule else LancelotSchedule(search)

    def _report(self, point: Point) -> None:
        self.latest = point

    def point(self) -> Point:
        return self.latest

    @classmethod
    def partition(cls, structure: Structure, settings: Settings, workers: int) -> Partition:
        """By a hypergraph cut, as in section 7.1."""
        chosen = structure.model.variable_count // DENSE_BLOCK if structure.dense_objective else workers
        return find_partition(structure, settings.blocks or max(2, chosen), settings)

    @classmethod
    def worker_count(cls, structure: Structure, partition: Partition, settings: Settings, available: int) -> int:
        """Under a dense objective, only the parallel stage search solves several blocks at once."""
        if not structure.dense_objective:
            return super().worker_count(structure, partition, settings, available)
        is_worth_it = settings.lagrangian.sweep == "parallel" and structure.model.variable_count >= 2 * DENSE_BLOCK
        return min(available, partition.block_count) if is_worth_it else 1
