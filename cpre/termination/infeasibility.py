"""Evidence that no point nearby is feasible: a violated combination of constraints that no variable can lower.

With linear constraints that is Farkas's lemma, and holds for all points.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cpre.arrays import Floats, Indices, Mask, largest
from cpre.kernels import Evaluation
from cpre.termination.magnitudes import ROUNDING, finite_slopes, row_terms, variable_magnitudes
from cpre.termination.newton_system import EXACT, NewtonSystem
from cpre.termination.optimality import OptimalityTest
from cpre.termination.sizes import displaced, scattered
from cpre.termination.violation import row_violation

CUTOFFS = (1e-3, 1e-6, 1e-9, 0.0)  # of the largest multiplier: an interior point method leaves noise on every row
NEARLY_CANCELLED = 1e-3  # of the magnitudes that make up a variable's slope
CANCELLED, STATIONARY = 1e-10, 1e-5  # the same, for linear and for nonlinear variables
BALANCING_ROUNDS, SOFTNESS = 6, (STATIONARY / 10) ** 2
REMOVABLE = 0.5  # of the combination's violation, by linear variables; the rest then proves it
STRETCHES = 10.0 ** np.arange(-5, 31)  # of a nonlinear variable's size
FLAT = 1e-4  # of a constraint's violation: the most that a move by the variable's size changes it, to first order
NUDGE, DRAWS, DOUBLINGS = 0.2, 3, 45  # the first is of the variables' sizes


@dataclass(frozen=True, eq=False)
class Certificate:
    """multipliers'(c - its bounds) is positive at x, and the variables' slopes in it vanish or press on a bound."""

    x: Floats
    at: Evaluation
    multipliers: Floats
    cancelled: Mask  # the variables whose slopes in the constraints cancel
    stationary: Mask  # those at a minimum of the combination, away from their bounds


def find_certificate(test: OptimalityTest, x: Floats, guesses: Iterable[Floats]) -> Certificate | None:
    """From guesses of the multipliers, such as the duals at a minimum of the violation."""
    with np.errstate(all="ignore"):
        search = _Search(test, test.completed(x))
        candidates = (candidate for guess in guesses for candidate in search.cleaned(guess))
        found = next(filter(None, map(search.certificate, candidates)), None)
        # The violation is also stationary where it is at a maximum, or on a plateau.
        if found and test.roles.nonlinear_rows[found.multipliers != 0].any():
            trial = off_flat_rows(test, search.x)
            return None if trial is not None and search.is_lower(found.multipliers, trial) else found
        return found


class _Search:
    def __init__(self, test: OptimalityTest, x: Floats) -> None:
        self.test, self.model, self.pattern, self.x = test, test.model, test.evaluator.jacobian_pattern, x
        self.at, self.sizes = test.evaluator.evaluate(x), variable_magnitudes(test.sizes, x)
        self.slopes = finite_slopes(self.at)
        self.movable = self.model.lower < self.model.upper

    @cached_property
    def _system(self) -> NewtonSystem:
        return NewtonSystem(self.test.evaluator, with_hessian=False)

    def _bounds(self, multipliers: Floats) -> Floats:
        return np.where(multipliers > 0, self.model.row_upper, self.model.row_lower)

    def _signed(self, multipliers: Floats) -> Floats:
        return np.where(np.isfinite(self._bounds(multipliers) + multipliers + self.at.rows), multipliers, 0.0)

    def _value(self, multipliers: Floats, rows: Floats) -> float:
        used = multipliers != 0
        return float(multipliers[used] @ (rows - self._bounds(multipliers))[used])

    def is_lower(self, multipliers: Floats, x: Floats) -> bool:
        here, there = (self._value(multipliers, rows) for rows in (self.at.rows, self.test.evaluator.values(x)[1]))
        return there < (1 - STATIONARY) * here

    def _slopes(self, multipliers: Floats) -> tuple[Floats, Floats]:
        """The combination's gradient, and the magnitudes that make it up."""
        gradient = np.where(self.movable, self.pattern.transposed_times(self.at.jacobian, multipliers), 0.0)
        return gradient, self.pattern.transposed_times(self.slopes, np.abs(multipliers))

    def cleaned(self, guess: Floats) -> Iterator[Floats]:
        guess, kept = self._signed(guess), -1
        row_sizes = row_terms(self.test.evaluator, self.slopes, self.sizes) + row_violation(self.model, self.at.rows)
        weights = np.nan_to_num(np.abs(guess) * row_sizes)
        for cutoff in CUTOFFS:
            chosen = weights > cutoff * largest(weights)
            if kept < (kept := int(chosen.sum())) and kept:
                yield np.where(chosen, guess, 0.0)
        if kept > 0:
            yield self._balanced(guess)

    def _balanced(self, multipliers: Floats) -> Floats:
        """With the least relative change that nearly cancels the slopes of all variables away from their bounds.

        That removes noise. Where the slopes cannot cancel, as along a chain of growing variables, it removes all.
        """
        model, x = self.model, self.x
        inside = np.minimum(x - model.lower, model.upper - x) > NEARLY_CANCELLED * self.sizes
        for _ in range(BALANCING_ROUNDS):
            gradient, parts = self._slopes(multipliers)
            chosen = (parts > 0) & (inside | np.isinf(np.where(gradient > 0, model.lower, model.upper)))
            is_far = (np.abs(gradient) * self.sizes)[chosen].sum() > self._value(multipliers, self.at.rows)
            if is_far or not (np.abs(gradient) > STATIONARY * parts)[chosen].any():
                break
            multipliers = self._cancelling(multipliers, gradient, np.where(chosen, 1 / parts, 0.0), SOFTNESS)
        return multipliers

    def _cancelling(self, multipliers: Floats, gradient: Floats, weights: Floats, softness: float) -> Floats:
        """Minimises |change / multipliers|^2 + |weights * slopes|^2 / softness."""
        self._system.assemble(0.0, self.at.jacobian, weights, np.abs(multipliers))
        self._system.factorise(softness, 1.0)
        changed = self._signed(multipliers + self._system.solve(-gradient, 0.0)[1])
        return np.where(np.abs(changed) > STATIONARY * np.abs(multipliers), changed, 0.0)

    def _polished(self, multipliers: Floats, linear: Mask) -> Floats:
        """With the least relative change that makes nearly cancelled slopes cancel."""
        for _ in range(3):
            gradient, parts = self._slopes(multipliers)
            chosen = linear & self.movable & (np.abs(gradient) < NEARLY_CANCELLED * parts)
            if not (np.abs(gradient) > CANCELLED * parts)[chosen].any():
                break
            multipliers = self._cancelling(multipliers, gradient, np.where(chosen, 1 / parts, 0.0), EXACT)
        return multipliers

    def certificate(self, multipliers: Floats) -> Certificate | None:
        model, x, linear = self.model, self.x, np.ones(len(self.x), bool)
        for family in model.families:
            linear[family.variables[np.append(multipliers, 0)[family.rows] != 0]] = False
        multipliers = self._polished(multipliers, linear)
        gradient, parts = self._slopes(multipliers)
        value = self._value(multipliers, self.at.rows)
        cancelled = np.abs(gradient) <= np.where(linear, CANCELLED, STATIONARY) * parts
        room = np.where(gradient > 0, x - model.lower, model.upper - x)
        gains = np.where(room > 0, np.abs(gradient) * np.where(cancelled, np.minimum(room, self.sizes), room), 0.0)
        curved = ~linear & ~cancelled & ~(gains <= STATIONARY * value)
        removable = gains[~curved].sum() + ROUNDING * (parts @ np.abs(x))
        if not removable < REMOVABLE * value or self._falls(multipliers, np.where(curved, -np.sign(gradient), 0.0)):
            return None
        stationary = ~linear & ~cancelled & (room > NEARLY_CANCELLED * self.sizes)
        return Certificate(x, self.at, multipliers, cancelled & self.movable, stationary)

    def _falls(self, multipliers: Floats, directions: Floats) -> bool:
        """Whether the combination falls as each variable moves downhill until its slope turns."""
        model, evaluator, x = self.model, self.test.evaluator, self.x
        least = (1 - NEARLY_CANCELLED) * self._value(multipliers, self.at.rows)
        for stretch in STRETCHES:
            if not directions.any():
                break
            trial = np.where(directions != 0, self.x + stretch * self.sizes * directions, x)
            at = evaluator.evaluate(trial := np.clip(trial, model.lower, model.upper))
            if self._value(multipliers, at.rows) < least:
                return True
            downhill = self.pattern.transposed_times(at.jacobian, multipliers) * directions < 0
            directions, x = np.where(downhill & (trial != x), directions, 0.0), np.where(downhill, trial, x)
        return False


def off_flat_rows(test: OptimalityTest, x: Floats) -> Floats | None:
    """A point with less violation, if violated constraints are flat in some variables, as x^2 = 1 is at 0."""
    model, pattern, at = test.model, test.evaluator.jacobian_pattern, test.evaluator.evaluate(x)
    with np.errstate(all="ignore"):
        excess, sizes = row_violation(model, at.rows), np.maximum(np.abs(x), test.sizes.variables)
        entries = np.abs(at.jacobian) * sizes[pattern.columns] < FLAT * excess[pattern.rows]
        entries &= (test.roles.nonlinear & ~test.fixed)[pattern.columns] & test.roles.nonlinear_rows[pattern.rows]
        flat, rows = np.zeros(len(x), bool), np.unique(pattern.rows[entries])
        flat[pattern.columns[entries]] = True
        draws = [scattered(model, draw) for draw in range(DRAWS * flat.any())]
        for moves in (*map(np.abs, draws[:1]), *map(np.negative, map(np.abs, draws[:1])), *draws):
            if (trial := _least_violated_along(test, x, flat * sizes * moves, rows, excess[rows])) is not None:
                return trial
    return None


def _least_violated_along(
    test: OptimalityTest, x: Floats, moves: Floats, rows: Indices, excess: Floats
) -> Floats | None:
    """The sizes say little where a row is flat, so the move is halved or doubled for as long as that does no harm."""

    def at(length: float) -> tuple[float, Floats]:
        trial = test.completed(displaced(test.model, x, length * moves))
        shares = row_violation(test.model, test.evaluator.values(trial)[1])[rows] / excess
        return float(np.nan_to_num(shares, nan=np.inf).mean()), trial

    best = first = at(NUDGE)
    for factor in (2.0, 0.5):
        before = first[0]
        for power in range(1, DOUBLINGS):
            found = at(NUDGE * factor**power)
            if found[0] > before + CANCELLED or (factor < 1 and abs(found[0] - 1) < CANCELLED):
                break
            best, before = min(best, found, key=lambda each: each[0]), found[0]
            if before == 0:
                break
    return best[1] if best[0] < 1 - CANCELLED else None
