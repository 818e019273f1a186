"""A stage: one method with its reruns, under one limit of iterations and one entry in the report."""

import math
from collections import Counter
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from cpre.arrays import largest
from cpre.kernels import Evaluator
from cpre.methods.method import Progress, Task
from cpre.model import Point
from cpre.pipeline.driver import MODERATE, Driver, Observers
from cpre.pipeline.evidence import OPTIMAL, DivergenceWatch, Unbounded, as_infeasible, as_unbounded
from cpre.pipeline.journal import Journal
from cpre.pipeline.placement import Placement
from cpre.pipeline.recovery import rerun_after
from cpre.pipeline.runs import Ending, Outcome, Run, best_outcome, merit_of
from cpre.reformulations.auxiliary import without_objective
from cpre.result import Iteration, Stage
from cpre.termination.acceptance import Acceptance
from cpre.termination.doubts import doubt_about
from cpre.termination.improvement import find_improvement
from cpre.termination.optimality import EXCESS_FACTOR, Verdict
from cpre.termination.stopping import Stop
from cpre.termination.unboundedness import find_ray
from cpre.termination.violation import row_violation
from cpre.workers import usable_cores

if TYPE_CHECKING:
    from cpre.pipeline.shared_model import SharedModel

SOME_WAY = 10.0  # times the start's extent: a run that ends further out may have been running away; cubed at a limit
WANDERING = 150  # iterations after the first candidate; such a run follows a flat valley
KEEN_IMPROVEMENTS = 2  # so many are followed however little they gain at first, since more may lie beyond
UNPROVEN = {
    "infeasible": "No feasible point was found, and no proof that there is none.",
    "unbounded": "The iterates diverge, but no path of feasible points was found along which the objective falls.",
}


class StageRunner:
    def __init__(self, journal: Journal, placement: Placement, first: Run) -> None:
        self.journal, self.placement, self.first, self.run = journal, placement, first, first
        self.context, self.clock = journal.context, journal.context.clock
        limit = first.settings.max_iterations
        self.limit = first.method.iteration_limit if limit is None else limit
        self.iteration, self.details = -1, dict[str, Any]()
        self.began = self.saved_at = self.clock.elapsed
        self.outcomes: list[Outcome] = []
        self.converged_at: int | None = None
        self.driver: Driver
        self.is_large = placement.structure.model.is_large
        self.shared: SharedModel | None = None  # while the method runs

    def entry(self, stop: Stop | Outcome) -> Stage:
        seconds = self.clock.elapsed - self.began
        return Stage(self.first.name, max(self.iteration, 0), seconds, stop.status, stop.message, dict(self.details))

    def solve(self) -> Outcome:
        run: Run | None = self.first
        counts = Counter[str]()
        while run is not None:
            ending = self._drive(run)
            self.outcomes.append(ending.outcome)
            with self.clock.phase("verify"), np.errstate(all="ignore"):
                run = rerun_after(replace(ending, earlier=tuple(self.outcomes[:-1])), counts, self.details)
            if run is not None and (self.iteration >= self.limit or self.clock.expired):
                self.outcomes.append(replace(ending.outcome, **vars(self._limit())))
                break
            self.details.update(counts)
        return best_outcome(self.outcomes, self.first.settings.tol)

    def _limit(self) -> Stop:
        try:
            self.clock.check()
        except Stop as stop:
            return stop
        return Stop("limit", f"The limit of {self.limit} iterations was reached.")

    def _check_limits(self) -> None:
        if self.iteration >= self.limit or self.clock.expired:
            raise self._limit()
        if self.converged_at is None and self.driver.acceptance.improved_error < math.inf:
            self.converged_at = self.iteration
        if self.run.gives_up_early and self.converged_at is not None and self.iteration > self.converged_at + WANDERING:
            raise Stop("limit", f"The method seemed to have converged, but went on for {WANDERING} iterations.")

    def _drive(self, run: Run) -> Ending:
        self.run, task = self._task(run)
        self.converged_at = None
        aims = run.method.is_second_order, run.pending is not None
        acceptance = Acceptance(run.settings, *aims, lambda: run.origin.objective_range, self.is_large)
        watch, save = DivergenceWatch(run.formulation, task.start).check, self._save
        verifying = self._judge, self._is_beyond_doubt
        observers = Observers(self._record, *verifying, watch, self._is_save_due, save, self._check_limits)
        self.driver = Driver(run.method, task, acceptance, observers)
        self.journal.running = self
        with self.clock.phase("solve"):
            stop, self.shared = self.driver.run(), None
        with self.clock.phase("verify"), np.errstate(all="ignore"):
            return self._ending(stop, acceptance)

    def _task(self, run: Run) -> tuple[Run, Task]:
        settings, workers, formulation = run.settings, self.context.workers, run.formulation
        partition = self.placement.partition_for(run.method, run.partition)
        self.shared = self.placement.shared_model(run.method, partition)
        evaluator = formulation.evaluator
        if run.pending is not None:
            evaluator = Evaluator(without_objective(evaluator.model))
        start, warm = formulation.chain.apply(run.start), bool(run.start.duals.any() or run.start.bound_duals.any())
        task = Task(evaluator, partition, start, warm, settings, workers, self.clock, details=self.details)
        task = replace(task, sizes=formulation.typical_sizes, penalty_factor=run.penalty_factor, variant=run.variant)
        task = replace(task, cores=min(self.placement.available, workers.capacity, usable_cores()))
        if self.shared is not None:
            task = replace(task, pieces=partial(self.shared.for_method, formulation, run.pending is None))
        return replace(run, partition=partition), task

    def _record(self, progress: Progress) -> None:
        self.iteration += 1
        formulation = self.run.formulation
        objective = formulation.evaluator.model.sense * formulation.units.objective * progress.objective
        errors = progress.violation, progress.stationarity
        line = Iteration(self.iteration, objective, *errors, self.first.name, self.clock.elapsed, progress.step)
        self.journal.record(line)

    def _judge(self, point: Point) -> Verdict:
        formulation, settings = self.run.formulation, self.run.settings
        enough = settings.tol if self.is_large else settings.target
        with self.clock.phase("verify"):
            test, point = formulation.test, formulation.chain.invert(point)
            return self.shared.judge(test, point, enough) if self.shared else test.judge(point, enough=enough)

    def _is_beyond_doubt(self) -> bool:
        with self.clock.phase("verify"):
            return self.shared is not None and self.shared.is_beyond_doubt(self.run.settings.tol)

    def _is_save_due(self) -> bool:
        waited = self.clock.elapsed - self.saved_at
        return self.context.on_checkpoint is not None and waited >= self.run.settings.checkpoint_seconds

    def _save(self, point: Point) -> None:
        assert self.context.on_checkpoint is not None
        outcome = self.outcome(Stop("interrupted", "Saved during the run."), self._judge(point))
        self.context.on_checkpoint(self.journal.result(outcome, self.journal.stages))
        self.saved_at = self.clock.elapsed

    def outcome(self, stop: Stop, verdict: Verdict) -> Outcome:
        assert self.run.partition is not None
        blocks = self.placement.structure, self.run.partition
        return Outcome(stop.status, stop.message, verdict, self.first.name, blocks, self.context.workers.count)

    def best_so_far(self, stop: Stop) -> Outcome:
        """For another thread. Evaluators have scratch space, and this one may be using its own."""
        formulation = self.run.formulation.with_own_evaluator()
        best = self.driver.best_seen
        verdict = self.driver.acceptance.accepted or formulation.test.judge(formulation.chain.invert(best))
        return self.outcome(stop, verdict)

    def _ending(self, stop: Stop, acceptance: Acceptance) -> Ending:
        run, driver, tol = self.run, self.driver, self.run.settings.tol
        last = acceptance.accepted or self._judge(driver.latest)
        if isinstance(stop, Unbounded):
            last = run.formulation.test.judge(replace(last.point, x=stop.x))
        elif acceptance.error(last.residuals) <= tol and stop.status != "interrupted":
            return self._accepted(stop, last)
        outcome = self.outcome(stop, last)
        if stop.status == "interrupted" or (self.clock.expired and stop.status == "limit"):
            return Ending(run, stop, last.point, self._with_best_point(outcome))
        journal = self.journal
        journal.is_feasible = journal.is_feasible or self._is_feasible(self._judge(driver.most_feasible))
        ray = stop.ray if isinstance(stop, Unbounded) else None
        is_far = largest(driver.latest.x) > (SOME_WAY**3 if stop.status == "limit" else SOME_WAY) * max(
            1.0, largest(driver.task.start.x)
        )
        if ray is None and run.pending is None and (is_far or stop.status == "unbounded"):
            ray = find_ray(run.formulation.test, last.point.x)
        if stop.status in UNPROVEN:
            outcome = replace(outcome, status="stalled", message=UNPROVEN[stop.status])
        if ray is not None:
            message = "The objective diverges, but no feasible point was found."
            outcome = replace(outcome, status="stalled", message=message, ray=ray)
            proven = as_unbounded(outcome, run.formulation.test.model) if journal.is_feasible else outcome
        elif not (journal.is_feasible or last.residuals.feasible(tol)):
            proven = as_infeasible(outcome, run.formulation) or self._with_best_point(outcome)
        else:
            proven = self._with_best_point(outcome)
        return Ending(run, stop, last.point, proven)

    def _is_feasible(self, verdict: Verdict) -> bool:
        """Far from the user's start, rounding excuses no violation."""
        test, tol = self.run.origin.formulation.test, self.run.settings.tol
        extent = max(largest(self.run.origin.start.x), largest(test.sizes.variables))
        is_moderate = largest(verdict.point.x) <= MODERATE * extent
        is_plain = largest(row_violation(test.model, verdict.rows)) <= EXCESS_FACTOR * tol
        return verdict.residuals.feasible(tol) and (is_moderate or is_plain)

    def _accepted(self, stop: Stop, verdict: Verdict) -> Ending:
        run, test = self.run, self.run.formulation.test
        if (pending := run.pending) is not None:
            if not self._is_feasible(verdict):
                return Ending(run, stop, verdict.point, pending)
            self.journal.is_feasible = True
            if pending.ray is not None:
                return Ending(run, stop, verdict.point, as_unbounded(pending, test.model))
            stalled = Stop("stalled", "The method found no feasible point, though there is one.")
            return Ending(run, stop, verdict.point, self.outcome(stalled, verdict))
        if self.driver.is_beyond_doubt:
            return Ending(run, stop, verdict.point, self.outcome(Stop("optimal", OPTIMAL), verdict))
        verdict = test.detailed(verdict, run.settings.tol)
        if doubt := doubt_about(test, verdict, run.settings.tol):
            return Ending(run, stop, verdict.point, self.outcome(Stop("stalled", doubt), verdict))
        is_repeated = self.details.get("improvements_followed", 0) >= KEEN_IMPROVEMENTS
        if improvement := find_improvement(test, verdict, run.settings.tol, self.driver.is_convex_here, is_repeated):
            self.journal.is_feasible = True
            stalled = Stop("stalled", f"The point is stationary, but {improvement.cause}.")
            return Ending(run, stop, verdict.point, self.outcome(stalled, verdict), improvement)
        return Ending(run, stop, verdict.point, self.outcome(Stop("optimal", OPTIMAL), verdict))

    def _with_best_point(self, outcome: Outcome) -> Outcome:
        best = self.driver.best_seen if self.clock.expired else self.driver.best
        if best is self.driver.latest:
            return outcome
        verdicts = outcome.verdict, self._judge(best)
        return replace(outcome, verdict=min(verdicts, key=lambda verdict: merit_of(verdict, self.run.settings.tol)))
