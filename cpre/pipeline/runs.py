"""One run of a method, how it ended, and which of several endings to report."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cpre.arrays import Floats, largest
from cpre.methods.method import IpoptVariant, Method
from cpre.model import Point
from cpre.partition import Structure
from cpre.partition.blocks import Partition
from cpre.pipeline.formulation import Formulation
from cpre.settings import Settings
from cpre.termination.improvement import Improvement
from cpre.termination.optimality import EXCESS_FACTOR, Verdict
from cpre.termination.sizes import beside
from cpre.termination.stopping import Status, Stop

UNSOLVED: tuple[Status, ...] = ("stalled", "failed", "limit")


@dataclass(frozen=True, eq=False)
class Origin:
    """The user's start, and the formulation that was chosen there."""

    formulation: Formulation
    start: Point

    @cached_property
    def objective_range(self) -> float:
        """The objective's size around the start."""
        test, x = self.formulation.test, self.start.x
        points = x, beside(test.model, x, test.sizes.variables)
        values = [test.evaluator.values(test.completed(each))[0] - test.model.offset for each in points]
        return largest(np.nan_to_num(values, posinf=0.0, neginf=0.0))


@dataclass(frozen=True, eq=False)
class Run:
    name: str
    method: type[Method]
    settings: Settings
    reason: str
    formulation: Formulation
    start: Point  # of the user's model
    origin: Origin
    partition: Partition | None = None  # of the presolved model; the method chooses if there is none
    penalty_factor: float = 1.0
    variant: IpoptVariant = field(default_factory=IpoptVariant)
    is_trial: bool = False  # other stages are waiting, so it has a short limit
    gives_up_early: bool = False  # if it seems to converge and then wanders on
    # An outcome whose status depends on whether the model is feasible. The run then drops the objective to find out.
    pending: "Outcome | None" = None


@dataclass(frozen=True, eq=False)
class Outcome:
    status: Status
    message: str
    verdict: Verdict
    method: str
    blocks: tuple[Structure, Partition] | None = None
    workers: int = 1
    conflict: tuple[str, ...] = ()
    is_global: bool = False  # the conflict is of linear constraints, so that no other start can help
    ray: Floats | None = None

    @classmethod
    def without_method(cls, stop: Stop, verdict: Verdict, settings: Settings) -> "Outcome":
        """Of a run that ended before any method gave a point."""
        return cls(stop.status, stop.message, verdict, "presolve" if settings.method == "auto" else settings.method)


@dataclass(frozen=True, eq=False)
class Ending:
    """`stop` is what the method said, and `outcome` what the evidence allows."""

    run: Run
    stop: Stop
    latest: Point  # of the user's model
    outcome: Outcome
    improvement: Improvement | None = None
    earlier: tuple[Outcome, ...] = ()  # of the stage's runs before this one


def merit(objective: float, violation: float, tol: float) -> tuple[float, float]:
    """Orders points that are not optimal: nearly feasible ones by objective, the rest by violation."""
    if not math.isfinite(objective + violation):
        return math.inf, math.inf
    return max(violation, EXCESS_FACTOR * tol), objective


def merit_of(verdict: Verdict, tol: float) -> tuple[float, float]:
    return merit(verdict.residuals.objective, verdict.residuals.infeasibility, tol)


def least_merit(outcomes: list[Outcome], tol: float) -> Outcome:
    return min(reversed(outcomes), key=lambda outcome: merit_of(outcome.verdict, tol))


def best_outcome(outcomes: list[Outcome], tol: float) -> Outcome:
    """One feasible point refutes every proof of local infeasibility, unless it lies far out along a ray."""
    last = outcomes[-1]
    if last.status in ("optimal", "unbounded"):
        return last
    if optimal := [outcome for outcome in outcomes if outcome.status == "optimal"]:  # a closer look came to nothing
        return optimal[-1]
    best = replace(least_merit(outcomes, tol), conflict=(), ray=None)
    proven = [outcome for outcome in outcomes if outcome.status == "infeasible"]
    refuted = any(each.ray is None and each.verdict.residuals.feasible(tol) for each in outcomes)
    if last.status != "interrupted" and proven and (proven[-1].is_global or not refuted):
        return proven[-1] if proven[-1].is_global else proven[0]
    if last.status in ("interrupted", "limit"):
        return replace(best, status=last.status, message=last.message)
    if best.status == "infeasible":
        return replace(best, status="stalled", message="The point is feasible, but no progress is possible.")
    if best.status == "failed" and outcomes[0].status == "stalled":  # which tells the user more
        return replace(best, status="stalled", message=outcomes[0].message)
    return best
