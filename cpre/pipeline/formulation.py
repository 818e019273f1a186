"""The user's model as a method gets it."""

from dataclasses import dataclass, replace

import numpy as np

from cpre.arrays import Floats
from cpre.kernels import Evaluator
from cpre.model import Sizes
from cpre.reformulations.chain import Chain
from cpre.reformulations.presolve import Presolved
from cpre.reformulations.scaling import Scaled
from cpre.reformulations.units import Rule, Scales, scales_at
from cpre.settings import Settings
from cpre.termination.optimality import OptimalityTest

OTHER_UNITS = 3  # orders of magnitude by which a unit must change to be worth a new run


@dataclass(frozen=True, eq=False)
class Formulation:
    """The model that a method gets, the way there and back, and the test on the user's model."""

    test: OptimalityTest
    presolved: Presolved
    units: Sizes  # of the presolved model
    chain: Chain
    evaluator: Evaluator

    def with_own_evaluator(self) -> "Formulation":
        presolved = self.presolved.with_own_evaluators()
        test = OptimalityTest(presolved.original, self.test.sizes, self.test.fixed)
        return replace(self, test=test, presolved=presolved, chain=Chain(presolved, *self.chain.links[1:]))

    def rescaled(self, factors: Sizes) -> "Formulation":
        """With the units multiplied by these factors, and the same test."""
        old = self.units
        units = Sizes(old.variables * factors.variables, old.rows * factors.rows, old.objective * factors.objective)
        chain = Chain(self.presolved, Scaled(self.presolved.model, units))
        return replace(self, units=units, chain=chain, evaluator=Evaluator(chain.model))

    def has_other_units(self, other: "Formulation") -> bool:
        first, second = self.units, other.units
        ratios = np.hstack([first.variables / second.variables, first.rows / second.rows])
        return bool(np.abs(np.log10(np.append(ratios, first.objective / second.objective))).max() >= OTHER_UNITS)

    @property
    def is_scaled(self) -> bool:
        return isinstance(self.chain.links[-1], Scaled)

    @property
    def typical_sizes(self) -> Sizes:
        """In the method's model."""
        sizes, units = _part(self.test.sizes, self.presolved), self.units
        if not self.is_scaled:
            return sizes
        return Sizes(sizes.variables / units.variables, sizes.rows / units.rows, sizes.objective / units.objective)


def formulation_at(presolved: Presolved, x: Floats, settings: Settings, rule: Rule = "cautious") -> Formulation:
    """With the sizes that the user's model has at x."""
    return formulation_with(presolved, scales_at(presolved.original, x, settings.scaling, rule))


def formulation_with(presolved: Presolved, scales: Scales) -> Formulation:
    test = OptimalityTest(presolved.original, scales.typical, presolved.original.fixed)
    units = _part(scales.units, presolved)
    if (units.variables == 1).all() and (units.rows == 1).all() and units.objective == 1:
        units = Sizes(np.broadcast_to(1.0, len(units.variables)), np.broadcast_to(1.0, len(units.rows)), 1.0)
        return Formulation(test, presolved, units, Chain(presolved), presolved.evaluator)
    chain = Chain(presolved, Scaled(presolved.model, units))
    return Formulation(test, presolved, units, chain, Evaluator(chain.model))


def _part(sizes: Sizes, presolved: Presolved) -> Sizes:
    if not presolved.changed:
        return sizes
    return replace(sizes, variables=sizes.variables[presolved.variables], rows=sizes.rows[presolved.rows])
