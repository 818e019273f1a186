"""The units in which a model is solved, and the typical sizes by which its points are judged.

A quantity keeps the user's unit unless all evidence says that it is far from 1. So a well-scaled model is left alone.
"""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from cpre.arrays import Floats, Indices, largest, lower_median
from cpre.kernels import Evaluation, Evaluator
from cpre.model import Model, Sizes
from cpre.native import native
from cpre.reformulations.units.variables import evident_sizes, variable_units
from cpre.termination.sizes import beside, nearest_bounds

SWEEPS = 10  # of bound propagation, forwards and backwards in turn
LEAST_TYPICAL = 1e-6  # of its unit; evidence below that may be noise
SMALL, STEEP = 1e-3, 1e6  # a function with values and slopes below the one, or a slope above the other, is scaled
BADLY_SCALED = 0.2  # if this share of the variables is far from 1, the user's units are not worth keeping at all
SCALED_SLOPE = 100.0  # of a function that was too steep

# Which units are changed besides the stated ones: none, those that are far from 1, or all.
Rule: TypeAlias = Literal["stated", "cautious", "thorough"]


@dataclass(frozen=True, eq=False)
class Scales:
    units: Sizes
    typical: Sizes


def scales_at(evaluator: Evaluator, x: Floats, use_stated: bool, rule: Rule) -> Scales:
    model, at = evaluator.model, evaluator.evaluate(x)
    stated = _stated(model, use_stated)
    with np.errstate(all="ignore"):
        variables, least = variable_units(evaluator, x, at)
        typical = np.clip(_or(least, variables), LEAST_TYPICAL * variables, variables)
        typical = 10.0 ** np.floor(np.log10(_or(stated.variables, typical)) + 0.01)  # a report stores them
        # Equations alone need no scaling for Newton's method, and a trace that starts tiny often has to grow.
        if not model.has_objective and np.median(variables) >= 1 and rule != "thorough":
            variables = np.maximum(variables, 1.0)
        changed = np.count_nonzero((variables != 1) & np.isnan(stated.variables))
        if thorough := rule == "thorough" or (rule == "cautious" and changed > BADLY_SCALED * len(x)):
            variables = evident_sizes(evaluator, x, at, variables)
        variables = _or(stated.variables, variables)
        slopes, sizes = _function_sizes(evaluator, at, variables)
        if (sizes[:-1] < SMALL).any() or sizes[-1] < 1:
            nearby = _function_sizes(evaluator, evaluator.evaluate(beside(model, x, typical)), variables)[1]
            sizes = np.fmax(sizes, np.where(nearby < np.inf, nearby, 0.0))
        steep, small = (slopes > STEEP) & (slopes < np.inf), (sizes > 0) & (sizes < SMALL)
        functions = np.where(steep, slopes / SCALED_SLOPE, np.where(small, sizes, 1.0))
        if thorough:
            functions = np.where((slopes > 0) & (slopes < np.inf), np.maximum(slopes, SMALL * sizes), functions)
    if rule == "stated":
        variables, functions = _or(stated.variables, 1.0), np.ones(len(functions))
    functions = _powers_of_two(_or(np.append(stated.rows, stated.objective), functions))
    objective = stated.objective if stated.objective > 0 else min(1.0, sizes[-1] or 1.0)
    units = Sizes(_powers_of_two(variables), functions[:-1], float(functions[-1]))
    return Scales(units, Sizes(typical, stated.rows, float(objective)))


def _stated(model: Model, used: bool) -> Sizes:
    variables, rows = np.full(model.variable_count, np.nan), np.full(model.row_count, np.nan)
    if not used or (stated := model.stated_sizes) is None:
        return Sizes(variables, rows, math.nan)
    variables[: len(stated.variables)], rows[: len(stated.rows)] = stated.variables, stated.rows
    return Sizes(variables, rows, stated.objective)


def _or(values: Floats, others: Floats | float) -> Floats:
    return np.where(np.isnan(values), others, values)


def _powers_of_two(values: Floats) -> Floats:
    changed = values != 1
    values[changed] = np.exp2(np.round(np.log2(np.clip(values[changed], 1e-100, 1e100))))
    return values


def _function_sizes(evaluator: Evaluator, at: Evaluation, units: Floats) -> tuple[Floats, Floats]:
    """The slopes of the constraints and then of the objective, and the larger of those and their values.

    The objective's slope is the lower median, so that one large price does not shrink all the rest.
    """
    model, pattern = evaluator.model, evaluator.jacobian_pattern
    units = np.where(model.lower < model.upper, units, 0.0)
    slopes, gradient = pattern.largest_by_row(at.jacobian * units[pattern.columns]), np.abs(at.gradient * units)
    steepest, median = largest(gradient), lower_median(gradient[gradient > 0])
    values = np.fmax(np.abs(at.rows - model.row_offset), np.abs(nearest_bounds(model, at.rows) - model.row_offset))
    sizes = np.fmax(np.append(slopes, steepest), np.append(values, abs(at.objective - model.offset)))
    return np.append(slopes, median), sizes


def within_implied_bounds(evaluator: Evaluator, x: Floats) -> Floats:
    """The nearest point within the bounds that the linear constraints imply, which along a chain can be far away."""
    model, pattern, at = evaluator.model, evaluator.jacobian_pattern, evaluator.evaluate(x)
    linear = np.ones(model.row_count + 1, bool)
    for family in model.families:
        linear[family.rows] = False
    rows, lower, upper = np.flatnonzero(linear[:-1]).astype(np.int32), model.lower.copy(), model.upper.copy()
    least, most = model.row_lower - model.row_offset, model.row_upper - model.row_offset
    for _ in range(SWEEPS):
        for side, limits in ((1.0, most), (-1.0, least)):
            propagate_bounds(rows, pattern.starts, pattern.columns, side * at.jacobian, side * limits, lower, upper)
        rows = rows[::-1].copy()
    return np.clip(x, lower, upper) if (lower <= upper).all() and np.isfinite(np.clip(x, lower, upper)).all() else x


@native
def propagate_bounds(
    rows: Indices, starts: Indices, columns: Indices, slopes: Floats, limits: Floats, lower: Floats, upper: Floats
) -> None:
    """Tighten the bounds by slopes'x <= limit for each of these rows in turn."""
    for row in rows:
        room, unbounded = limits[row], 0
        for entry in range(starts[row], starts[row + 1]):
            least = _least_term(slopes[entry], lower[columns[entry]], upper[columns[entry]])
            if least > -math.inf:
                room -= least
            else:
                unbounded += 1
        for entry in range(starts[row], starts[row + 1]):
            slope, column = slopes[entry], columns[entry]
            least = _least_term(slope, lower[column], upper[column])
            if slope != 0 and unbounded == int(least == -math.inf):
                bound = (room if unbounded else room + least) / slope
                if slope > 0:
                    upper[column] = min(upper[column], bound)
                else:
                    lower[column] = max(lower[column], bound)


@native
def _least_term(slope: float, lower: float, upper: float) -> float:
    if slope == 0:
        return 0.0
    return slope * (lower if slope > 0 else upper)
