"""How large a model's quantities are, as far as a point, the bounds and the derivatives show it."""

import math
from dataclasses import dataclass

import numpy as np

from cpre.arrays import Floats, Indices
from cpre.kernels import Evaluation, Evaluator
from cpre.model import Model
from cpre.native import Record, native

NOISE = 1e-10
DISPLACEMENT = 0.1  # of the variables' sizes


class Evidence(Record):
    """For each variable, the sizes that functions suggest: the least, the most, and their count and logarithms' sum."""

    least: Floats
    most: Floats
    count: Floats
    logarithms: Floats


@dataclass(frozen=True, eq=False)
class SizeRange:
    """For each variable, the least, the geometric mean and the most of the evidence. NaN where there is none."""

    least: Floats
    middle: Floats
    most: Floats


def size_range(evaluator: Evaluator, x: Floats, at: Evaluation) -> SizeRange:
    """A function's evidence is the change of the variable that is worth one of its terms, on average.

    No size is below the variable's value or above its bounds. One that is tiny beside its bounds is noise.
    """
    model, magnitudes = evaluator.model, np.abs(x)
    with np.errstate(all="ignore"):
        found = evidence_from(evaluator, at, magnitudes, row_constants(model, at))
        columns = np.flatnonzero(at.gradient).astype(np.int32)
        starts, term = np.array([0, len(columns)], np.int32), np.array([objective_term(model, at)])
        collect_evidence(starts, columns, at.gradient[columns], term, found)
        reach = np.maximum(np.abs(model.lower), np.abs(model.upper))
        alone = np.where(magnitudes > 0, magnitudes, np.nan)
        least, middle, most = (
            np.where(found.count > 0, np.maximum(each, magnitudes), alone)
            for each in (found.least, np.exp(found.logarithms / found.count), found.most)
        )
        finite_reach = np.where(reach < np.inf, reach, np.nan)
        least, middle = (np.where(most < NOISE * finite_reach, np.nan, each) for each in (least, middle))
        return SizeRange(np.minimum(least, reach), np.fmin(middle, finite_reach), np.fmin(most, finite_reach))


def evidence_from(evaluator: Evaluator, at: Evaluation, sizes: Floats, constants: Floats) -> Evidence:
    """What the constraints' terms say if the variables have these sizes. Infinite and 0 where they say nothing."""
    pattern, found = evaluator.jacobian_pattern, Evidence(np.full(len(sizes), np.inf), *np.zeros((3, len(sizes))))
    whole, (sums, counts) = evaluator.model.whole, np.zeros((2, len(constants)))
    sums[whole.own_rows] = constants[whole.own_rows]
    add_terms(pattern.starts, pattern.columns, at.jacobian, sizes, sums, counts)
    terms = whole.by_row(sums) / np.maximum(whole.by_row(counts), 1)
    collect_evidence(pattern.starts, pattern.columns, at.jacobian, terms, found)
    whole.by_variable(found.least, np.minimum)
    whole.by_variable(found.most, np.maximum)
    whole.by_variable(found.count)
    whole.by_variable(found.logarithms)
    return found


def row_constants(model: Model, at: Evaluation) -> Floats:
    return np.fmax(np.abs(nearest_bounds(model, at.rows)), np.abs(at.rows))


def objective_term(model: Model, at: Evaluation) -> float:
    count = model.whole.total(int(np.count_nonzero(at.gradient[model.whole.own_variables])))
    return abs(at.objective - model.offset) / max(count, 1)


def nearest_bounds(model: Model, rows: Floats) -> Floats:
    """Of each constraint to its value; 0 if it has none."""
    with np.errstate(invalid="ignore"):
        nearest = np.where(rows - model.row_lower < model.row_upper - rows, model.row_lower, model.row_upper)
    return np.where(np.isfinite(nearest), nearest, 0.0)


@native
def add_terms(starts: Indices, columns: Indices, slopes: Floats, x: Floats, sums: Floats, counts: Floats) -> None:
    for row in range(len(sums)):
        size, count = sums[row], 0
        for entry in range(starts[row], starts[row + 1]):
            term = abs(slopes[entry]) * x[columns[entry]]
            if 0 < term < math.inf:
                size, count = size + term, count + 1
        sums[row], counts[row] = size, count


@native
def collect_evidence(starts: Indices, columns: Indices, slopes: Floats, terms: Floats, found: Evidence) -> None:
    for row in range(len(terms)):
        for entry in range(starts[row], starts[row + 1]):
            change, column = terms[row] / abs(slopes[entry]), columns[entry]
            if 0 < change < math.inf:
                found.least[column] = min(found.least[column], change)
                found.most[column] = max(found.most[column], change)
                found.count[column] += 1
                found.logarithms[column] += math.log(change)


def beside(model: Model, x: Floats, sizes: Floats) -> Floats:
    """A point nearby, where functions that vanish at x show their size."""
    return displaced(model, x, DISPLACEMENT * np.maximum(sizes, np.abs(x)) * scattered(model, 0))


def displaced(model: Model, x: Floats, moves: Floats) -> Floats:
    """Each variable moved by its entry, or the other way if a bound leaves far more room there."""
    displace(np.ascontiguousarray(x), moves, model.lower, model.upper, found := np.empty(len(x)))
    return found


@native
def displace(x: Floats, moves: Floats, lower: Floats, upper: Floats, found: Floats) -> None:
    for entry in range(len(x)):
        forward = _clipped(x[entry] + moves[entry], lower[entry], upper[entry])
        backward = _clipped(x[entry] - moves[entry], lower[entry], upper[entry])
        found[entry] = forward if 2 * abs(forward - x[entry]) >= abs(backward - x[entry]) else backward


@native
def _clipped(value: float, lower: float, upper: float) -> float:
    """NaN stays."""
    value = lower if value < lower else value
    return upper if value > upper else value


def scattered(model: Model, draw: int) -> Floats:
    """A fixed number for each variable, of either sign and 0.5 to 1 in size. numpy.random is slow to import."""
    scatter(draw, model.whole.variable_numbers, found := np.empty(model.variable_count))
    return found


@native
def scatter(draw: int, numbers: Indices, found: Floats) -> None:
    """By the mixing of SplitMix64. Its constants are written with a sign, and the masks make the shifts logical."""
    for entry in range(len(found)):
        bits = ((numbers[entry] if len(numbers) else entry) + 1 + (draw << 32)) * -0x61C8864680B583EB
        bits = (bits ^ ((bits >> 30) & ((1 << 34) - 1))) * -0x40A7B892E31B1A47
        bits = (bits ^ ((bits >> 30) & ((1 << 34) - 1))) * -0x6B2FB644ECCEEE15
        uniform = ((bits >> 11) & ((1 << 53) - 1)) / (1 << 53) - 0.5
        found[entry] = uniform + (0.5 if uniform >= 0 else -0.5)
