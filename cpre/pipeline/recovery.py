"""Every rerun and every hand-over, as one table. The first row that gives a next run is taken."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cpre.arrays import Floats
from cpre.methods.equilibration import EQUILIBRATION, KEY, UnsuitableUnits
from cpre.methods.registry import method_named
from cpre.model import Point
from cpre.partition import BORDER
from cpre.pipeline.choice import FIRST_TRY_ITERATIONS, Choice
from cpre.pipeline.formulation import formulation_at
from cpre.pipeline.runs import Ending, Outcome, Run, least_merit
from cpre.reformulations.units import within_implied_bounds
from cpre.settings import with_values
from cpre.termination.infeasibility import off_flat_rows
from cpre.termination.optimality import EXCESS_FACTOR
from cpre.termination.stopping import LostWorker, UnsatisfiedRows, WeakPenalties

RESTARTS = 3  # after a worker's death
LARGER_PENALTIES = 1e4  # they keep the run near the start's constraint values
CLOSER_LOOKS, TINY = "closer_looks", 1e-8  # at an optimum below that share of the objective's typical size
RESUMING_BARRIER = 1e-6  # a larger one would draw the point back to the saddle


@dataclass(frozen=True)
class Rerun:
    """Within a stage, whose iterations it counts on. `key` counts it in the stage's details."""

    key: str
    most: int
    trigger: Callable[[Ending], bool]
    next_run: Callable[[Ending], Run | None]


def _cold(x: Floats, like: Point) -> Point:
    return Point(x, np.zeros_like(like.duals), np.zeros_like(x))


def _is_unresolved(ending: Ending) -> bool:
    return ending.outcome.status in ("stalled", "failed")


def _is_infeasible_here(ending: Ending) -> bool:
    return not ending.outcome.verdict.residuals.feasible(ending.run.settings.tol)


def _from_latest(ending: Ending) -> Run:
    return replace(ending.run, start=ending.latest)


def _from_improvement(ending: Ending) -> Run:
    assert ending.improvement is not None
    settings = with_values(ending.run.settings, {"mu_init": RESUMING_BARRIER})
    run, x = replace(ending.run, start=ending.improvement.point, settings=settings), ending.improvement.point.x
    formulation = formulation_at(run.formulation.presolved, x, settings)
    return replace(run, formulation=formulation) if formulation.has_other_units(run.formulation) else run


def _with_rows_global(ending: Ending) -> Run:
    partition, stop = ending.run.partition, ending.stop
    assert partition is not None and isinstance(stop, UnsatisfiedRows)
    return replace(ending.run, partition=replace(partition, row_block=np.where(stop.rows, BORDER, partition.row_block)))


def _with_larger_penalties(ending: Ending) -> Run:
    return replace(ending.run, penalty_factor=LARGER_PENALTIES)


def _off_flat_rows(ending: Ending) -> Run | None:
    x = off_flat_rows(ending.run.formulation.test, ending.latest.x)
    return None if x is None else replace(ending.run, start=_cold(x, ending.latest))


def _in_new_units(ending: Ending) -> Run | None:
    run, presolved = ending.run, ending.run.formulation.presolved
    x = run.formulation.test.completed(within_implied_bounds(presolved.original, ending.latest.x))
    if not presolved.original.evaluate(x).is_finite:
        return None
    formulation = formulation_at(presolved, x, run.settings)
    if not formulation.has_other_units(run.formulation):
        return None
    return replace(run, formulation=formulation, start=_cold(x, ending.latest))


def _equilibrated(ending: Ending) -> Run:
    assert isinstance(ending.stop, UnsuitableUnits)
    return replace(_from_latest(ending), formulation=ending.run.formulation.rescaled(ending.stop.units))


def _awaits_feasibility(ending: Ending) -> bool:
    unproven = ending.stop.status == "infeasible" and ending.run.name != "schur"
    return ending.run.pending is None and (ending.outcome.ray is not None or (unproven and _is_unresolved(ending)))


def _without_objective(ending: Ending) -> Run:
    run, start = ending.run, ending.latest
    if ending.outcome.ray is not None and ending.first is not None:  # far out, rounding would hide the violation
        run, start = replace(run, formulation=ending.first.formulation), ending.first.start
    run = replace(run, method=method_named("schur"), partition=None, pending=ending.outcome)
    return replace(run, start=_cold(start.x, start))


def _is_tiny_optimum(ending: Ending) -> bool:
    run, verdict = ending.run, ending.outcome.verdict
    is_cheap = run.method.is_second_order and not run.formulation.test.model.is_large
    is_tiny = 0 < verdict.magnitudes.objective < TINY * verdict.sizes.objective
    return ending.outcome.status == "optimal" and is_cheap and is_tiny


def _closer_look(ending: Ending) -> Run | None:
    """The test takes such an objective for zero. By the sizes at that point, there may be more to gain."""
    run, point = ending.run, ending.outcome.verdict.point
    formulation = formulation_at(run.formulation.presolved, point.x, run.settings)
    if formulation.test.judge(point).residuals.optimal(run.settings.tol):
        return None
    return replace(run, formulation=formulation, start=point)


RERUNS = (
    Rerun("restarts", RESTARTS, lambda ending: isinstance(ending.stop, LostWorker), _from_latest),
    Rerun(CLOSER_LOOKS, 1, _is_tiny_optimum, _closer_look),
    Rerun("improvements_followed", 20, lambda ending: ending.improvement is not None, _from_improvement),
    Rerun("rows_made_global", 3, lambda ending: isinstance(ending.stop, UnsatisfiedRows), _with_rows_global),
    Rerun("penalties_raised", 1, lambda ending: isinstance(ending.stop, WeakPenalties), _with_larger_penalties),
    Rerun(KEY, EQUILIBRATION.most, lambda ending: isinstance(ending.stop, UnsuitableUnits), _equilibrated),
    Rerun("flat_constraints_left", 3, lambda end: end.outcome.ray is None and _is_infeasible_here(end), _off_flat_rows),
    Rerun("feasible_point_sought", 1, _awaits_feasibility, _without_objective),
    Rerun("rescalings", 4, _is_unresolved, _in_new_units),
)
# To a published method these are additions, which its summary lists if they ran. The other reruns only replace a
# worker, or follow from one of the method's own additions.
OPTIONAL_ADDITIONS = ("rescalings",)  # which `additions=false` leaves out
# Without these the status could be wrong. Near a minimum that is not isolated, only the first tells it from a saddle.
NEEDED_ADDITIONS = ("improvements_followed", "flat_constraints_left", "feasible_point_sought")
# Under `auto`, a stage that settles nothing hands over to the next of these, which begins at the user's start.
# The one without a short limit goes on from the best point instead, if an earlier stage was only slow.
HAND_OVERS = (
    Choice.newton_steps,
    Choice.thorough_units,
    Choice.other_barrier_rule,
    Choice.stated_units,
    Choice.last_resort,
)


def stages_of(choice: Choice, outcomes: list[Outcome]) -> Iterator[Run]:
    """`outcomes` are those of the stages so far, and grow as this is read."""
    first = choice.first()
    yield first
    if choice.settings.method == "auto":
        for run in filter(None, (next_run(choice) for next_run in HAND_OVERS[first.name == "schur" :])):
            yield _in_view_of(run, outcomes) if outcomes else run


def _in_view_of(run: Run, outcomes: list[Outcome]) -> Run:
    settings, best = run.settings, least_merit(outcomes, run.settings.tol)
    if settings.max_iterations is None and sum(outcome.status == "infeasible" for outcome in outcomes) > 1:
        return replace(run, settings=with_values(settings, {"max_iterations": FIRST_TRY_ITERATIONS}))
    was_slow = best.status == "limit" and best.verdict.residuals.feasible(EXCESS_FACTOR * settings.tol)
    if run.name != "schur" or run.is_trial or not was_slow:
        return run
    x = best.verdict.point.x
    formulation = formulation_at(run.formulation.presolved, x, settings, "thorough")
    return replace(run, start=_cold(x, run.start), formulation=formulation)


def is_settled(outcome: Outcome, choice: Choice) -> bool:
    """Whether another stage could not change the outcome, or the user's limit forbids trying."""
    if outcome.status == "infeasible":
        return outcome.is_global
    if outcome.status == "limit":
        return choice.settings.max_iterations is not None
    return outcome.status in ("optimal", "unbounded")


def rerun_after(ending: Ending, counts: Counter[str], details: dict[str, Any]) -> Run | None:
    """`counts` and `details` are those of the stage so far, and are kept up to date."""
    left_out: tuple[str, ...] = ()
    if "additions" in details:  # as only a published method's do
        names = [key.replace("_", " ") for key in OPTIONAL_ADDITIONS + NEEDED_ADDITIONS if counts[key]]
        details["additions"] = list(dict.fromkeys([*details["additions"], *names]))
        left_out = () if ending.run.settings.additions else OPTIONAL_ADDITIONS
    if ending.outcome.status in ("unbounded", "limit", "interrupted") or ending.outcome.is_global:
        return None
    is_answered = ending.outcome.status == "optimal" or (counts[CLOSER_LOOKS] and ending.improvement is None)
    for row in RERUNS:
        if row.key in left_out or (is_answered and row.key != CLOSER_LOOKS):
            continue
        if counts[row.key] < row.most and row.trigger(ending) and (run := row.next_run(ending)):
            counts[row.key] += 1
            return run
    return None
