"""What a block reports of an iterate. The whole's measures have the same form."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cpre.arrays import Floats, largest
from cpre.termination.entrywise import rooms, signed
from cpre.termination.magnitudes import ROUNDING
from cpre.termination.optimality import EXCESS_FACTOR
from cpre.termination.violation import violation


class Merit(NamedTuple):
    """What L needs of a point, besides the global rows' values. Each field is a sum over the blocks."""

    objective: float
    correction: float  # this and `barrier` are those of BarrierTerms, for bounds and local rows
    barrier: float


class Totals(NamedTuple):
    """Other sums over the blocks."""

    magnitude: float  # of the terms that make up f and the local rows times their duals
    complementarity: float


class Norms(NamedTuple):
    """Maximum norms."""

    slope: float  # of the objective
    local_dual: float
    local_infeasibility: float
    dual_infeasibility: float  # under the duals that the point has


class Measures(NamedTuple):
    merit: Merit
    totals: Totals
    norms: Norms
    global_values: Floats
    global_magnitudes: Floats  # each row's sum of |derivative times variable|


def infeasibility(values: Floats, lower: Floats, upper: Floats, magnitudes: Floats) -> float:
    """Of rows, as the optimality test measures it, but never against a magnitude below 1."""
    excess = violation(values, lower, upper)
    relative = excess / np.fmax(1.0, magnitudes + np.abs(np.clip(values, lower, upper)))
    return largest(np.fmax(relative, (excess - ROUNDING * magnitudes) / EXCESS_FACTOR))


def complementarity(values: Floats, lower: Floats, upper: Floats, duals: Floats) -> float:
    """The sum of each inequality's dual times the distance to the bound that it points at."""
    duals = np.where(lower < upper, signed(duals, lower, upper), 0.0)
    return float(np.sum(np.abs(duals) * rooms(duals, values, lower, upper, ROUNDING * np.abs(values))))


def column_sums(table: Sequence[Sequence[float]]) -> list[float]:
    """Of a row for each block. Their order is the partition's, so the number of workers changes no bit."""
    return [sum(column) for column in zip(*table, strict=True)]
