"""Second-order checks of a point that passed the optimality test. Only a better feasible point refutes it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np

from cpre.arrays import Floats, Mask, largest
from cpre.kernels import Evaluator
from cpre.model import Point
from cpre.model.parts import on_variables
from cpre.termination.magnitudes import NEAR_ZERO, ROUNDING, row_slopes
from cpre.termination.newton_system import NewtonSystem
from cpre.termination.optimality import GAP_FACTOR, DetailedVerdict, OptimalityTest
from cpre.termination.projection import Projection
from cpre.termination.sizes import displaced, scattered

# Added to a Hessian whose rows are scaled to about 1, until it is positive definite along the active constraints
REGULARISATIONS = 10.0 ** np.array([-12, -9, *range(-7, 9)])
SINGULAR = 1e-16  # machine precision
NOISE = 1e-9  # curvature below that is rounding
BISECTIONS, INVERSE_ITERATIONS = 3, 12
LENGTHS = (0.3, 0.03, 0.003)  # of a move along negative curvature, in the variables' sizes
GROWTH, LONGEST = 10.0, 1e12  # of such a move, since those sizes may be far too small
RETREATS = (*(1 - 10.0**-power for power in range(1, 13)), 1.0)  # of the way to zero
WEAK = 1e-4  # of the objective's typical size: in a small model, a variable with less effect is tried too
FLAT = 0.1  # of the least effect that counts
DRAWS = 4
REFUSALS = 2  # trials whose gain vanished when they were made feasible, which costs a large model many iterations
DENSE_ENTRIES, ENTRIES_PER_ROW = 300_000, 200  # a Hessian above both costs more than a first-order method's whole run

Values: TypeAlias = tuple[float, Floats]  # of the objective and the rows


@dataclass(frozen=True, eq=False)
class Improvement:
    point: Point
    cause: str


def find_improvement(
    test: OptimalityTest, verdict: DetailedVerdict, tol: float, is_convex_here: bool = False, must_matter: bool = False
) -> Improvement | None:
    """`is_convex_here` says that the method's own Newton matrix had the right inertia.

    Along negative curvature any gain above rounding counts, or only one above the tolerance if it `must_matter`.
    """
    model = test.model
    if not test.roles.is_nonlinear or not model.whole.any(test.roles.in_objective):
        return None
    entries = sum(family.variables.size * family.variables.shape[1] // 2 for family in model.families)
    affordable = entries <= max(DENSE_ENTRIES, ENTRIES_PER_ROW * (model.variable_count + model.row_count))
    with np.errstate(all="ignore"):
        around = _Neighbourhood(test, verdict, tol)
        found = around.by_newton(must_matter) if affordable and not is_convex_here else None
        return found or around.by_flat_variables()


def is_numerically_singular(test: OptimalityTest, verdict: DetailedVerdict, tol: float) -> bool:
    """Whether the Hessian has an eigenvalue at the level of rounding. With active constraints that cannot be told."""
    around = _Neighbourhood(test, verdict, tol)
    system = around.newton_system()[0]
    return not around.active.any() and not system.factorise(-SINGULAR)


class _Neighbourhood:
    """The points that keep the active bounds and constraints where they are."""

    def __init__(self, test: OptimalityTest, verdict: DetailedVerdict, tol: float) -> None:
        model, point, magnitudes = test.model, verdict.point, verdict.magnitudes
        self.test, self.verdict, self.tol, self.x, self.whole = test, verdict, tol, point.x, model.whole
        # Of a dual and its distance, each on its own scale, the larger decides.
        scale = magnitudes.gradient + magnitudes.gradient_floor
        room = np.where(point.bound_duals > 0, model.upper - point.x, point.x - model.lower)
        self.free = ~test.fixed & ~(np.abs(point.bound_duals) / scale > np.maximum(room / magnitudes.variables, tol))
        self.sizes = np.maximum(magnitudes.variables, test.sizes.variables)
        self.project, self.refusals = Projection(test), 0
        self.longest = 0.0 if model.is_large else LONGEST

    def _hold_active_rows(self) -> None:
        model, verdict, magnitudes = self.test.model, self.verdict, self.verdict.magnitudes
        evaluator, duals, whole = self.test.evaluator, verdict.point.duals, self.whole
        self.at, columns = evaluator.evaluate(self.x), evaluator.jacobian_pattern.columns
        self.trials, self.before = evaluator, (self.at.objective, self.at.rows)
        scale = np.where(self.test.fixed, np.inf, magnitudes.gradient + magnitudes.gradient_floor)
        shares = np.abs(duals) * row_slopes(evaluator, np.nan_to_num(self.at.jacobian / scale[columns]))
        room = np.where(duals > 0, model.row_upper - verdict.rows, verdict.rows - model.row_lower)
        self.active = (model.row_lower == model.row_upper) | (shares > np.maximum(room / magnitudes.rows, self.tol))
        self.held = np.where(self.active, np.clip(verdict.rows, model.row_lower, model.row_upper), np.nan)
        self.duals = np.where(self.active, duals, 0.0)
        of_variables = np.nansum((np.abs(self.at.gradient * self.x) * self.free)[whole.own_variables])
        terms = whole.total(float(of_variables + np.abs(self.duals[whole.own_rows]) @ magnitudes.rows[whole.own_rows]))
        self.rounding = ROUNDING * (abs(self.at.objective) + terms)
        self.noise = self.rounding + self.tol * magnitudes.negligible_effect

    def _gain(self, before: Values, after: Values) -> float:
        """Of the Lagrangian, so that what is left of the violation does not count."""
        return before[0] - after[0] + float(self.duals @ np.where(self.active, before[1] - after[1], 0.0))

    def _move_only(self, variables: Mask) -> None:
        """A large model's trials then leave out the terms that do not change. Those of pieces add up."""
        model, moving, own = self.test.model, variables.copy(), self.whole.own_variables
        if model.is_large:
            moving[model.variable_count - model.defined :], cost = True, np.zeros(model.variable_count)
            cost[own] = (model.cost * moving)[own]
            self.trials = Evaluator(replace(on_variables(model, moving), cost=cost), self.test.evaluator.fixed)
            self.before = self.trials.values(self.x)

    def _verified(self, trial: Floats, needed: float) -> Floats | None:
        """The trial made feasible, if it still gains then."""
        self.whole.require()
        if self.refusals >= REFUSALS and self.test.model.is_large:
            return None
        found = self.project(trial, self.free, self.held)
        if found and self._gain((self.at.objective, self.at.rows), (found[1].objective, found[1].rows)) > needed:
            return found[0]
        self.refusals += 1
        return None

    def _search(
        self, moved: Callable[[float], Floats], lengths: Sequence[float], needed: float, may_grow: bool = False
    ) -> Floats | None:
        """The lengths in turn. If nothing changes at the first, and it `may_grow`, ever longer ones instead."""
        pending = list(lengths)
        while pending:
            length = pending.pop(0)
            trial = self.test.completed(moved(length))
            gain = self.whole.total(self._gain(self.before, self.trials.values(trial)))
            if gain > needed and (found := self._verified(trial, needed)) is not None:
                return found
            if may_grow and -self.rounding <= gain <= needed and lengths[0] <= length < self.longest:
                pending = [GROWTH * length]
        return None

    def _better(self, x: Floats | None, cause: str) -> Improvement | None:
        return None if x is None else Improvement(replace(self.verdict.point, x=x), cause)

    def _moved(self, moves: Floats, length: float) -> Floats:
        return self.x + length * moves

    def _displaced(self, moves: Floats, length: float) -> Floats:
        return displaced(self.test.model, self.x, length * moves)

    def _along(self, direction: Floats, needed: float) -> Floats | None:
        for moves in (direction, -direction):
            if (x := self._search(partial(self._moved, moves), LENGTHS, needed, True)) is not None:
                return x
        return None

    def newton_system(self) -> tuple[NewtonSystem, Floats]:
        """Along the active constraints, and the weights that bring the Hessian's rows to about 1."""
        self.whole.require()
        self._hold_active_rows()
        evaluator, magnitudes = self.test.evaluator, self.verdict.magnitudes
        pattern, hessian = evaluator.hessian_pattern, evaluator.hessian(self.x, 1.0, self.duals)
        curvature, sizes = np.nan_to_num(np.abs(hessian), posinf=0.0), np.where(self.free, self.sizes, 0.0)
        effects = sizes * (pattern.times(curvature, sizes) + pattern.transposed_times(curvature, sizes))
        weights = sizes / np.sqrt(np.maximum(effects, magnitudes.least_effect))
        system = NewtonSystem(evaluator, with_hessian=True)
        system.assemble_active(hessian, self.at.jacobian, weights, self.active)
        return system, weights

    def by_newton(self, must_matter: bool) -> Improvement | None:
        """Negative curvature shows a saddle, and a long Newton step a valley whose walls hid its slope."""
        (system, weights), evaluator, magnitudes = self.newton_system(), self.test.evaluator, self.verdict.magnitudes
        regularisation = next((each for each in REGULARISATIONS if system.factorise(each)), None)
        if regularisation is None:
            return None
        if regularisation > NOISE:
            # Inverse iteration needs a shift near the least eigenvalue.
            low = regularisation / 10
            for _ in range(BISECTIONS):
                middle = (low * regularisation) ** 0.5
                low, regularisation = (low, middle) if system.factorise(middle) else (middle, regularisation)
            system.factorise(regularisation)
            direction = weights * scattered(self.test.model, 0)
            for _ in range(INVERSE_ITERATIONS):
                direction = system.solve(direction / weights**2, 0.0)[0]
                direction /= largest(direction / self.sizes)
            needed = self.noise + must_matter * self.tol * magnitudes.objective
            if found := self._better(self._along(direction, needed), "it is a saddle point or a maximum"):
                return found
        needed = GAP_FACTOR * self.tol * magnitudes.objective + self.noise
        gradient = np.where(self.free, evaluator.lagrangian_gradient(self.at, self.duals), 0.0)
        step = system.solve(-gradient, 0.0)[0]
        if not (largest(step / magnitudes.variables) > self.tol**0.5 and -gradient @ step > needed):
            return None
        found_x = self._search(partial(self._moved, step), (1.0, 0.1, 0.01, 0.001), needed)
        return self._better(found_x, "a Newton step still improves it")

    def by_flat_variables(self) -> Improvement | None:
        """Where the first two derivatives vanish, as those of x y z do at zero, only trying shows a way down."""
        test, magnitudes = self.test, self.verdict.magnitudes
        least = FLAT * max(magnitudes.negligible_effect, NEAR_ZERO * magnitudes.least_effect)
        # A large model has many variables of little effect, and only those without any are worth the trials.
        least = NEAR_ZERO * least if test.model.is_large else max(least, WEAK * test.sizes.objective)
        reach = self.sizes**2 / magnitudes.variables  # curvature counts over the whole length of a trial
        flat = self.free & test.judged & test.roles.nonlinear & (magnitudes.gradient * reach < least)
        if not self.whole.any(flat):
            return None
        self._hold_active_rows()
        if self.verdict.curvature is None:
            gradient = test.evaluator.lagrangian_gradient(self.at, self.verdict.point.duals)
            flat &= test.curvature(self.verdict.point, gradient) * reach < least
        needed, cause = self.noise + self.tol * magnitudes.objective, "the objective is flat there but falls nearby"
        if not self.whole.any(flat):
            return None
        self._move_only(flat)
        for drawn in (flat * self.sizes * scattered(test.model, draw) for draw in range(DRAWS)):
            for moves in (drawn, -drawn):
                if (found := self._search(partial(self._displaced, moves), LENGTHS[:1], needed, True)) is not None:
                    return self._better(found, cause)
        # A long step may have ended far out on a plateau.
        far = flat & (np.abs(self.x) > test.sizes.variables)
        retreats = RETREATS * self.whole.any(far)
        return self._better(self._search(partial(self._moved, -self.x * far), retreats, needed), cause)
