"""One pattern, factorised again and again with new values."""

from typing import NamedTuple

import numpy as np

from cpre.arrays import Floats, Indices
from cpre.native import LANES
from cpre.subsolvers.factorisation import multifrontal
from cpre.subsolvers.factorisation.analysis import analyse
from cpre.subsolvers.factorisation.equilibration import equilibrate, unscale_triangle
from cpre.subsolvers.factorisation.front import PANEL, Front
from cpre.subsolvers.factorisation.multifrontal import Factor, factorise, substitute_backward, substitute_forward

SPARE = 2  # room for delayed pivots; memory that is never touched costs nothing
MANY_DELAYS = 1.05  # rows of all fronts, over those planned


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
        self.size, self._rows, self._columns = size, rows, columns
        self._scale: Floats | None = None
        self.tree = tree = analyse(rows, columns, size, np.empty(0, np.int32) if kept is None else kept, partners)
        pivots, fronts = np.diff(tree.pivot_starts), len(tree.parents)
        sizes = pivots + np.diff(tree.update_starts)
        widest = int(sizes.max()) + LANES
        self._planned_rows = int(sizes.sum())
        self._factor = Factor(
            columns=np.empty(SPARE * int(pivots @ (sizes + LANES))),
            rows=np.empty(SPARE * self._planned_rows, np.int32),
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
        """Pivots keep the entries of L below 1 / threshold. The inertia is that of the eliminated rows."""
        if len(values) != len(self._rows):
            raise ValueError("one value for each entry is needed")
        factor, front = self._factor, self._front
        # Delayed pivots mostly come from bad scaling. Once there are many, the matrix is equilibrated each time.
        if self._scale is not None or factor.row_starts[-1] > MANY_DELAYS * self._planned_rows:
            values = self._equilibrated(values)
        while (shortage := factorise(self.tree, values, threshold, factor, front)) != multifrontal.DONE:
            if self._scale is None:
                values = self._equilibrated(values)
            elif shortage == multifrontal.NEEDS_FRONT:
                self._make_front(front.stride)
            elif shortage == multifrontal.NEEDS_STACK:
                factor.stack = np.empty(2 * len(factor.stack) + front.stride**2)
            elif shortage == multifrontal.NEEDS_FACTOR:
                factor.columns = np.empty(2 * len(factor.columns) + front.stride**2)
            else:
                factor.rows = np.empty(2 * len(factor.rows) + front.stride, np.int32)
        return Inertia(front.negative, front.zero)

    def _equilibrated(self, values: Floats) -> Floats:
        self._scale, scaled = np.zeros(self.size), np.empty_like(values)
        equilibrate(self._rows, self._columns, values, self._scale, scaled)
        return scaled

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
        complement = self._factor.stack[: self._factor.stack_top].copy()
        if self._scale is not None:
            unscale_triangle(complement, self._scale[self.remaining])
        return complement

    def forward(self, vector: Floats) -> None:
        """In place. Afterwards vector[remaining] is the Schur complement's right-hand side."""
        if self._scale is not None:
            vector *= self._scale
        substitute_forward(self._factor, self._checked(vector))
        if self._scale is not None:
            vector[self.remaining] /= self._scale[self.remaining]

    def backward(self, vector: Floats) -> None:
        """In place, once vector[remaining] holds the Schur complement's solution."""
        if self._scale is not None:
            vector[self.remaining] /= self._scale[self.remaining]
        substitute_backward(self._factor, self._checked(vector))
        if self._scale is not None:
            vector *= self._scale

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
