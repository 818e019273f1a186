"""The triggers and the next runs that the table in `recovery.py` is made of."""

from dataclasses import replace

import numpy as np

from cpre.arrays import Floats
from cpre.methods.equilibration import UnsuitableUnits
from cpre.methods.method import IpoptVariant
from cpre.methods.registry import method_named
from cpre.model import Point
from cpre.partition import BORDER
from cpre.pipeline.choice import FIRST_TRY_ITERATIONS
from cpre.pipeline.formulation import formulation_at
from cpre.pipeline.runs import Ending, Outcome, Run, least_merit
from cpre.reformulations.implied_bounds import within_implied_bounds
from cpre.settings import with_values
from cpre.termination.infeasibility import off_flat_rows
from cpre.termination.optimality import EXCESS_FACTOR
from cpre.termination.stopping import IpoptEnded, UnsatisfiedRows

LARGER_PENALTIES = 1e4  # they keep the run near the start's constraint values
TINY = 1e-8  # of the objective's typical size: an optimum below that gets a closer look
RESUMING_BARRIER = 1e-6  # a larger one would draw the point back to the saddle


def from_latest(ending: Ending) -> Run:
    return replace(ending.run, start=ending.latest)


def is_tiny_optimum(ending: Ending) -> bool:
    run, verdict = ending.run, ending.outcome.verdict
    is_cheap = run.method.is_second_order and not run.formulation.test.model.is_large
    return is_cheap and 0 < verdict.objective_magnitude < TINY * verdict.sizes.objective


def closer_look(ending: Ending) -> Run | None:
    """The test takes such an objective for zero. By the sizes at that point, there may be more to gain."""
    run, point = ending.run, ending.outcome.verdict.point
    formulation = formulation_at(run.formulation.presolved, point.x, run.settings)
    if formulation.test.judge(point).residuals.optimal(run.settings.tol):
        return None
    return replace(run, formulation=formulation, start=point)


def can_improve(ending: Ending) -> bool:
    return ending.improvement is not None


def from_improvement(ending: Ending) -> Run:
    assert ending.improvement is not None
    settings = with_values(ending.run.settings, {"mu_init": RESUMING_BARRIER})
    run, x = replace(ending.run, start=ending.improvement.point, settings=settings), ending.improvement.point.x
    formulation = formulation_at(run.formulation.presolved, x, settings)
    return replace(run, formulation=formulation) if formulation.has_other_units(run.formulation) else run


def with_rows_global(ending: Ending) -> Run:
    partition, stop = ending.run.partition, ending.stop
    assert partition is not None and isinstance(stop, UnsatisfiedRows)
    return replace(ending.run, partition=replace(partition, row_block=np.where(stop.rows, BORDER, partition.row_block)))


def with_larger_penalties(ending: Ending) -> Run:
    return replace(ending.run, penalty_factor=LARGER_PENALTIES)


def equilibrated(ending: Ending) -> Run:
    assert isinstance(ending.stop, UnsuitableUnits)
    return replace(from_latest(ending), formulation=ending.run.formulation.rescaled(ending.stop.units))


def ipopt_is_undecided(ending: Ending) -> bool:
    """Unless it has found the model infeasible twice."""
    statuses = [outcome.status for outcome in (*ending.earlier, ending.outcome)]
    return isinstance(ending.stop, IpoptEnded) and statuses.count("infeasible") < 2


def with_variant(variant: IpoptVariant, ending: Ending) -> Run:
    """One that begins again drops the duals of a warm start, which may have been the trouble."""
    first = ending.run.origin.start
    return replace(ending.run, variant=variant, start=ending.latest if variant.resumes else _cold(first.x, first))


def is_infeasible_here(ending: Ending) -> bool:
    return ending.outcome.ray is None and not ending.outcome.verdict.residuals.feasible(ending.run.settings.tol)


def beside_flat_rows(ending: Ending) -> Run | None:
    x = off_flat_rows(ending.run.formulation.test, ending.latest.x)
    return None if x is None else replace(ending.run, start=_cold(x, ending.latest))


def awaits_feasibility(ending: Ending) -> bool:
    unproven = ending.stop.status == "infeasible" and ending.run.name != "schur"
    return ending.run.pending is None and (ending.outcome.ray is not None or (unproven and is_unresolved(ending)))


def without_objective(ending: Ending) -> Run:
    run, start = ending.run, ending.latest
    if ending.outcome.ray is not None:  # far out, rounding would hide the violation
        run, start = replace(run, formulation=run.origin.formulation), run.origin.start
    run = replace(run, method=method_named("schur"), partition=None, pending=ending.outcome)
    return replace(run, start=_cold(start.x, start))


def is_unresolved(ending: Ending) -> bool:
    return ending.outcome.status in ("stalled", "failed")


def in_new_units(ending: Ending) -> Run | None:
    run, presolved = ending.run, ending.run.formulation.presolved
    x = run.formulation.test.completed(within_implied_bounds(presolved.original, ending.latest.x))
    if not presolved.original.evaluate(x).is_finite:
        return None
    formulation = formulation_at(presolved, x, run.settings)
    if not formulation.has_other_units(run.formulation):
        return None
    return replace(run, formulation=formulation, start=_cold(x, ending.latest))


def in_view_of(run: Run, outcomes: list[Outcome]) -> Run:
    """A later stage's first run. The one without a short limit goes on from the best point of one that was slow."""
    settings, best = run.settings, least_merit(outcomes, run.settings.tol)
    if settings.max_iterations is None and sum(outcome.status == "infeasible" for outcome in outcomes) > 1:
        return replace(run, settings=with_values(settings, {"max_iterations": FIRST_TRY_ITERATIONS}))
    was_slow = best.status == "limit" and best.verdict.residuals.feasible(EXCESS_FACTOR * settings.tol)
    if run.name != "schur" or run.is_trial or not was_slow:
        return run
    x = best.verdict.point.x
    formulation = formulation_at(run.formulation.presolved, x, settings, "thorough")
    return replace(run, start=_cold(x, run.start), formulation=formulation)


def _cold(x: Floats, like: Point) -> Point:
    return Point(x, np.zeros_like(like.duals), np.zeros_like(x))
