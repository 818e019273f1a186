"""What a run has done so far, from which a result can be built at any moment."""

from dataclasses import replace
from itertools import zip_longest
from typing import TYPE_CHECKING, Protocol

import numpy as np

from cpre.formats.problem import Problem
from cpre.kernels import Evaluator
from cpre.model import Point
from cpre.partition import Structure, find_partition, summarise
from cpre.pipeline.context import Context
from cpre.pipeline.kinks import as_written, with_remedy
from cpre.pipeline.runs import Outcome, least_merit
from cpre.result import Iteration, Result, Stage
from cpre.termination.optimality import OptimalityTest
from cpre.termination.stopping import Stop

if TYPE_CHECKING:
    from cpre.reformulations.epigraphs import Epigraphs

PHASES = ("read", "presolve", "partition", "compile", "solve", "verify")


class Running(Protocol):
    def best_so_far(self, stop: Stop) -> Outcome: ...

    def entry(self, stop: Stop) -> Stage: ...


class Journal:
    def __init__(self, problem: Problem, context: Context) -> None:
        self.problem, self.context = problem, context
        self.stages: list[Stage] = []
        self.reasons: list[str] = []
        self.history: list[Iteration] = []
        self.outcomes: list[Outcome] = []
        self.running: Running | None = None
        self.is_feasible = False  # a feasible point of moderate size has been seen
        self.epigraphs: Epigraphs | None = None
        self.form = ""  # words for the model that the stages get, if there are two
        self.busy_before = context.workers.busy_seconds()

    def record(self, iteration: Iteration) -> None:
        self.history.append(iteration)
        if self.context.on_iteration:
            self.context.on_iteration(iteration)

    def snapshot(self, stop: Stop, start: Point) -> Result:
        """The best point so far, for any thread."""
        outcomes, stages, running = list(self.outcomes), list(self.stages), self.running
        with np.errstate(all="ignore"):
            if running is not None:
                outcomes.append(running.best_so_far(stop))
                stages.append(running.entry(stop))
            if not outcomes:
                verdict = OptimalityTest(Evaluator(self.problem.model)).judge(start)
                outcomes.append(Outcome.without_method(stop, verdict, self.problem.settings))
        best = least_merit(outcomes, self.problem.settings.tol)
        return self.result(replace(best, status=stop.status, message=stop.message, conflict=()), stages)

    def result(self, outcome: Outcome, stages: list[Stage]) -> Result:
        outcome = with_remedy(as_written(outcome, self.epigraphs), self.problem.model)
        busy = zip_longest(self.context.workers.busy_seconds(), self.busy_before, fillvalue=0.0)
        model, point, residuals = self.problem.model, outcome.verdict.point, outcome.verdict.residuals
        variables, rows = slice(model.variable_count - model.defined), slice(model.row_count - model.defined)
        return Result(
            status=outcome.status,
            message=outcome.message,
            objective=model.sense * residuals.objective + 0.0,
            x=point.x[variables],
            constraints=outcome.verdict.rows[rows],
            duals=model.dual_sign * point.duals[rows] + 0.0,
            bound_duals=model.dual_sign * point.bound_duals[variables] + 0.0,
            residuals={name: getattr(residuals, name) for name in ("violation", "stationarity", "gap")},
            method=outcome.method,
            choice=f"Ran {'; then '.join(self.reasons)}." if self.reasons else "No method had to run.",
            stages=tuple(stages),
            partition=self._partition_summary(outcome),
            workers=outcome.workers,
            worker_seconds=tuple(now - before for now, before in busy)[: outcome.workers],
            seconds=self._seconds(),
            history=tuple(self.history),
            _problem=self.problem,
            _blocks=outcome.blocks,
            _sizes=outcome.verdict.sizes,
            _residuals=residuals,
            _added=point.added,
            conflict=outcome.conflict,
            ray=self._ray(outcome),
        )

    def _seconds(self) -> dict[str, float]:
        clock = self.context.clock
        return {**{name: clock.spent_on(name) for name in PHASES}, "total": clock.elapsed}

    def _ray(self, outcome: Outcome) -> dict[str, float]:
        if outcome.status != "unbounded" or outcome.ray is None:
            return {}
        names = self.problem.model.variable_names
        return {names[j]: float(outcome.ray[j]) for j in np.flatnonzero(outcome.ray[: len(names)]).tolist()}

    def _partition_summary(self, outcome: Outcome) -> dict[str, object]:
        model = self.problem.model
        if outcome.blocks is None:
            structure = Structure(model)
            return summarise(find_partition(structure, 1, self.problem.settings), structure)
        structure, partition = outcome.blocks
        summary = summarise(partition, structure)
        return summary if structure.model is model else summary | {"components": Structure(model).user_component_count}
