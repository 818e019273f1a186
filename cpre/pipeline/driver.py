"""The one loop around every method: step, test, record."""

import math
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from cpre.arrays import Floats, largest
from cpre.errors import Breakdown, InputError
from cpre.methods.method import Method, Progress, Task
from cpre.model import Point
from cpre.pipeline.runs import merit
from cpre.termination.acceptance import Acceptance
from cpre.termination.optimality import Verdict
from cpre.termination.stopping import LostWorker, Stop
from cpre.workers import WorkerLost

# Gathering a large point takes as long however many blocks share an iteration, so it is done less often.
SMALL_POINT, LARGE_POINT_INTERVAL, BLOCKS_PER_INTERVAL = 20_000, 10, 40
STALE_SECONDS, STALE_GATHERINGS = 1.0, 30  # but a fault should lose little more work than the longer of these times
MODERATE = 1e3  # times the start's extent; further out, rounding may hide a violation


@dataclass(frozen=True)
class Observers:
    """What the driver tells and asks of the stage around it. Points are of the method's model."""

    record: Callable[[Progress], None]
    judge: Callable[[Point], Verdict]
    is_beyond_doubt: Callable[[], bool]  # True if the workers have made the last checks on the point judged last
    check_bounded: Callable[[Floats, float], None]  # gets a point and its objective, and may raise Stop
    is_save_due: Callable[[], bool]
    save: Callable[[Point], None]
    check_limits: Callable[[], None]


def gathering_interval(variables: int, blocks: int) -> int:
    """In iterations."""
    return 1 if variables < SMALL_POINT else LARGE_POINT_INTERVAL * max(blocks // BLOCKS_PER_INTERVAL, 1)


class Driver:
    """Runs one method once. Afterwards it holds the latest, the best and the most nearly feasible point."""

    def __init__(self, method: type[Method], task: Task, acceptance: Acceptance, observers: Observers) -> None:
        self.method_type, self.acceptance, self.observers = method, acceptance, observers
        self.task = replace(task, observe=self._observe, check_bounded=observers.check_bounded)
        self.interval = gathering_interval(len(task.start.x), task.partition.block_count)
        self.steps, self.stale_at = -1, math.inf
        self.latest = self.best = self.best_seen = self.most_feasible = task.start
        self.best_merit = self.best_seen_merit = math.inf, math.inf
        self.least_violation = math.inf
        self.moderate_extent = MODERATE * max(1.0, largest(task.start.x))
        self.method: Method | None = None
        self.is_convex_here = self.is_beyond_doubt = False

    def run(self) -> Stop:
        try:
            with np.errstate(all="ignore"):
                stop = self._iterate()
                if self.method is not None and self.steps >= 0:
                    with suppress(WorkerLost, Stop, Breakdown, MemoryError):  # the last point gathered then stands
                        if stop.status != "optimal":
                            self.latest = self.method.point()
                        elif self.acceptance.is_latest:
                            self.is_convex_here = self.method.is_convex_here()
                            self.is_beyond_doubt = self.is_convex_here and self.observers.is_beyond_doubt()
        finally:
            self.task.workers.clear()
        return stop

    def _iterate(self) -> Stop:
        try:
            self.task.clock.check()
            self.method = self.method_type(self.task)
            for progress in self.method.iterations():
                self._observe(progress)
            raise AssertionError(f"{self.method_type.__name__} ended without saying why")
        except Stop as stop:
            return stop
        except (Breakdown, np.linalg.LinAlgError) as error:
            return Stop("failed", str(error))
        except WorkerLost as lost:
            failure: Stop = LostWorker("failed", f"Workers kept dying. The last time: {lost}")
        except MemoryError:
            failure = Stop("failed", "Out of memory.")
        except Exception as error:  # a fault of ours must cost the user neither the point nor the next method
            if isinstance(error, InputError) or os.environ.get("CPRE_TRACEBACK"):
                raise
            failure = Stop("failed", f"Internal error: {error!r}. CPRE_TRACEBACK=1 shows where.")
        self.method = None
        return failure

    def _observe(self, progress: Progress) -> None:
        observers, now = self.observers, self.task.clock.elapsed
        self.steps += 1
        observers.record(progress)
        due, is_regular = observers.is_save_due(), self.steps % self.interval == 0
        if progress.candidate or is_regular or due or now >= self.stale_at:
            self._gather(progress, is_timed=not (progress.candidate or is_regular))
        verdict = observers.judge(self.latest) if progress.candidate else None
        self.acceptance.is_at_rest = progress.is_at_rest
        self.acceptance.consider(verdict, self.task.warm and self.steps == 0)
        if is_regular:
            observers.check_bounded(self.latest.x, progress.objective)
        if due:
            observers.save(self.latest)
        observers.check_limits()

    def _gather(self, progress: Progress, is_timed: bool) -> None:
        """A point that the clock asked for counts only for a run that is cut off, lest time change the answer."""
        assert self.method is not None
        before, self.latest, now = self.task.clock.elapsed, self.method.point(), self.task.clock.elapsed
        self.stale_at = now + max(STALE_SECONDS, STALE_GATHERINGS * (now - before))
        if (rank := merit(progress.objective, progress.violation, self.task.settings.tol)) <= self.best_seen_merit:
            self.best_seen, self.best_seen_merit = self.latest, rank
        if is_timed:
            return
        if rank <= self.best_merit:
            self.best, self.best_merit = self.latest, rank
        if progress.violation < self.least_violation and largest(self.latest.x) <= self.moderate_extent:
            self.most_feasible, self.least_violation = self.latest, progress.violation
