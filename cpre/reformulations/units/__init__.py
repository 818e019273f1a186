"""The units in which a model is solved, and the typical sizes by which its points are judged.

A quantity keeps the user's unit unless all evidence says that it is far from 1. So a well-scaled model is left alone.
`curvature.py` has the closer units that first-order methods ask for later.
"""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from cpre.arrays import Floats
from cpre.kernels import Evaluator
from cpre.model import Sizes
from cpre.reformulations.units.functions import function_sizes, powers_of_two
from cpre.reformulations.units.variables import evident_sizes, variable_units
from cpre.termination.sizes import beside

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


def scales_at(evaluator: Evaluator, x: Floats, scaling: str = "auto", rule: Rule = "cautious") -> Scales:
    """`scaling` is the setting of that name."""
    model, at, rule = evaluator.model, evaluator.evaluate(x), rule if scaling == "auto" else "stated"
    whole, stated = model.whole, (replace(model, stated_sizes=None) if scaling == "none" else model).sizes_as_stated()
    with np.errstate(all="ignore"):
        variables, least = variable_units(evaluator, x, at)
        typical = np.clip(_or(least, variables), LEAST_TYPICAL * variables, variables)
        typical = 10.0 ** np.floor(np.log10(_or(stated.variables, typical)) + 0.01)  # a report stores them
        # Equations alone need no scaling for Newton's method, and a trace that starts tiny often has to grow.
        if whole.any(variables < 1) and not whole.any(model.has_objective) and rule != "thorough":
            whole.require()
            variables = np.maximum(variables, 1.0) if np.median(variables) >= 1 else variables
        changed = whole.share_of_variables((variables != 1) & np.isnan(stated.variables))
        if thorough := rule == "thorough" or (rule == "cautious" and changed > BADLY_SCALED):
            variables = evident_sizes(evaluator, x, at, variables)
        variables = _or(stated.variables, variables)
        slopes, sizes = function_sizes(evaluator, at, variables)
        if whole.any(sizes[:-1] < SMALL) or sizes[-1] < 1:
            nearby = function_sizes(evaluator, evaluator.evaluate(beside(model, x, typical)), variables)[1]
            sizes = np.fmax(sizes, np.where(nearby < np.inf, nearby, 0.0))
        steep, small = (slopes > STEEP) & (slopes < np.inf), (sizes > 0) & (sizes < SMALL)
        functions = np.where(steep, slopes / SCALED_SLOPE, np.where(small, sizes, 1.0))
        if thorough:
            functions = np.where((slopes > 0) & (slopes < np.inf), np.maximum(slopes, SMALL * sizes), functions)
    if rule == "stated":
        variables, functions = _or(stated.variables, 1.0), np.ones(len(functions))
    functions = powers_of_two(_or(np.append(stated.rows, stated.objective), functions))
    objective = stated.objective if stated.objective > 0 else min(1.0, sizes[-1] or 1.0)
    units = Sizes(powers_of_two(variables), functions[:-1], float(functions[-1]))
    return Scales(units, Sizes(typical, stated.rows, float(objective)))


def _or(values: Floats, others: Floats | float) -> Floats:
    return np.where(np.isnan(values), others, values)
