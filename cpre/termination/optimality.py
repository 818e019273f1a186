"""The optimality test, which means the same in any units. No method's own opinion replaces it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cpre.arrays import Floats, Mask
from cpre.kernels import Evaluation, Evaluator
from cpre.kernels.definitions import Definitions
from cpre.model import Model, Point, Sizes
from cpre.model.model import Cones
from cpre.model.names import name_of
from cpre.model.whole import JointProperty
from cpre.termination.entrywise import ratios, rooms, signed
from cpre.termination.magnitudes import (
    NEAR_ZERO,
    NEGLIGIBLE,
    ROUNDING,
    Magnitudes,
    Roles,
    column_terms,
    curvature_magnitudes,
    finite_slopes,
    magnitudes_at,
    modest_magnitudes,
    violation_magnitudes,
)
from cpre.termination.sizes import nearest_bounds
from cpre.termination.violation import row_violation

EXCESS_FACTOR = 100  # an excess in the model's own units may reach this many tolerances, as in IPOPT
GAP_FACTOR = 10
DUAL_CREDIT = 1e3  # of the objective's magnitude: duals that cancel each other excuse no more than that


@dataclass(frozen=True)
class Residuals:
    """How far a point is from optimal. What is undefined there is infinite."""

    objective: float  # of the minimisation
    violation: float
    stationarity: float
    gap: float
    # In the model's own units, and beyond what rounding explains
    excess: float
    dual_infeasibility: float
    complementarity: float
    # The dual error and the gap as IPOPT measures them, over max(1, gradient, duals) and max(1, objective)
    plain_stationarity: float
    plain_stationarity_beyond_rounding: float
    plain_gap: float
    gradient_error: float  # the part of `stationarity` that is not complementarity
    dual_effect: float  # the most that one variable's dual error changes the objective, over the variable's size

    @property
    def infeasibility(self) -> float:
        """The least tolerance at which the point is feasible."""
        return max(self.violation, self.excess / EXCESS_FACTOR)

    @property
    def error(self) -> float:
        """The least tolerance at which the point is optimal."""
        worst = max(self.infeasibility, self.stationarity, self.gap / GAP_FACTOR)
        return worst if math.isfinite(self.objective) else math.inf

    def feasible(self, tol: float) -> bool:
        return self.infeasibility <= tol

    def optimal(self, tol: float) -> bool:
        return self.error <= tol


@dataclass(frozen=True, eq=False)
class Verdict:
    point: Point
    rows: Floats
    residuals: Residuals
    sizes: Sizes  # the typical ones that it rests on
    objective_magnitude: float
    negligible_effect: float


@dataclass(frozen=True, eq=False)
class DetailedVerdict(Verdict):
    """With what is known of each entry, which workers that judge their pieces keep to themselves."""

    magnitudes: Magnitudes
    violations: Floats  # of each constraint, relative
    curvature: Floats | None  # its part in the magnitudes, if that was needed


class _Maxima(NamedTuple):
    violation: float
    gradient: float
    products: float
    excess: float
    residual: float
    beyond_rounding: float
    gap: float
    slope: float
    effect: float


class OptimalityTest:
    """`sizes` are the typical ones, 1 if none are given. `fixed` are the variables that constraints leave one value."""

    def __init__(self, evaluator: Evaluator, sizes: Sizes | None = None, fixed: Mask | None = None) -> None:
        self.evaluator, self.model = evaluator, evaluator.model
        model = self.model
        if sizes is not None:
            self.sizes = sizes
        self.fixed: Mask = model.lower == model.upper if fixed is None else fixed
        self.judged: Mask = model.lower < model.upper
        self.judged[model.variable_count - model.defined :] = False

    @cached_property
    def sizes(self) -> Sizes:
        return Sizes(np.ones(self.model.variable_count), np.full(self.model.row_count, np.nan), 1.0)

    @JointProperty
    def roles(self) -> Roles:
        return Roles(self.model)

    @cached_property
    def _definitions(self) -> Definitions:
        return Definitions(self.model)

    def completed(self, x: Floats) -> Floats:
        """Within the bounds, with the defined quantities computed from the rest."""
        x = np.clip(x, self.model.lower, self.model.upper)
        return self._definitions.settled(x) if self.model.defined else x

    def chained(self, at: Evaluation, duals: Floats) -> Floats:
        """With the duals of the defined quantities that make the Lagrangian the user's."""
        return self._definitions.chained_duals(self.evaluator, at, duals) if self.model.defined else duals

    def judge(
        self, point: Point, evaluation: Evaluation | None = None, enough: float = 0.0, curvature: Floats | None = None
    ) -> DetailedVerdict:
        """The point as it would be reported, and its residuals. An `evaluation` must be at `completed(point.x)`.

        Curvature can only lower the residuals, and costs four gradients. It is left out if they are at most `enough`
        without it, and one from a point nearby may be given.
        """
        model, x = self.model, self.completed(point.x)
        at = evaluation or self.evaluator.evaluate(x)
        with np.errstate(all="ignore"):
            duals = self.chained(at, signed(point.duals, model.row_lower, model.row_upper))
            gradient = self.evaluator.lagrangian_gradient(at, duals)
            bound_duals = np.where(gradient == 0, 0.0, signed(point.bound_duals, model.lower, model.upper))
            # A variable is optimal at a bound that an infinite slope presses it to.
            pressed = np.isinf(gradient) & (x == np.where(gradient > 0, model.lower, model.upper))
            point = Point(x, duals, np.where((model.lower == model.upper) | pressed, -gradient, bound_duals))
            judged = self.judged & ~pressed & ~(self.fixed & ~np.isfinite(gradient))
            verdict = self._measure(point, at, gradient, judged, curvature)
            if curvature is None and enough < verdict.residuals.error < math.inf and self.roles.is_nonlinear:
                verdict = self._measure(point, at, gradient, judged, self.curvature(point, gradient))
        return verdict

    def detailed(self, verdict: Verdict, enough: float = 0.0) -> DetailedVerdict:
        return verdict if isinstance(verdict, DetailedVerdict) else self.judge(verdict.point, enough=enough)

    def curvature(self, point: Point, gradient: Floats) -> Floats:
        def gradient_at(x: Floats) -> Floats:
            at = self.evaluator.evaluate(self.completed(x))
            return self.evaluator.lagrangian_gradient(at, self.chained(at, point.duals))

        sizes = np.where(self.judged & ~self.fixed, modest_magnitudes(self.roles, self.sizes, point.x), 0.0)
        return curvature_magnitudes(self.model, gradient_at, point.x, gradient, sizes)

    def _measure(
        self, point: Point, at: Evaluation, gradient: Floats, judged: Mask, curvature: Floats | None
    ) -> DetailedVerdict:
        model, pattern, x, slopes = self.model, self.evaluator.jacobian_pattern, point.x, finite_slopes(at)
        whole, named = model.whole, slice(model.row_count - model.defined)
        excess = row_violation(model, at.rows)[named]
        terms = violation_magnitudes(self.evaluator, self.sizes, x, at.rows, slopes)[named]
        violations = ratios(excess, terms)

        dual_sizes, bound_duals = np.abs(point.duals), np.where(judged, point.bound_duals, 0.0)
        own, of_duals = _finite(np.abs(at.gradient)), _finite(column_terms(self.evaluator, slopes, dual_sizes))
        parts = own + of_duals if curvature is None else own + of_duals + curvature
        magnitudes = magnitudes_at(self.evaluator, self.roles, self.sizes, x, at, slopes, parts * ~self.fixed)
        scale = parts + magnitudes.gradient_floor
        residual = np.where(judged, np.abs(gradient + bound_duals), 0.0)
        largest_term = whole.combined(_largest(own * magnitudes.variables), max)
        credit = DUAL_CREDIT * max(magnitudes.objective, largest_term, self.sizes.objective) / magnitudes.variables
        credited = np.minimum(scale, own + (0.0 if curvature is None else curvature) + credit)
        errors = ratios(residual, np.maximum(credited, np.minimum(np.abs(bound_duals), credit)))
        if model.cones is not None:
            errors = np.maximum(errors, ratios(_beyond_cones(model.cones, point), scale))

        # Complementarity: a dual times its distance, against the effect of the variables that it acts on. A distance
        # counts up to the quantity's own size, since a dual that is small enough may as well be zero.
        bound_sizes = np.abs(bound_duals)
        bound_rooms = rooms(bound_duals, x, model.lower, model.upper, ROUNDING * np.abs(x))
        row_rooms = rooms(point.duals, at.rows, model.row_lower, model.row_upper, ROUNDING * magnitudes.rows)
        row_rooms[model.row_lower == model.row_upper] = 0
        effects = scale * magnitudes.variables + magnitudes.least_effect
        shares = whole.by_row(pattern.times(slopes, np.where(self.fixed, 0.0, magnitudes.variables / effects)))
        of_bounds = ratios(bound_sizes * np.minimum(bound_rooms, magnitudes.variables), effects)
        of_rows = np.where(row_rooms != 0, dual_sizes * shares * np.minimum(row_rooms / magnitudes.rows, 1.0), 0.0)
        bound_gaps, row_gaps = bound_sizes * bound_rooms, dual_sizes * row_rooms
        gaps = float(bound_gaps[whole.own_variables].sum() + row_gaps[whole.own_rows].sum())
        # What curvature excuses in a variable must still cost the objective little: slope^2 / curvature.
        if curvature is not None:
            unexplained = np.maximum(residual - ROUNDING * parts, 0.0)
            costs = ratios(unexplained, scale) * ratios(curvature, scale) * unexplained
            gaps += float(costs[whole.own_variables] @ magnitudes.variables[whole.own_variables])
        uncertain = float(dual_sizes[named][whole.own_rows] @ _finite(excess)[whole.own_rows])
        gaps, uncertain = whole.combined(np.array([gaps, uncertain]), np.add).tolist()
        gap = gaps / self._objective_magnitude(at, magnitudes, gaps, uncertain)

        maxima = _Maxima(
            violation=_largest(violations),
            gradient=_largest(errors),
            products=max(_largest(of_bounds), _largest(of_rows)),
            excess=_largest(excess - np.minimum(ROUNDING * terms, _resolvable(model, at.rows)[named])),
            residual=_largest(residual),
            beyond_rounding=_largest(residual - ROUNDING * parts),
            gap=max(_largest(bound_gaps), _largest(row_gaps)),
            slope=max(1.0, _largest(own), _largest(dual_sizes)),
            effect=_largest(residual * magnitudes.variables),
        )
        most = _Maxima(*whole.combined(np.array(maxima), np.maximum).tolist())
        residuals = Residuals(
            objective=at.objective,
            violation=most.violation,
            stationarity=max(most.gradient, most.products),
            gap=math.inf if math.isnan(gap) else float(gap),
            excess=most.excess,
            dual_infeasibility=most.beyond_rounding,
            complementarity=most.gap,
            plain_stationarity=most.residual / most.slope,
            plain_stationarity_beyond_rounding=most.beyond_rounding / most.slope,
            gradient_error=most.gradient,
            plain_gap=gaps / max(1.0, abs(at.objective)),
            dual_effect=most.effect,
        )
        of_objective = magnitudes.objective, magnitudes.negligible_effect
        return DetailedVerdict(point, at.rows, residuals, self.sizes, *of_objective, magnitudes, violations, curvature)

    def _objective_magnitude(self, at: Evaluation, magnitudes: Magnitudes, gaps: float, uncertain: float) -> float:
        """Its own, unless the optimum may be zero. `uncertain` is what the violation may have gained."""
        own, offset = magnitudes.objective, self.model.offset
        value = at.objective if abs(at.objective) <= abs(at.objective - offset) else at.objective - offset
        least = max(own, NEGLIGIBLE * magnitudes.objective_terms)
        doubt = GAP_FACTOR * (uncertain + (value > 0) * gaps) + NEGLIGIBLE * magnitudes.objective_terms
        if own > doubt:
            return own
        return max(least, min(magnitudes.least_effect / GAP_FACTOR, self.sizes.objective))

    def worst_rows(self, verdict: Verdict, count: int = 3) -> str:
        """The most violated constraints, in words."""
        model, violations = self.model, np.nan_to_num(self.detailed(verdict).violations, nan=np.inf, posinf=np.inf)
        with np.errstate(invalid="ignore"):
            excess = np.nan_to_num(row_violation(model, verdict.rows), nan=np.inf, posinf=np.inf)
        least = max(100 * ROUNDING, NEGLIGIBLE * violations.max(initial=0.0, where=violations < np.inf))
        worst = [row for row in np.argsort(-violations, kind="stable")[:count] if violations[row] > least]
        return ", ".join(f"{name_of(model.row_names, row)} (by {excess[row]:.3g})" for row in worst)


def _beyond_cones(cones: Cones, point: Point) -> Floats:
    """At a norm's tip the lifted model is stationary for any u, so the duals y must also be a subgradient: |y| <= w.

    The norm's weight w follows from stationarity in t: w (1 + |u|^2) / 2 = y'u + |the dual of t >= 0|.
    """
    y, u, size = point.duals[cones.rows], point.x[cones.directions], len(point.x)
    balance = np.bincount(cones.radii, y * u, size) + np.abs(point.bound_duals)
    weights = 2 * balance / (1 + np.bincount(cones.radii, u * u, size))
    return np.maximum(np.sqrt(np.bincount(cones.radii, y * y, size)) - np.abs(weights), 0.0)


def _resolvable(model: Model, rows: Floats) -> Floats:
    """Rounding that swamps a constraint's bound excuses nothing: the point has drifted too far to tell."""
    bounds = np.abs(nearest_bounds(model, rows))
    return np.where(bounds > ROUNDING, NEAR_ZERO * bounds, np.inf)


def _finite(values: Floats) -> Floats:
    return values if np.isfinite(values.sum()) else np.where(np.isfinite(values), values, 0.0)


def _largest(values: Floats) -> float:
    """At least 0, and infinite if an entry is undefined."""
    found = float(values.max(initial=0.0))
    return math.inf if math.isnan(found) else found
