"""Scaling by gradients, and a first iterate strictly inside the bounds (Waechter and Biegler, sections 3.6 and 3.8)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cpre.arrays import Floats
from cpre.kernels import Evaluation, Evaluator
from cpre.methods.method import Task
from cpre.methods.start import defined_start
from cpre.model import Point
from cpre.reformulations.scaling import GradientScaling
from cpre.settings import Settings
from cpre.termination.magnitudes import nonlinear_rows, row_slopes
from cpre.termination.stopping import Stop

FIRST_BARRIER = 0.1  # mu_0
LEAST_WARM_BARRIER = 1e-6
LEAST_SLOPE = 0.01  # of a scaled linear constraint
SCALING = GradientScaling()


class Push(NamedTuple):
    """The least distance from a bound, over its size (kappa_1) and over the distance to the other bound (kappa_2)."""

    of_size: float
    of_width: float

    def inside(self, values: Floats, lower: Floats, upper: Floats) -> Floats:
        most_of_width = min(self.of_width, 0.5) * (upper - lower)
        least = lower + np.minimum(self.of_size * np.maximum(1.0, np.abs(lower)), most_of_width)
        most = upper - np.minimum(self.of_size * np.maximum(1.0, np.abs(upper)), most_of_width)
        return np.fmin(np.fmax(values, least), most)  # an absent bound gives NaN, which these ignore


@dataclass(frozen=True, eq=False)
class Start:
    """Rows and duals are scaled. A cold start has no duals."""

    x: Floats
    rows: Floats
    duals: Floats
    bound_duals: Floats
    row_scale: Floats
    objective_scale: float
    barrier: float
    push: Push
    warm: bool
    least_bound_dual: float | None


class UndefinedInside(Exception):
    """At the start, once it is pushed away from the bounds."""


@dataclass(frozen=True)
class StartRule:
    """What all blocks' starts have in common."""

    barrier: float
    push: Push
    warm: bool
    settings: Settings

    @classmethod
    def of(cls, task: Task) -> "StartRule":
        own = task.settings.schur
        barrier = own.mu_init or (_warm_barrier(task) if task.warm else FIRST_BARRIER)
        warm = task.warm and (barrier < FIRST_BARRIER or own.mu_init is not None)
        push = Push(own.bound_push, own.bound_frac)
        if warm:
            of_size, of_width = (min(each, barrier) for each in push)
            push = Push(own.warm_start_bound_push or of_size, own.warm_start_bound_frac or of_width)
        return cls(barrier, push, warm, task.settings)

    def start(self, evaluator: Evaluator, point: Point, x: Floats | None = None) -> Start:
        """Of the model or of a piece. `x` takes the place of the point pushed inside."""
        model, at = evaluator.model, evaluator.evaluate(point.x)
        x = self.push.inside(point.x, model.lower, model.upper) if x is None else x
        inside = evaluator.evaluate(x) if model.whole.any(x != point.x) else at
        if not evaluator.is_defined(inside):
            raise UndefinedInside
        objective_scale, row_scale = _scales(evaluator, at if evaluator.is_defined(at) else inside, self.settings)
        weight = objective_scale if self.warm else 0.0
        return Start(
            x=x,
            rows=row_scale * inside.rows,
            duals=np.nan_to_num(weight * point.duals / row_scale),
            bound_duals=np.nan_to_num(weight * point.bound_duals),
            row_scale=row_scale,
            objective_scale=objective_scale,
            barrier=self.barrier,
            push=self.push,
            warm=self.warm,
            least_bound_dual=self.settings.schur.warm_start_mult_bound_push,
        )


def _warm_barrier(task: Task) -> float:
    """As small as the start is near a solution."""
    residuals = task.test.judge(task.start).residuals
    error = max(residuals.violation, residuals.stationarity)
    return float(np.clip(0.1 * error, LEAST_WARM_BARRIER, FIRST_BARRIER))


def defined_inside(task: Task, push: Push) -> Floats:
    model = task.model
    for share in (1e-2, 1e-4, 1e-8):
        x = Push(share * push.of_size, share * push.of_width).inside(task.start.x, model.lower, model.upper)
        if task.evaluator.evaluate(x).is_finite:
            return x
    lower, upper = (push.inside(bound, model.lower, model.upper) for bound in (model.lower, model.upper))
    x = defined_start(task.test, task.start.x, lower, upper, task.settings.seed)
    if not task.evaluator.evaluate(x).is_finite:
        raise Stop("failed", "The model overflows at the start. Give other start values.")
    return x


def _scales(evaluator: Evaluator, at: Evaluation, settings: Settings) -> tuple[float, Floats]:
    """Steep functions are scaled down. Flat rows are scaled up only if linear, since others may just start flat."""
    model, whole, factor = evaluator.model, evaluator.model.whole, settings.schur.obj_scaling_factor
    if settings.scaling != "auto":
        return factor, np.ones(model.row_count)
    slopes = row_slopes(evaluator, at.jacobian)
    if whole.any(flat := (slopes > 0) & (slopes < LEAST_SLOPE)):
        flat &= ~nonlinear_rows(model)
    row_scale = np.where(flat, np.minimum(LEAST_SLOPE / slopes, 1 / SCALING.least_factor), SCALING.factors(slopes))
    return factor * float(SCALING.factors(np.array(whole.largest(at.gradient)))), row_scale
