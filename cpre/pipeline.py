"""From a problem to a result: presolve, partition, run methods, verify."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np

from cpre.errors import Breakdown, NotApplicable
from cpre.formats.problem import Problem
from cpre.kernels import Evaluator
from cpre.methods.auto import Attempt, attempts_for, is_final
from cpre.methods.driver import Driver, Iteration, Stage, merit
from cpre.methods.method import Task
from cpre.methods.optimality import OptimalityTest, Verdict
from cpre.methods.presolve import Presolved, check_bounds
from cpre.methods.start import defined_start
from cpre.methods.stopping import Clock, Status, Stop
from cpre.model import Point
from cpre.partition import Structure, summarise, worth_splitting
from cpre.partition.blocks import Partition
from cpre.result import Result
from cpre.workers import EARLY_WORKERS, LocalWorkers, Workers

PHASES = ("read", "presolve", "partition", "compile", "solve", "verify")


@dataclass(frozen=True)
class Context:
    """What a run uses of its surroundings."""

    workers: Workers = field(default_factory=LocalWorkers)
    clock: Clock = field(default_factory=Clock)
    on_iteration: Callable[[Iteration], None] | None = None
    on_checkpoint: Callable[[Result], None] | None = None  # gets the current point, with status `interrupted`
    # Gets a function that any thread may call during the run, for the result if the run ended now for that reason.
    on_start: Callable[[Callable[[Stop], Result]], None] | None = None


def run(
    problem: Problem, context: Context | None = None, start: Point | None = None, blocks: Partition | None = None
) -> Result:
    """Solve. `start` and `blocks` are of the problem's model. Raises only InputError."""
    return _Run(problem, context or Context(), blocks).solve(start)


@dataclass(frozen=True)
class _Outcome:
    status: Status
    message: str
    verdict: Verdict
    method: str
    blocks: tuple[Structure, Partition] | None = None
    workers: int = 1


@dataclass(frozen=True)
class _Running:
    driver: Driver
    presolved: Presolved
    outcome: Callable[[Status, str, Verdict], _Outcome]
    unbooked: float  # the seconds that belonged to no phase when the driver began


class _Run:
    def __init__(self, problem: Problem, context: Context, blocks: Partition | None) -> None:
        self.problem, self.context, self.blocks = problem, context, blocks
        self.model, self.settings, self.clock = problem.model, problem.settings, context.clock
        self.clock.limit = self.settings.time_limit
        self.test = OptimalityTest(Evaluator(self.model))
        self.stages: list[Stage] = []
        self.reasons: list[str] = []
        self.history: list[Iteration] = []
        self.outcomes: list[_Outcome] = []
        self.running: _Running | None = None
        self.busy_before = context.workers.busy_seconds()

    def solve(self, start: Point | None) -> Result:
        point = start or self.model.start_point()
        if self.context.on_start:
            self.context.on_start(lambda stop: self._snapshot(stop, point))
        try:
            self.clock.check()
            self._start_workers()
            with self.clock.phase("presolve"):
                check_bounds(self.model)
                presolved = Presolved(self.test.evaluator, self.settings.tol, self.settings.presolve)
                point = replace(
                    point, x=defined_start(self.test, point.x, presolved.lower, presolved.upper, self.settings.seed)
                )
            outcome = (
                self._try_methods(presolved, point) if len(presolved.variables) else self._decided(presolved, point)
            )
        except (Stop, Breakdown) as error:
            stop = error if isinstance(error, Stop) else Stop("failed", str(error))
            outcome = _Outcome(stop.status, stop.message, self.test.judge(point), self._first_method())
        return self._result(outcome, self.stages)

    def _start_workers(self) -> None:
        """They import while this process presolves and partitions. A short file can hold a large model."""
        settings, workers = self.settings, self.context.workers
        if settings.method != "ipopt" and worth_splitting(self.model):
            workers.use(min(settings.workers or workers.capacity, settings.blocks or EARLY_WORKERS, EARLY_WORKERS))

    def _snapshot(self, stop: Stop, start: Point) -> Result:
        """The best point so far. Evaluators have scratch space, and the main thread may be using its own."""
        test, running = OptimalityTest(Evaluator(self.model)), self.running
        outcomes, stages = list(self.outcomes), list(self.stages)
        with np.errstate(all="ignore"):
            if running is not None:
                presolved = copy(running.presolved)
                presolved.original = test.evaluator
                verdict = test.judge(presolved.restore(running.driver.best))
                outcomes.append(running.outcome(stop.status, stop.message, verdict))
                stages.append(running.driver.stage(stop))
            outcomes = outcomes or [_Outcome(stop.status, stop.message, test.judge(start), self._first_method())]
        return self._result(replace(self._least_merit(outcomes), status=stop.status, message=stop.message), stages)

    def _first_method(self) -> str:
        return "presolve" if self.settings.method == "auto" else self.settings.method

    def _decided(self, presolved: Presolved, point: Point) -> _Outcome:
        """No variable is free."""
        verdict = self.test.judge(presolved.restore(presolved.reduce(point)))
        if verdict.residuals.optimal(self.settings.tol):
            return _Outcome("optimal", "Bounds and constraints fix every variable.", verdict, self._first_method())
        status: Status = "failed" if verdict.residuals.feasible(self.settings.tol) else "infeasible"
        message = "Every variable is fixed, at a point that fails the optimality test."
        return _Outcome(status, self._explained(status, message, verdict), verdict, self._first_method())

    def _try_methods(self, presolved: Presolved, start: Point) -> _Outcome:
        structure = Structure(presolved.evaluator.model)
        for attempt in attempts_for(structure, self.settings, self.blocks is not None):
            try:
                self.outcomes.append(self._attempt(attempt, presolved, structure, start))
            except (NotApplicable, Breakdown) as error:
                refusal = error
                continue
            if self.clock.expired or is_final(self.stages[-1], structure.model, self.settings):
                break
        if not self.outcomes:
            raise refusal
        return self._best(self.outcomes)

    def _attempt(self, attempt: Attempt, presolved: Presolved, structure: Structure, start: Point) -> _Outcome:
        method, settings, workers = attempt.method, attempt.settings, self.context.workers
        available = settings.workers or workers.capacity
        with self.clock.phase("partition"):
            if self.blocks is None:
                partition = method.partition(structure, settings, available)
            else:
                partition = self.blocks.restricted(presolved.variables, presolved.rows)
        workers.use(
            min(settings.workers or method.worker_count(structure, partition, available), partition.block_count)
        )
        warm = bool(np.any(start.duals) or np.any(start.bound_duals))
        task = Task(presolved.evaluator, partition, presolved.reduce(start), warm, settings, workers, self.clock)

        def judge(point: Point) -> Verdict:
            with self.clock.phase("verify"):
                return self.test.judge(presolved.restore(point))

        def outcome(status: Status, message: str, verdict: Verdict) -> _Outcome:
            return _Outcome(status, message, verdict, attempt.name, (structure, partition), workers.count)

        def save(verdict: Verdict) -> None:
            if self.context.on_checkpoint:
                saved = outcome("interrupted", "Saved during the run.", verdict)
                self.context.on_checkpoint(self._result(saved, self.stages))

        driver = Driver(attempt.name, method, task, judge, self._record, save if self.context.on_checkpoint else None)
        self.running = _Running(driver, presolved, outcome, self._unbooked())
        self.reasons.append(f"{attempt.name}, because {attempt.reason}")
        try:
            with self.clock.phase("solve"):
                stage, verdict = driver.run()
        except NotApplicable:
            self.reasons.pop()
            raise
        finally:
            self.running = None
        self.stages.append(stage)
        return outcome(stage.outcome, self._explained(stage.outcome, stage.message, verdict), verdict)

    def _record(self, iteration: Iteration) -> None:
        self.history.append(iteration)
        if self.context.on_iteration:
            self.context.on_iteration(iteration)

    def _explained(self, status: Status, message: str, verdict: Verdict) -> str:
        worst = self.test.worst_rows(verdict) if status == "infeasible" else ""
        return f"{message} Most violated: {worst}." if worst else message

    def _best(self, outcomes: list[_Outcome]) -> _Outcome:
        last, tol = outcomes[-1], self.settings.tol
        if last.status in ("optimal", "unbounded"):
            return last
        best = self._least_merit(outcomes)
        if last.status == "interrupted":
            return replace(best, status=last.status, message=last.message)
        infeasible = [outcome for outcome in outcomes if outcome.status == "infeasible"]
        if best.verdict.residuals.feasible(tol):
            if best.status == "infeasible":
                return replace(best, status="stalled", message="The point is feasible, but no progress is possible.")
            return best
        return infeasible[0] if infeasible else best

    def _least_merit(self, outcomes: list[_Outcome]) -> _Outcome:
        tol = self.settings.tol
        return min(outcomes, key=lambda o: merit(o.verdict.residuals.objective, o.verdict.residuals.violation, tol))

    def _unbooked(self) -> float:
        return self.clock.elapsed - sum(self.clock.phases[name] for name in PHASES)

    def _seconds(self) -> dict[str, float]:
        seconds = {name: self.clock.phases[name] for name in PHASES}
        if (running := self.running) is not None:  # a phase is booked only when it ends
            seconds["solve"] += self._unbooked() - running.unbooked
        return {**seconds, "total": self.clock.elapsed}

    def _result(self, outcome: _Outcome, stages: list[Stage]) -> Result:
        busy = zip_longest(self.context.workers.busy_seconds(), self.busy_before, fillvalue=0.0)
        model, point, residuals = self.model, outcome.verdict.point, outcome.verdict.residuals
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
        )

    def _partition_summary(self, outcome: _Outcome) -> dict[str, object]:
        from cpre.partition import find_partition

        if outcome.blocks and outcome.blocks[0].model is self.model:
            return summarise(outcome.blocks[1], self.model)
        whole = summarise(find_partition(Structure(self.model), 1, self.settings), self.model)
        if outcome.blocks is None:
            return whole
        return {**summarise(outcome.blocks[1], outcome.blocks[0].model), "components": whole["components"]}
