"""The augmented Lagrangian L of (3.20), with a penalty c for each global constraint lower <= h(x) <= upper.

Each adds c/2 dist(h + lambda/c, [lower, upper])^2 to f, which for an equality is (3.20) up to a constant. Where the
blocks stop on the central path, L has their barrier terms too.
"""

from dataclasses import dataclass, replace

import numpy as np

from cpre.arrays import Floats
from cpre.methods.xu_chen.barrier import Penalty
from cpre.methods.xu_chen.iterate import Iterate
from cpre.methods.xu_chen.measures import Merit
from cpre.methods.xu_chen.partitioned import Partitioned
from cpre.sparse.pattern import dot

TAU = 10.0  # the growth of the most violated row's penalty; the paper asks for tau > 1, and this is the usual value
NO_BARRIER = 1e-10  # the parameter that stands for none, and keeps the formulas finite
BARRIER_ERROR = 10.0  # kappa_epsilon of Waechter and Biegler (2006): errors within this many parameters are solved
BLOCK_TOLERANCE = 1e-2  # times the barrier parameter, so that the blocks' errors are small beside its own
ROUNDING = 1e-14  # of the magnitudes that make up L


@dataclass(frozen=True, eq=False)
class Lagrangian:
    problem: Partitioned
    multipliers: Floats  # lambda
    penalties: Floats  # c
    barrier: float
    concurrent: Floats  # how many blocks move each global row at once; each puts its own barrier on it

    def penalty(self, values: Floats) -> Penalty:
        bounds = self.problem.global_bounds
        return Penalty.of(values, *bounds, self.multipliers, self.penalties, self.barrier * self.concurrent)

    def with_raised_penalties(self, relative_violations: Floats | float = 1.0) -> "Lagrangian":
        """A row whose relative violation is 1 has its penalty multiplied by tau, and one with 0 keeps it."""
        return replace(self, penalties=self.penalties * (1 + (TAU - 1) * relative_violations))

    def value(self, iterate: Iterate) -> float:
        return self.value_from(iterate.merit, iterate.global_values)

    def value_from(self, merit: Merit, global_values: Floats) -> float:
        value = merit.objective + self.penalty(global_values).value + merit.correction + self.barrier * merit.barrier
        return value if np.isfinite(value) else np.inf

    def noise(self, iterate: Iterate) -> float:
        """Differences of `value` below this mean nothing."""
        of_global_rows = dot(np.abs(self.global_duals(iterate)), iterate.global_magnitudes)
        size = abs(iterate.merit.objective) + iterate.totals.magnitude + of_global_rows
        return ROUNDING * size + BLOCK_TOLERANCE * self.barrier

    def global_duals(self, iterate: Iterate) -> Floats:
        """Those with which the gradient of the model's Lagrangian is that of L."""
        return self.penalty(iterate.global_values).next_multipliers

    def relative_stationarity(self, iterate: Iterate) -> float:
        duals = self.global_duals(iterate)
        return iterate.dual_infeasibility(duals) / iterate.gradient_size(duals)
