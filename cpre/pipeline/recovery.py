"""Every rerun and every hand-over, as one table of triggers and next runs."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from cpre.methods.equilibration import EQUILIBRATION, KEY, UnsuitableUnits
from cpre.methods.method import IpoptVariant
from cpre.pipeline import reruns
from cpre.pipeline.choice import Choice
from cpre.pipeline.runs import UNSOLVED, Ending, Outcome, Run
from cpre.settings import Settings
from cpre.termination.stopping import IpoptEnded, LostWorker, Status, Stop, UnsatisfiedRows, WeakPenalties

if TYPE_CHECKING:
    from cpre.reformulations.epigraphs import Epigraphs

RESTARTS = 3  # after a worker's death
FOR_ANY_CONSTRAINTS = ("auto", "schur", "ipopt")
USUAL, TIGHTER = IpoptVariant(), IpoptVariant(0.1, 1e-4, resumes=True)


@dataclass(frozen=True)
class Rerun:
    """The same method again, within its stage and its iteration limit. The first row that gives a run is taken."""

    key: str  # counts it in the stage's details
    most: int
    trigger: Callable[[Ending], bool]
    next_run: Callable[[Ending], Run | None]
    after: tuple[Status, ...] = ("stalled", "failed", "infeasible")
    refines: bool = False  # it is also taken when the stage has an optimal point already
    # To a published method, whose summary then lists it. Without a needed one the status could be wrong.
    addition: Literal["optional", "needed"] | None = None


@dataclass(frozen=True)
class NextStage:
    """Under `auto`, a stage that settles nothing hands over to the next of these. Its trigger gets the first run."""

    next_run: Callable[[Choice], Run | None]
    trigger: Callable[[Run], bool] = lambda first: True


@dataclass(frozen=True)
class NextForm:
    """A model with kinks goes through all its stages in one form, and if they leave it unsolved, in the next."""

    is_lifted: bool
    trigger: Callable[["Epigraphs | None", Settings], bool]


def _stopped_by(kind: type[Stop]) -> Callable[[Ending], bool]:
    return lambda ending: isinstance(ending.stop, kind)


def _converged_as(variant: IpoptVariant) -> Callable[[Ending], bool]:
    return lambda end: isinstance(end.stop, IpoptEnded) and end.stop.status == "stalled" and end.run.variant == variant


def _with_ipopt(key: str, most: int, trigger: Callable[[Ending], bool], variant: IpoptVariant) -> Rerun:
    return Rerun(key, most, trigger, partial(reruns.with_variant, variant), after=(*UNSOLVED, "infeasible"))


def _lifts_first(epigraphs: "Epigraphs | None", settings: Settings) -> bool:
    """The papers' methods rely on a structure that added constraints would change."""
    return epigraphs is not None and settings.method in FOR_ANY_CONSTRAINTS and not epigraphs.is_costly


def _lifts_last(epigraphs: "Epigraphs | None", settings: Settings) -> bool:
    return epigraphs is not None and not _lifts_first(epigraphs, settings)


TABLE = (
    Rerun("restarts", RESTARTS, _stopped_by(LostWorker), reruns.from_latest),
    Rerun("closer_looks", 1, reruns.is_tiny_optimum, reruns.closer_look, after=("optimal",), refines=True),
    Rerun("improvements_followed", 20, reruns.can_improve, reruns.from_improvement, refines=True, addition="needed"),
    Rerun("rows_made_global", 3, _stopped_by(UnsatisfiedRows), reruns.with_rows_global),
    Rerun("penalties_raised", 1, _stopped_by(WeakPenalties), reruns.with_larger_penalties),
    Rerun(KEY, EQUILIBRATION.most, _stopped_by(UnsuitableUnits), reruns.equilibrated),
    _with_ipopt("tolerances_tightened", 6, _converged_as(USUAL), TIGHTER),
    _with_ipopt("scalings_dropped", 6, _converged_as(TIGHTER), IpoptVariant(1e-3, 0.0, resumes=True, scales=False)),
    _with_ipopt("adaptive_barrier_tried", 1, _stopped_by(IpoptEnded), IpoptVariant(1e-2, 1e-4, is_adaptive=True)),
    # With as many equalities as variables IPOPT ignores the objective, which is wrong if they are dependent.
    _with_ipopt("equalities_widened", 1, reruns.ipopt_is_undecided, IpoptVariant(0.1, 0.0, is_widened=True)),
    Rerun("flat_constraints_left", 3, reruns.is_infeasible_here, reruns.beside_flat_rows, addition="needed"),
    Rerun("feasible_point_sought", 1, reruns.awaits_feasibility, reruns.without_objective, addition="needed"),
    Rerun("rescalings", 4, reruns.is_unresolved, reruns.in_new_units, addition="optional"),
    NextStage(Choice.newton_steps, lambda first: first.name != "schur"),
    NextStage(Choice.thorough_units),
    NextStage(Choice.other_barrier_rule),
    NextStage(Choice.stated_units),
    NextStage(Choice.last_resort),
    NextForm(is_lifted=True, trigger=_lifts_first),
    NextForm(is_lifted=False, trigger=lambda epigraphs, settings: True),
    NextForm(is_lifted=True, trigger=_lifts_last),
)


def rerun_after(ending: Ending, counts: Counter[str], details: dict[str, Any]) -> Run | None:
    """`counts` and `details` are those of the stage so far, and are kept up to date."""
    rows = [row for row in TABLE if isinstance(row, Rerun)]
    if "additions" in details:  # as only a published method's do
        names = [row.key.replace("_", " ") for row in rows if row.addition and counts[row.key]]
        details["additions"] = list(dict.fromkeys([*details["additions"], *names]))
        rows = [row for row in rows if ending.run.settings.additions or row.addition != "optional"]
    if ending.outcome.is_global:
        return None
    has_optimum = any(outcome.status == "optimal" for outcome in ending.earlier)
    as_usual = replace(ending, run=replace(ending.run, variant=USUAL))
    for row in rows:
        is_open = ending.outcome.status in row.after and counts[row.key] < row.most and (row.refines or not has_optimum)
        if is_open and row.trigger(ending) and (run := row.next_run(as_usual)):
            counts[row.key] += 1
            return run
    return None


def stages_of(choice: Choice, outcomes: list[Outcome]) -> Iterator[Run]:
    """`outcomes` are those of the stages so far, and grow as this is read."""
    first = choice.first()
    yield first
    for row in TABLE if choice.settings.method == "auto" else ():
        if outcomes and is_settled(outcomes[-1], choice.settings):
            return
        if isinstance(row, NextStage) and row.trigger(first) and (run := row.next_run(choice)):
            yield reruns.in_view_of(run, outcomes) if outcomes else run


def forms_of(
    epigraphs: "Epigraphs | None", settings: Settings, outcomes: list[Outcome]
) -> "Iterator[Epigraphs | None]":
    """None is the model as written. `outcomes` are those of the forms so far, and grow as this is read."""
    for row in TABLE:
        if outcomes and (outcomes[-1].status == "infeasible" or is_settled(outcomes[-1], settings)):
            return
        if isinstance(row, NextForm) and row.trigger(epigraphs, settings):
            yield epigraphs if row.is_lifted else None


def is_settled(outcome: Outcome, settings: Settings) -> bool:
    """Whether another stage could not change the outcome, or the user forbids trying."""
    if outcome.status == "infeasible":
        return outcome.is_global
    if outcome.status == "limit":
        return settings.max_iterations is not None
    return outcome.status not in UNSOLVED
