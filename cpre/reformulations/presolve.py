"""Remove variables that can take one value and constraints on at most one variable, and put them back."""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cpre.arrays import Floats, Indices, Mask, indices_of
from cpre.kernels import Evaluation, Evaluator, Pattern, Restriction
from cpre.model import Model, Point
from cpre.model.names import name_of
from cpre.model.parts import in_rows, on_variables, terms_with
from cpre.native import native
from cpre.termination.stopping import Stop
from cpre.termination.violation import signed_violation

ROUNDS = 8  # each reads the whole Jacobian, and a chain of equations could ask for one a variable
FORCING = 1e-15  # of a row's terms: how near to its bound its extreme value must come


@dataclass(frozen=True)
class _Entries:
    """Entries `coefficient * variable` of removed rows."""

    side: float
    rows: Indices
    variables: Indices
    coefficients: Floats

    def move_duals_to_bounds(self, duals: Floats, bound_duals: Floats) -> None:
        """Nothing, where the variables are gone too."""


class _Singletons(_Entries):
    """Each row became its variable's lower (side -1) or upper (side +1) bound."""

    def move_duals_to_bounds(self, duals: Floats, bound_duals: Floats) -> None:
        moved = duals[self.rows] * self.coefficients
        bound_duals[self.variables] += np.where(moved * self.side > 0, moved, 0.0)

    def move_duals_to_rows(self, duals: Floats, bound_duals: Floats) -> None:
        own = bound_duals[self.variables]
        binding = (own * self.side > 0) & np.isfinite(own)
        duals[self.rows[binding]] += own[binding] / self.coefficients[binding]
        bound_duals[self.variables[binding]] = 0


class _Forcing(_Entries):
    """Each row reaches its lower (side -1) or upper (side +1) bound only with all its variables at theirs."""

    def move_duals_to_rows(self, duals: Floats, bound_duals: Floats) -> None:
        """The least dual of the row that gives all those of its variables the right sign."""
        needed, least = self.side * bound_duals[self.variables] / self.coefficients, np.zeros(len(duals))
        np.maximum.at(least, self.rows, np.where(np.isfinite(needed), needed, 0.0))
        duals += self.side * least
        np.subtract.at(bound_duals, self.variables, self.side * least[self.rows] * self.coefficients)


def check_bounds(model: Model) -> None:
    for kind, lower, upper, names in (
        ("Variable", model.lower, model.upper, model.variable_names),
        ("Constraint", model.row_lower, model.row_upper, model.row_names),
    ):
        for entry in np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf))[:1]:
            raise CrossedBounds(kind, name_of(names, entry), lower[entry], upper[entry])


class CrossedBounds(Stop):
    def __init__(self, kind: str, name: str, lower: float, upper: float) -> None:
        limits = f"at least {lower:.17g} and at most {upper:.17g}"
        super().__init__("infeasible", f"{kind} {name} has crossed bounds: it must be {limits}.")
        self.name = name


class Presolved:
    """`evaluator` is that of the smaller model. Fixed variables always go, constraints only if `thorough`.

    A constraint without a free variable goes even if it is violated. `constant_violation` says by how much.
    """

    def __init__(self, original: Evaluator, thorough: bool = True) -> None:
        self.original, model = original, original.model
        self.lower, self.upper = model.lower, model.upper  # each change makes new ones
        self.active = np.isfinite(model.row_lower) | np.isfinite(model.row_upper)
        self.constant_violation = np.zeros(model.row_count)
        self.rounds: list[list[_Singletons] | list[_Forcing]] = []
        for remaining in reversed(range(ROUNDS * thorough)):
            if not self._reduce(may_force=remaining > 0):
                break
        if thorough:
            self._fix_unused_variables()
        original.fixed = self.lower == self.upper
        has_duals_to_recover = self.rounds and original.fixed.any()
        self._of_fixed = self._evaluator_for(on_variables, original.fixed) if has_duals_to_recover else None
        self.variables, self.rows = indices_of(self.lower < self.upper), indices_of(self.active)
        self.changed = len(self.variables) < model.variable_count or len(self.rows) < model.row_count
        if self.changed:
            self.evaluator = Evaluator(smaller_model(model, self.lower, self.upper, self.active))
        else:
            self.evaluator = Evaluator(replace(model, defined=0)) if model.defined else original

    @property
    def model(self) -> Model:
        return self.evaluator.model

    def with_own_evaluators(self) -> "Presolved":
        """For another thread, since an evaluator has scratch space."""
        other = copy(self)
        other.original = Evaluator(self.original.model, self.original.fixed)
        other._of_fixed = self._of_fixed and Evaluator(self._of_fixed.model, self.original.fixed)
        return other

    def _fix_unused_variables(self) -> None:
        """At their start. A barrier would drive them away from their bounds, and free ones make a matrix singular."""
        model = self.original.model
        unused = model.cost == 0
        for used in (model.linear.columns, *(family.variables for family in model.families)):
            unused[used] = False
        if unused.any():
            self._fix(indices_of(unused), np.clip(model.start, self.lower, self.upper)[unused])

    def _fix(self, variables: Indices, values: Floats) -> None:
        self.lower, self.upper = self.lower.copy(), self.upper.copy()
        self.lower[variables] = self.upper[variables] = values

    def _reduce(self, may_force: bool) -> bool:
        """One round. True if it fixed variables, which may shorten more rows."""
        free = self.lower < self.upper
        if not self.active.any():
            return False
        if not (rows := self._linear_rows(free)).any():
            return False
        self.original.fixed = ~free
        evaluator = self._evaluator_for(in_rows, rows)
        at, pattern = evaluator.evaluate(np.where(free, 0.0, self.lower)), evaluator.jacobian_pattern
        self._remove_short_rows(rows, free, at, pattern)
        if may_force and np.array_equal(free, self.lower < self.upper):
            self._fix_forced_variables(rows & self.active, free, at, pattern)
        return not np.array_equal(free, self.lower < self.upper)

    def _linear_rows(self, free: Mask) -> Mask:
        """The user's rows that are still there, and linear in the free variables."""
        model, rows = self.original.model, np.append(self.active, False)
        rows[model.row_count - model.defined :] = False
        for family in model.families:
            rows[family.rows[terms_with(family, free)]] = False
        return rows[:-1]

    def _evaluator_for(self, part: Callable[[Model, Mask], Model], entries: Mask) -> Evaluator:
        """One that is right for these rows or variables. A large model's leaves out the other terms."""
        model = self.original.model
        return Evaluator(part(model, entries), self.original.fixed) if model.is_large else self.original

    def _remove_short_rows(self, linear: Mask, free: Mask, at: Evaluation, pattern: Pattern) -> None:
        model = self.original.model
        lengths = np.diff(pattern.starts) if free.all() else pattern.times(np.ones(len(pattern)), free.astype(float))
        if not (short := linear & (lengths <= 1)).any():
            return
        entries = indices_of(short[pattern.rows] & free[pattern.columns] & (at.jacobian != 0))
        short[pattern.rows[entries]] = False
        constant = indices_of(short & np.isfinite(at.rows))
        self.constant_violation[constant] = signed_violation(at.rows, model.row_lower, model.row_upper)[constant]
        self.active[constant] = False
        entries = entries[pattern.columns[entries] < model.variable_count - model.defined]
        self._tighten(pattern.rows[entries], pattern.columns[entries], at.jacobian[entries], at.rows)

    def _tighten(self, rows: Indices, variables: Indices, coefficients: Floats, constants: Floats) -> None:
        model = self.original.model
        with np.errstate(all="ignore"):
            ends = [(bound[rows] - constants[rows]) / coefficients for bound in (model.row_lower, model.row_upper)]
        least, most = np.minimum(*ends), np.maximum(*ends)
        lower, upper = self.lower.copy(), self.upper.copy()
        np.fmax.at(lower, variables, least)
        np.fmin.at(upper, variables, most)
        # Where bounds cross, perhaps only by rounding, the rows stay and the method decides.
        sound = (lower[variables] <= upper[variables]) & np.isfinite(constants[rows] + coefficients)
        sound &= (lower[variables] < np.inf) & (upper[variables] > -np.inf)
        made, self.lower, self.upper = [], self.lower.copy(), self.upper.copy()
        for side, own, implied, tightest in ((-1.0, self.lower, least, lower), (1.0, self.upper, most, upper)):
            decisive = np.flatnonzero(sound & (implied == tightest[variables]) & (implied != own[variables]))
            decisive = decisive[np.unique(variables[decisive], return_index=True)[1]]
            own[variables[decisive]] = implied[decisive]
            made.append(_Singletons(side, rows[decisive], variables[decisive], coefficients[decisive]))
        self.rounds.append(made)
        self.active[rows[sound & ~self._is_spared(rows, variables, made)]] = False

    def _is_spared(self, rows: Indices, variables: Indices, made: list[_Singletons]) -> Mask:
        """A small model keeps the rows that add nothing to a bound, and so IPOPT's path and its local optimum."""
        if self.original.model.is_large:
            return np.zeros(len(rows), bool)
        return ~np.isin(rows, np.concatenate([each.rows for each in made])) & (self.lower < self.upper)[variables]

    def _fix_forced_variables(self, linear: Mask, free: Mask, at: Evaluation, pattern: Pattern) -> None:
        """Their rows stay for the next round, which finds them constant."""
        model, made = self.original.model, []
        lower, upper, forcing = self.lower, self.upper, np.empty(model.row_count, bool)
        for side, bounds in ((-1.0, model.row_lower), (1.0, model.row_upper)):
            with np.errstate(invalid="ignore"):
                room = side * (bounds - at.rows)
            find_forcing_rows(pattern.starts, pattern.columns, at.jacobian, side, lower, upper, room, forcing)
            if (rows := forcing & linear).any():
                entries = indices_of(rows[pattern.rows] & free[pattern.columns] & (at.jacobian != 0))
                variables, coefficients = pattern.columns[entries], at.jacobian[entries]
                self._fix(variables, np.where(side * coefficients > 0, lower[variables], upper[variables]))
                made.append(_Forcing(side, pattern.rows[entries], variables, coefficients))
        if made:
            self.rounds.append(made)

    def within_bounds(self, x: Floats) -> Floats:
        """A copy only if need be."""
        return np.clip(x, self.lower, self.upper) if (x < self.lower).any() or (x > self.upper).any() else x

    def apply(self, point: Point) -> Point:
        if not (self.changed or self.rounds):
            return replace(point, x=self.within_bounds(point.x), added=None)
        bound_duals = point.bound_duals.copy()
        for made in self.rounds:
            for entries in made:
                entries.move_duals_to_bounds(point.duals, bound_duals)
        x = self.within_bounds(point.x)
        return Point(x[self.variables], point.duals[self.rows], bound_duals[self.variables])

    def invert(self, point: Point) -> Point:
        if not self.changed:
            return point
        model = self.original.model
        x, duals, bound_duals = self.lower.copy(), np.zeros(model.row_count), np.zeros(model.variable_count)
        x[self.variables], duals[self.rows], bound_duals[self.variables] = point.x, point.duals, point.bound_duals
        x, evaluator = np.clip(x, self.lower, self.upper), self._of_fixed
        gradient_for = partial(evaluator.lagrangian_gradient, evaluator.evaluate(x)) if evaluator else None
        self._recover_duals(gradient_for, self.original.fixed, duals, bound_duals)
        return Point(x, duals, bound_duals)

    def completed_multipliers(self, x: Floats, multipliers: Floats) -> Floats:
        """Those of a combination of the original's constraints, with the removed rows whose bounds it presses on."""
        at, multipliers = self.original.evaluate(x), multipliers.copy()
        gradient_for = partial(self.original.lagrangian_gradient, replace(at, gradient=0 * x))
        self._recover_duals(gradient_for, np.ones(len(x), bool), multipliers, np.zeros(len(x)))
        return multipliers

    def _recover_duals(
        self, gradient_for: Callable[[Floats], Floats] | None, balanced: Mask, duals: Floats, bound_duals: Floats
    ) -> None:
        with np.errstate(all="ignore"):
            for made in reversed(self.rounds):
                if gradient_for is not None:  # later rounds' rows hold variables that earlier ones fixed
                    bound_duals[balanced] = -gradient_for(duals)[balanced]
                for entries in made:
                    entries.move_duals_to_rows(duals, bound_duals)


def smaller_model(model: Model, lower: Floats, upper: Floats, active: Mask) -> Model:
    """With these bounds and rows, and without the variables that the bounds fix."""
    tightened = replace(model, lower=lower, upper=upper)
    restriction = Restriction(tightened, indices_of(lower < upper), indices_of(active), held_at=lower)
    return replace(restriction.model, offset=restriction.dropped_objective(lower))


@native
def find_forcing_rows(
    starts: Indices,
    columns: Indices,
    slopes: Floats,
    side: float,
    lower: Floats,
    upper: Floats,
    room: Floats,
    forcing: Mask,
) -> None:
    """The rows in which the least that the free variables can add, towards this side, uses up the room."""
    for row in range(len(room)):
        least, size = 0.0, abs(room[row])
        for entry in range(starts[row], starts[row + 1]):
            slope, column = side * slopes[entry], columns[entry]
            if not size < math.inf:
                break
            if slope != 0 and lower[column] < upper[column]:
                term = slope * (lower[column] if slope > 0 else upper[column])
                least, size = least + term, size + abs(term)
        forcing[row] = size < math.inf and abs(least - room[row]) <= FORCING * size
