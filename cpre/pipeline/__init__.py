"""From a problem to a result: reformulate, partition, run methods, verify."""

from dataclasses import replace

import numpy as np

from cpre.errors import Breakdown, NotApplicable
from cpre.formats.problem import Problem
from cpre.kernels import Evaluator
from cpre.methods.registry import method_named
from cpre.methods.start import defined_start
from cpre.model import Model, Point
from cpre.partition.blocks import Partition
from cpre.pipeline.choice import Choice, begins_with_schur
from cpre.pipeline.context import Context
from cpre.pipeline.evidence import settled_by_presolve
from cpre.pipeline.formulation import formulation_at, formulation_with
from cpre.pipeline.journal import Journal
from cpre.pipeline.kinks import epigraphs_of, unless_at_tip
from cpre.pipeline.placement import Placement
from cpre.pipeline.recovery import forms_of, stages_of
from cpre.pipeline.runs import Origin, Outcome, best_outcome
from cpre.pipeline.stages import StageRunner
from cpre.reformulations.presolve import CrossedBounds, Presolved, check_bounds
from cpre.result import Result
from cpre.settings import Settings
from cpre.termination.optimality import OptimalityTest
from cpre.termination.stopping import Stop
from cpre.workers import Workers
from cpre.workers.early import early_workers

__all__ = ["Context", "run"]

DENSE = 200  # entries for each variable; more make a model no likelier to be split


def run(
    problem: Problem, context: Context | None = None, start: Point | None = None, blocks: Partition | None = None
) -> Result:
    """Solve. `start` and `blocks` are of the problem's model. Raises only InputError."""
    context, point, settings = context or Context(), start or problem.model.start_point(), problem.settings
    context.clock.limit = settings.time_limit
    journal, outcomes, refusals = Journal(problem, context), list[Outcome](), []
    if context.on_start:
        context.on_start(lambda stop: journal.snapshot(stop, point))
    with context.clock.phase("presolve"):
        journal.epigraphs = epigraphs_of(problem.model, settings)
    for lifted in forms_of(journal.epigraphs, settings, outcomes):
        try:
            if lifted is None:
                journal.form = " on the model as written" if outcomes else ""
                outcomes.append(unless_at_tip(_settle(journal, problem.model, point, blocks), journal.epigraphs))
            else:
                journal.form = " on the model with its kinks reformulated"
                outcomes.append(
                    _settle(journal, lifted.model, lifted.apply(point), blocks and lifted.partition(blocks))
                )
        except NotApplicable as error:
            refusals.append(error)
            continue
        if context.clock.expired:
            break
    if not outcomes:
        raise refusals[0]
    outcome = outcomes[0] if len(outcomes) == 1 else best_outcome(outcomes, settings.tol)
    return journal.result(outcome, journal.stages)


def _settle(journal: Journal, model: Model, point: Point, blocks: Partition | None) -> Outcome:
    """Of the user's model, or of an equivalent one."""
    settings, context, test = journal.problem.settings, journal.context, OptimalityTest(Evaluator(model))
    try:
        context.clock.check()
        _start_workers(model, settings, context.workers)
        with context.clock.phase("presolve"), np.errstate(all="ignore"):
            check_bounds(model)
            presolved = Presolved(test.evaluator, settings.presolve)
            placement = Placement(presolved, settings, context)
            blocks = blocks and blocks.restricted(presolved.variables, presolved.rows)
            origin = _origin(test, placement, point, blocks)
            point = origin.start
            if outcome := settled_by_presolve(origin.formulation, point, settings):
                return outcome
        return _solve(journal, placement, Choice(placement.structure, settings, origin, blocks))
    except (Stop, Breakdown) as error:
        stop = error if isinstance(error, Stop) else Stop("failed", str(error))
        outcome = Outcome.without_method(stop, test.judge(point), settings)
        return replace(outcome, conflict=(stop.name,)) if isinstance(stop, CrossedBounds) else outcome


def _origin(test: OptimalityTest, placement: Placement, point: Point, blocks: Partition | None) -> Origin:
    """A start at which all is defined, with the units there. The workers find those if the first run has pieces."""
    presolved, settings = placement.presolved, placement.settings
    is_open = test.model.is_large and len(presolved.variables) and not presolved.constant_violation.any()
    if is_open and begins_with_schur(placement.structure, settings, blocks):
        x = presolved.within_bounds(point.x)
        if scales := placement.scales_on_workers(method_named("schur"), blocks, x):
            return Origin(formulation_with(presolved, scales), replace(point, x=x))
    x = defined_start(test, point.x, presolved.lower, presolved.upper, settings.seed)
    return Origin(formulation_at(presolved, x, settings), replace(point, x=x))


def _solve(journal: Journal, placement: Placement, choice: Choice) -> Outcome:
    """Stage after stage, until one settles the model."""
    outcomes: list[Outcome] = []
    for first in stages_of(choice, outcomes):
        stage = StageRunner(journal, placement, first)
        journal.reasons.append(f"{first.name}{journal.form}, because {first.reason}")
        try:
            outcome = stage.solve()
        except (NotApplicable, Breakdown) as error:
            refusal = error
            journal.reasons.pop()
            continue
        finally:
            journal.running = None
        outcomes.append(outcome)
        journal.outcomes.append(outcome)
        journal.stages.append(stage.entry(outcome))
        if journal.context.clock.expired:
            break
    if not outcomes:
        raise refusal
    return best_outcome(outcomes, choice.settings.tol)


def _start_workers(model: Model, settings: Settings, workers: Workers) -> None:
    """They import while this process presolves and partitions. A short file can hold a large model."""
    if model.is_large:
        workers.use(early_workers(settings, min(model.entries, DENSE * model.variable_count), workers.capacity))
