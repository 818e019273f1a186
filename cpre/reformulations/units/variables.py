"""Which variables are far from 1, and their units.

The evidence at a point can mislead: a coefficient that is rounding noise, or the tail of a bell curve in the data,
suggests any size at all. So a unit is taken only if the variables around it and the curvature agree.
"""

import math
from dataclasses import dataclass

import numpy as np

from cpre.arrays import Floats, Indices, Mask
from cpre.kernels import Evaluation, Evaluator
from cpre.model.whole import Whole
from cpre.native import native
from cpre.sparse.rows import connected, numbered, table_rows
from cpre.termination.magnitudes import finite_slopes, row_slopes
from cpre.termination.sizes import (
    SizeRange,
    displaced,
    evidence_from,
    objective_term,
    row_constants,
    scattered,
    size_range,
)


@dataclass(frozen=True)
class UnitRules:
    small: float = 1e-3
    large: float = 1e4
    large_without_start: float = 1e6  # a size that only derivatives suggest is less sure
    like_coefficients: float = 10.0  # two variables with a smaller ratio in one constraint share their unit
    spread: float = 1e3  # the most by which sizes in one unit, or two pieces of evidence, may differ and agree
    noise: float = 1e-14
    few: float = 0.01
    curvature_rounds: int = 16


RULES = UnitRules()
PROBE = 0.1  # of a variable's size


def variable_units(evaluator: Evaluator, x: Floats, at: Evaluation) -> tuple[Floats, Floats]:
    """The units, and the least size that any evidence suggests, which is NaN if there is none."""
    found, units = size_range(evaluator, x, at), np.ones(len(x))
    model, whole = evaluator.model, evaluator.model.whole
    if whole.any(steep := np.isnan(found.least) & (np.abs(at.gradient) > RULES.large_without_start)):
        lengths = _bending_lengths(evaluator, x, at, steep.astype(float))  # the objective is zero, and says no more
        found.least[steep & (lengths < np.inf)] = lengths[steep & (lengths < np.inf)]
    if not model.is_large and (flat := np.isnan(found.least) & (at.gradient == 0) & (model.lower < model.upper)).any():
        lengths = _bending_lengths(evaluator, x, at, RULES.small * flat)
        units = np.where(flat & (RULES.noise < lengths) & (lengths < RULES.small**2), lengths, 1.0)
        found.least[units < 1] = units[units < 1]
    may_be_large, may_be_small = whole.any(found.least > RULES.large), bool((found.least < RULES.small).any())
    if model.is_large:  # where a few small sizes are always found, and not worth the look
        may_be_small = whole.share_of_variables(found.middle < RULES.small) > RULES.few
    if not (may_be_large or may_be_small):
        return units, found.least
    shared = _shared_sizes(evaluator, x, at, found)
    least = np.where(np.isnan(found.least), shared.least, found.least)
    if may_be_small:
        units = np.fmin(_without_noise(_small_sizes(evaluator, x, at, found, shared), found, whole), units)
    if may_be_large:
        least, are_large = _large_sizes(evaluator, x, at, least, shared)
        units = np.where(are_large, least, units)
    return units, np.fmin(least, np.where(units < 1, units, np.nan))


def evident_sizes(evaluator: Evaluator, x: Floats, at: Evaluation, cautious: Floats) -> Floats:
    """A unit for every variable, however near to 1. The `cautious` one stands where there is no evidence."""
    found = size_range(evaluator, x, at)
    sizes = np.minimum(found.middle, RULES.spread * found.least)
    lengths = _bending_lengths(evaluator, x, at, np.nan_to_num(found.least))
    sizes = np.fmax(np.minimum(sizes, np.where(lengths > 0, lengths, np.inf)), np.abs(x))
    return np.where(_without_noise(sizes, found, evaluator.model.whole) > 0, sizes, cautious)


def _without_noise(sizes: Floats, found: SizeRange, whole: Whole) -> Floats:
    """NaN for what is zero but for rounding, beside the other variables. Modellers write 1e-20 for a start at zero."""
    middle = found.middle[whole.own_variables]
    return np.where(sizes < RULES.noise * whole.lower_median(middle[middle > 0]), np.nan, sizes)


def _small_sizes(evaluator: Evaluator, x: Floats, at: Evaluation, found: SizeRange, shared: SizeRange) -> Floats:
    """NaN for a variable that is not small. It is, if all that share its unit are, or if a function bends so fast."""
    sizes = np.where(np.isnan(found.middle), shared.middle, np.fmax(found.middle, shared.middle / RULES.spread))
    is_small = (shared.most < RULES.small) & (sizes > 0)
    if evaluator.model.whole.any(doubtful := is_small & (x == 0)):
        others = np.where(is_small, 0.0, np.fmax(np.abs(x), np.where(x == 0, shared.most, 0.0)))
        beside = evidence_from(evaluator, at, others, np.zeros(len(at.rows))).most
        is_small &= ~(doubtful & (beside > np.maximum(RULES.small, sizes * RULES.spread)))
    moved = np.where(found.least < RULES.small * RULES.spread**0.5, found.least, 0.0)
    lengths = np.fmax(_bending_lengths(evaluator, x, at, moved), np.abs(x))
    return np.fmin(np.where(is_small, sizes, np.nan), np.where(lengths < RULES.small, lengths, np.nan))


def _large_sizes(
    evaluator: Evaluator, x: Floats, at: Evaluation, least: Floats, shared: SizeRange
) -> tuple[Floats, Mask]:
    """The least sizes, less what is refuted, and which of them are large."""
    whole, unfounded = evaluator.model.whole, ~(least <= RULES.spread * np.abs(x))
    large = np.where(unfounded, RULES.large_without_start, RULES.large)
    least = np.fmax(np.minimum(least, RULES.spread * shared.least), np.where(x != 0, np.abs(x), np.nan))
    are_large = (np.abs(x) > large) | ((least > large) & (shared.least > large / RULES.like_coefficients))
    if whole.any(doubtful := are_large & unfounded):
        beside = evidence_from(evaluator, at, np.where(doubtful, 0.0, np.nan_to_num(least)), np.zeros(len(at.rows)))
        least = np.where(doubtful & (beside.least < least / RULES.spread**2), beside.least, least)
    for _ in range(RULES.curvature_rounds):
        if not (whole.any(doubtful := doubtful & (least > large)) and whole.any(bool(evaluator.model.families))):
            break
        sizes = np.where(doubtful, least, 0.0)
        lengths = _bending_lengths(evaluator, x, at, sizes)
        lengths = np.where(
            _overshoots(evaluator, x, at, sizes), np.minimum(lengths, PROBE * least / RULES.spread), lengths
        )
        doubtful &= lengths < least / RULES.spread
        least = np.where(doubtful, np.maximum(lengths, least / RULES.spread**3), least)  # an overflow gives length 0
    return least, are_large & (least > large)


def _overshoots(evaluator: Evaluator, x: Floats, at: Evaluation, sizes: Floats) -> Mask:
    """The variables of functions that a move by these sizes takes onto a plateau, or far beyond their own size."""
    model, pattern, found = evaluator.model, evaluator.jacobian_pattern, np.zeros(len(x), bool)
    there = evaluator.evaluate(displaced(model, x, PROBE * sizes * scattered(model, 0)))
    constants = row_constants(model, at)
    grown = (constants > 0) & (np.abs(there.rows - at.rows) > RULES.spread * constants)
    found[pattern.columns[grown[pattern.rows] | (RULES.spread * np.abs(there.jacobian) < np.abs(at.jacobian))]] = True
    return model.whole.by_variable(found, np.logical_or) | (RULES.spread * np.abs(there.gradient) < np.abs(at.gradient))


def _bending_lengths(evaluator: Evaluator, x: Floats, at: Evaluation, sizes: Floats) -> Floats:
    """How far a variable goes until curvature outweighs both the slope and a term of some function.

    That is max(|slope| / curvature, sqrt(term / curvature)), from a move by these sizes. Infinite where nothing bends.
    """
    model, pattern, lengths = evaluator.model, evaluator.jacobian_pattern, np.full(len(x), np.inf)
    if not model.whole.any(bool(model.families)):
        return lengths
    moved = displaced(model, x, PROBE * sizes * scattered(model, 0))
    there, moves = evaluator.evaluate(moved), np.abs(moved - x)

    terms = row_constants(model, at) / model.whole.by_row(pattern.sizes)
    shorten_lengths(pattern.starts, pattern.columns, at.jacobian, there.jacobian, terms, moves, lengths)
    model.whole.by_variable(lengths, np.minimum)
    starts, term = np.array([0, len(x)], np.int32), np.array([objective_term(model, at)])
    shorten_lengths(starts, numbered(len(x)), at.gradient, there.gradient, term, moves, lengths)
    return lengths


@native
def shorten_lengths(
    starts: Indices, columns: Indices, slopes: Floats, others: Floats, terms: Floats, moves: Floats, lengths: Floats
) -> None:
    """`others` are the slopes after the moves."""
    for row in range(len(terms)):
        for entry in range(starts[row], starts[row + 1]):
            slope, change, column = abs(slopes[entry]), abs(others[entry] - slopes[entry]), columns[entry]
            if moves[column] > 0 and slope < math.inf and slope + terms[row] > 0 and change != 0:
                curvature = (change if change < math.inf else math.inf) / moves[column]
                length = max(slope / curvature, math.sqrt(terms[row] / curvature))
                lengths[column] = min(lengths[column], length)


def _shared_sizes(evaluator: Evaluator, x: Floats, at: Evaluation, found: SizeRange) -> SizeRange:
    """Over the variables that share each one's unit: the geometric means, and the largest that one of them may be.

    Among n variables that start at zero, the evidence shows only differences. Those of second order add up n^2 times.
    """
    model, pattern, own = evaluator.model, evaluator.jacobian_pattern, evaluator.model.whole.own_variables
    pairs, free, size = np.repeat(pattern.columns, 2), model.lower < model.upper, len(x) + model.row_count
    slopes = np.where(free[pattern.columns], finite_slopes(at), 0.0)
    steepest = row_slopes(evaluator, slopes)
    pair_like_coefficients(pattern.starts, slopes, steepest, RULES.like_coefficients, len(x), pairs)
    groups, count = connected([table_rows(pairs.reshape(-1, 2), size)], size)
    labels, known, most = groups[: len(x)], (found.least > 0)[own], np.full(count, np.nan)
    logarithms = (np.log(each[own][known]) for each in (found.least, found.middle))
    least, middle = (np.bincount(labels[own][known], each, count).astype(float) for each in logarithms)
    members, zeros = (np.bincount(labels[own][each], minlength=count).astype(float) for each in (known, x[own] == 0))
    np.fmax.at(most, labels, found.middle)
    model.whole.by_group(groups, (least, middle, members, zeros, most), (*[np.add] * 4, np.fmax))
    most *= np.maximum(zeros, 1.0) ** 2
    return SizeRange(np.exp(least / members)[labels], np.exp(middle / members)[labels], most[labels])


@native
def pair_like_coefficients(
    starts: Indices, slopes: Floats, steepest: Floats, ratio: float, first_row: int, pairs: Indices
) -> None:
    """`pairs` holds each entry's variable twice.

    The second becomes the row if the entry is like the row's steepest, or else the last other one if that is alike.
    """
    for row in range(len(steepest)):
        last = starts[row]
        for entry in range(starts[row], starts[row + 1]):
            if steepest[row] < ratio * slopes[entry]:
                pairs[2 * entry + 1] = first_row + row
            else:
                if slopes[last] < ratio * slopes[entry] and slopes[entry] < ratio * slopes[last]:
                    pairs[2 * entry + 1] = pairs[2 * last]
                last = entry
