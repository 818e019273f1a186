"""Newton's method on the active constraints, for a model that is solved again and again from near its solution.

This is the primal-dual active set strategy (Hintermueller, Ito and Kunisch, 2002) on the nonlinear optimality
conditions. It has no line search, and gives up as soon as it does not behave as it would near a strict minimum.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from cpre.arrays import Floats, Mask, largest
from cpre.kernels import Evaluation, Evaluator
from cpre.methods.method import Progress
from cpre.model import Model, Point, Sizes
from cpre.reformulations.units import scales_at
from cpre.settings import Settings
from cpre.termination.acceptance import Acceptance
from cpre.termination.improvement import find_improvement
from cpre.termination.newton_system import NewtonSystem
from cpre.termination.optimality import DetailedVerdict, OptimalityTest, Verdict
from cpre.termination.stopping import Stop

MOST_STEPS = 20
GROWTH = 1e3  # of the error, over its first value and 1; changes of the active set raise it for a step or two
NO_REGULARISATION = 1e-100  # its sign is the diagonal of the variables that are left out
OTHER_SIZES = 30.0  # a point that is larger or smaller by this factor gets typical sizes of its own
BOUNDS = ("lower", "upper", "row_lower", "row_upper")


class Continuation:
    """It keeps the derivatives' layout and the analysis of the Newton matrix, which depend on no bound."""

    def __init__(self, model: Model, settings: Settings) -> None:
        self.model = replace(model, **{name: getattr(model, name).copy() for name in BOUNDS})
        self.settings, self.evaluator = settings, Evaluator(self.model)
        self.test, self.system = OptimalityTest(self.evaluator), NewtonSystem(self.evaluator, with_hessian=True)
        self.extent = 0.0
        self.unused = ~self.test.roles.in_objective
        self.unused[self.evaluator.jacobian_pattern.columns] = False

    def solve(self, bounded: Model, start: Point, observe: Callable[[Progress], None]) -> Verdict | None:
        """With the bounds of that model. Gives only a point that is optimal by the same tests as any other."""
        self._take_bounds(bounded)
        settings, acceptance = self.settings, Acceptance(self.settings, aims_higher=True)
        limit = MOST_STEPS if settings.max_iterations is None else min(MOST_STEPS, settings.max_iterations)
        with np.errstate(all="ignore"):
            try:
                for _, (point, at, progress) in zip(range(limit + 1), self._iterates(start), strict=False):
                    observe(progress)
                    acceptance.consider(self._judge(point, at) if progress.candidate else None)
            except Stop:
                if (
                    (verdict := acceptance.accepted)
                    and acceptance.is_latest
                    and self._is_minimum(self.test.detailed(verdict))
                ):
                    return verdict
        return None

    def take_sizes(self, typical: Sizes, x: Floats) -> None:
        """Those by which this solution was judged. They stand for later ones of about its extent."""
        self.test.sizes, self.extent = typical, largest(x)

    def _take_bounds(self, bounded: Model) -> None:
        for name in BOUNDS:
            getattr(self.model, name)[:] = getattr(bounded, name)
        if not np.array_equal(fixed := bounded.lower == bounded.upper, self.test.fixed):
            self.evaluator.fixed[:] = fixed
            self.test = OptimalityTest(self.evaluator, self.test.sizes)

    def _judge(self, point: Point, at: Evaluation) -> Verdict:
        if not self.extent / OTHER_SIZES < largest(point.x) < self.extent * OTHER_SIZES:
            self.take_sizes(scales_at(self.evaluator, point.x, "none").typical, point.x)
        return self.test.judge(point, None if self.model.defined else at, self.settings.target)

    def _is_minimum(self, verdict: DetailedVerdict) -> bool:
        """The inertia has shown it, unless the curvature of some variable is too small to be told from none."""
        pattern, curvature = self.evaluator.hessian_pattern, np.abs(self.system.hessian)
        sizes = np.maximum(verdict.magnitudes.variables, self.test.sizes.variables)
        effects = sizes * (pattern.times(curvature, sizes) + pattern.transposed_times(curvature, sizes))
        judged = self.test.roles.nonlinear & (self.system.weights[: len(sizes)] > 0)
        is_curved = (effects[judged] >= verdict.magnitudes.least_effect).all()
        return bool(is_curved) or find_improvement(self.test, verdict, self.settings.tol, is_convex_here=True) is None

    def _iterates(self, start: Point) -> Iterator[tuple[Point, Evaluation, Progress]]:
        """An iterate is a candidate only if the matrix of its own active set had the inertia of a minimum."""
        model, evaluator, target = self.model, self.evaluator, self.settings.target
        held = self.test.fixed | self.unused
        equal = self.system.equalities = model.row_lower == model.row_upper
        # An interior start has its active bounds where the dual is larger than the distance.
        pushed = start.x + start.bound_duals
        beyond = (pushed < model.lower) | (pushed > model.upper)
        x, duals = self.test.completed(np.where(beyond, pushed, start.x)), start.duals
        factorised, most_error, is_short = None, None, False
        while (at := evaluator.evaluate(x)) and np.isfinite(at.objective + at.rows.sum()):
            if factorised is None:
                duals = self.test.chained(at, duals)
            active, targets = _active_rows(model, equal, at.rows, duals)
            duals = np.where(active, duals, 0.0)
            gradient = evaluator.lagrangian_gradient(at, duals)
            # A variable stays at a bound that the step crossed, or that the gradient presses it to.
            free = ~(held | beyond | (x == np.where(gradient > 0, model.lower, model.upper)) & (gradient != 0))
            descent, shortfall = np.where(free, -gradient, 0.0), np.where(active, targets - at.rows, 0.0)
            violation, stationarity = largest(shortfall), largest(descent) / max(1.0, largest(duals))
            error, chosen = violation + stationarity, np.append(free, active)
            most_error = GROWTH * max(1.0, error) if most_error is None else most_error
            if not error <= most_error:
                return
            candidate = (error <= target or is_short) and factorised is not None and (chosen == factorised).all()
            point = Point(x, duals, np.where(free | self.unused, 0.0, -gradient))
            yield point, at, Progress(at.objective, violation, stationarity, bool(candidate))
            self.system.assemble(
                evaluator.hessian(x, 1.0, duals), at.jacobian, free.astype(float), active.astype(float)
            )
            if not self.system.factorise(NO_REGULARISATION):
                return
            step, change = self.system.solve(descent, shortfall)
            moved, duals, factorised = x + step, duals + change, chosen
            x, is_short = np.clip(moved, model.lower, model.upper), largest(step) <= target * largest(x)
            beyond = x != moved


def _active_rows(model: Model, equal: Mask, rows: Floats, duals: Floats) -> tuple[Mask, Floats]:
    """Those whose value plus dual is beyond a bound, and that bound."""
    targets = np.clip(rows + duals, model.row_lower, model.row_upper)
    return equal | (targets != rows + duals), targets
