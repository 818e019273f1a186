"""A block's part of the model's functions, on its worker."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from cpre.arrays import Floats
from cpre.kernels import Evaluator, Restriction
from cpre.methods.xu_chen.layout import Layout
from cpre.model import OBJECTIVE, Family, Model
from cpre.reformulations.auxiliary import without_objective


class BlockFunctions:
    """`part` is the model that `cut_out` gives. A cross term has variables of several blocks, and is in each one's."""

    def __init__(self, part: Model, layout: Layout) -> None:
        self.part, self.layout, self.size = part, layout, len(layout.variables)
        self.local, self.border = slice(len(layout.local_rows)), slice(len(layout.local_rows), None)
        variables, rows = np.arange(self.size, dtype=np.int32), np.arange(part.row_count, dtype=np.int32)
        self.restriction = Restriction(part, variables, rows)
        self._held: bytes | None = None

    def held_at(self, seen: Floats) -> Evaluator:
        """The functions of the block's own variables, pre-evaluated as in section 7.3, until the next call."""
        if (held := seen[self.size :].tobytes()) != self._held:
            self.restriction.hold(seen)
            self._held = held
        return self.restriction.evaluator

    def share(self, seen: Floats) -> tuple[float, Floats]:
        """The objective and the rows, with each cross term counted by one block. The blocks' shares add up."""
        return self._share.values(seen)

    def local_rows(self, x: Floats) -> Floats:
        return self._rows.values(x)[1][self.local]

    @cached_property
    def has_nonlinear_local_rows(self) -> bool:
        return any(((each.rows != OBJECTIVE) & (each.rows < self.local.stop)).any() for each in self.part.families)

    @cached_property
    def cross_terms(self) -> Evaluator:
        crossing = (family.take((family.variables >= self.size).any(axis=1)) for family in self.part.families)
        return Evaluator(replace(self.part, families=tuple(filter(len, crossing))))

    @cached_property
    def _rows(self) -> Evaluator:
        return Evaluator(without_objective(self.restriction.model))

    @cached_property
    def _share(self) -> Evaluator:
        part = self.part
        if not len(self.layout.held):
            return self.restriction.evaluator
        cost = np.where(np.arange(part.variable_count) < self.size, part.cost, 0.0)
        return Evaluator(replace(part, cost=cost, families=tuple(filter(len, map(self._counted, part.families)))))

    def _counted(self, family: Family) -> Family:
        """The variables' numbers in the whole pick one of them. So all blocks agree, and get about equal shares."""
        picked = self.layout.seen[family.variables].sum(axis=1) % family.variables.shape[1]
        return family.take(family.variables[np.arange(len(family)), picked] < self.size)
