"""One pattern, factorised again and again with new values."""

from typing import NamedTuple

import numpy as np

from cpre.arrays import Floats, Indices
from cpre.native import LANES
from cpre.subsolvers.factorisation import multifrontal
from cpre.subsolvers.factorisation.analysis import analyse
from cpre.subsolvers.factorisation.front import PANEL, Front
from cpre.subsolvers.factorisation.multifrontal import Factor, factorise, substitute_backward, substitute_forward

SPARE = 2  # room for delayed pivots; memory that is never touched costs nothing


class Inertia(NamedTuple):
    negative: int
    zero: int


class Factorisation:
    """L D L' of the symmetric matrix with entries at (rows, columns): one triangle, either one; repeats add up.

    The `kept` rows are not eliminated. They are `remaining`, after any that found no stable pivot among the rest.
    `partners` maps each row to itself or to one that it shares a front with, as a zero diagonal needs a 2x2 pivot.
    """

    def __init__(
        self, rows: Indices, columns: Indices, size: int, kept: Indices | None = None, partners: Indices | None = None
    ) -> None:
        self.size, self.entry_count = size, len(rows)
        self.tree = tree = analyse(rows, columns, size, np.empty(0, np.int32) if kept is None else kept, partners)
        pivots, fronts = np.diff(tree.pivot_starts), len(tree.parents)
        sizes = pivots + np.diff(tree.update_starts)
        widest = int(sizes.max()) + LANES
        self._factor = Factor(
            columns=np.empty(SPARE * int(pivots @ (sizes + LANES))),
            rows=np.empty(SPARE * int(sizes.sum()), np.int32),
            row_starts=np.zeros(fronts + 1, np.int64),
            eliminated=np.zeros(fronts, np.int32),
            inverse_diagonal=np.empty(size),
            inverse_coupling=np.empty(size),
            stack=np.empty(SPARE * (widest**2 + size)),
            waiting=np.empty(fronts, np.int32),
            places=np.empty(size, np.int32),
            work=np.zeros(size + 2 * LANES),
        )
        self._front = Front(np.empty(0), np.empty(0, np.int32), np.empty(size), np.empty(0))
        self._make_front(widest)

    def factorise(self, values: Floats, threshold: float = 1e-2) -> Inertia:
        """No entry of L passes 1 / threshold. The inertia is that of the eliminated rows; zero pivots are skipped."""
        if len(values) != self.entry_count:
            raise ValueError("one value for each entry is needed")
        factor, front = self._factor, self._front
        front.growth_limit = 1 / threshold
        while (shortage := factorise(self.tree, values, factor, front)) != multifrontal.DONE:
            if shortage == multifrontal.NEEDS_FRONT:
                self._make_front(front.stride)
            elif shortage == multifrontal.NEEDS_STACK:
                factor.stack = np.empty(2 * len(factor.stack) + front.stride**2)
            elif shortage == multifrontal.NEEDS_FACTOR:
                factor.columns = np.empty(2 * len(factor.columns) + front.stride**2)
            else:
                factor.rows = np.empty(2 * len(factor.rows) + front.stride, np.int32)
        return Inertia(front.negative, front.zero)

    def _make_front(self, width: int) -> None:
        width = width * 3 // 2 + LANES
        self._front.entries, self._front.packed = _line_aligned(width * width), _line_aligned(2 * PANEL * width)

    @property
    def factor_entries(self) -> int:
        return self._factor.column_entries

    @property
    def remaining(self) -> Indices:
        factor = self._factor
        return factor.rows[factor.row_starts[-2] + factor.eliminated[-1] : factor.row_starts[-1]]

    @property
    def complement(self) -> Floats:
        """The Schur complement on the remaining rows: its lower triangle, column by column."""
        return self._factor.stack[: self._factor.stack_top].copy()

    def forward(self, vector: Floats) -> None:
        """In place. Afterwards vector[remaining] is the Schur complement's right-hand side."""
        substitute_forward(self._factor, self._checked(vector))

    def backward(self, vector: Floats) -> None:
        """In place, once vector[remaining] holds the Schur complement's solution."""
        substitute_backward(self._factor, self._checked(vector))

    def solve(self, right_side: Floats) -> Floats:
        """For a matrix without kept rows."""
        vector = np.array(right_side, np.float64)
        self.forward(vector)
        self.backward(vector)
        return vector

    def _checked(self, vector: Floats) -> Floats:
        if vector.shape != (self.size,):
            raise ValueError("one value for each row is needed")
        return vector


def _line_aligned(size: int) -> Floats:
    """Starting on a cache line, so that no vector load straddles two."""
    memory = np.empty(size + 8)
    return memory[-memory.ctypes.data % 64 // 8 :][:size]
