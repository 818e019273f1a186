"""One pattern, factorised again and again with new values."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cpre.arrays import Floats, Indices, Integers
from cpre.native import LANES
from cpre.subsolvers.factorisation import multifrontal
from cpre.subsolvers.factorisation.assembly import unpack_update
from cpre.subsolvers.factorisation.cliques import Cliques, with_cliques
from cpre.subsolvers.factorisation.equilibration import equilibrate
from cpre.subsolvers.factorisation.multifrontal import Request, factorise
from cpre.subsolvers.factorisation.recent import analysed
from cpre.subsolvers.factorisation.storage import Storage
from cpre.subsolvers.factorisation.substitution import Vector, substitute_backward, substitute_forward
from cpre.subsolvers.factorisation.threads import HELPERS
from cpre.subsolvers.factorisation.tree import most_negative

SPARE = 2  # times the planned memory, for delayed pivots
MANY_DELAYS = 1.05  # rows of all fronts, over those planned
# A thread's fixed cost, as cycles of a factorisation and as entries of the factor in a solve. With n threads, the time
# work / n + n cost is least where n is the root of work / cost.
THREAD_CYCLES, THREAD_ENTRIES = 4e5, 8e4
WIDE_FRONT = 256  # rows, from which threads can share a front
UNCOUNTED = 1 << 40  # more than any matrix has


class Inertia(NamedTuple):
    negative: int
    zero: int


class Factorisation:
    """L D L' of the symmetric matrix with entries at (rows, columns): one triangle, either one; repeats add up.

    The `kept` rows are not eliminated. They are `remaining`, after any that found no stable pivot among the rest.
    `partners` maps each row to itself or to one that it shares a front with, as a zero diagonal needs a 2x2 pivot.
    `cliques` are the rows of full blocks, whose values follow the entries': lower triangles, column by column.
    Up to `threads` work at once, and their number changes no bit of the results.
    """

    def __init__(
        self,
        rows: Indices,
        columns: Indices,
        size: int,
        kept: Indices | None = None,
        partners: Indices | None = None,
        threads: int = 1,
        cliques: Cliques = (),
    ) -> None:
        cliques = [each for each in cliques if len(each)]
        self.size, self._rows, self._columns, self._cliques = size, rows, columns, cliques
        self._value_count = len(rows) + sum(len(each) * (len(each) + 1) // 2 for each in cliques)
        self._kept = np.empty(0, np.int32) if kept is None else kept
        self.tree, schedule = analysed(rows, columns, size, self._kept, partners, cliques)
        self._limits: dict[int | None, Indices] = {None: np.empty(0, np.int32)}
        self._schedule = schedule
        self._planned_rows = int(schedule.row_counts.sum())
        threads = max(min(threads, int(math.sqrt(self.tree.cycles / THREAD_CYCLES))), 1)
        leaves, entries = int(np.count_nonzero(schedule.awaited == 0)), int(schedule.column_lengths.sum())
        self._solving_threads = max(min(threads, leaves, int(math.sqrt(entries / THREAD_ENTRIES))), 1)
        self.threads = threads if leaves > 1 or schedule.widest > WIDE_FRONT else 1
        self._has_own_cores = not cliques  # an inner node borrows those of the workers that wait for it
        self._storage = Storage(schedule, self.threads, SPARE, SPARE)
        self._request = Request(np.empty(0), self._limits[None])
        self._vector = Vector(np.empty(size + len(schedule.originals)), np.empty(0))
        self._positions, self.remaining = self._kept[:0], self._kept
        self._equilibrates = self.is_complete = False

    def factorise(self, values: Floats, threshold: float = 1e-2, first_constraint: int | None = None) -> Inertia:
        """Pivots keep the entries of L below 1 / threshold. The inertia is that of the eliminated rows.

        The rows from `first_constraint` on are those of J in [H, J'; J, -C], where C is diagonal and not negative.
        Then only a matrix without zero eigenvalues and with one negative for each constraint is of use, and the work
        stops at the first proof of the contrary: `is_complete` is false, and `negative` is UNCOUNTED.
        """
        if len(values) != self._value_count:
            raise ValueError("one value for each entry is needed")
        request = self._request
        if first_constraint is not None and first_constraint not in self._limits:
            self._limits[first_constraint] = most_negative(self.tree, self._schedule.originals, first_constraint)
        request.values, request.threshold, request.is_scaled = values, threshold, False
        request.most_negative, self.is_complete = self._limits[first_constraint], False
        outcome = self._attempt()
        if outcome != multifrontal.DONE:
            return Inertia(UNCOUNTED, int(outcome == multifrontal.SINGULAR))
        factor, self.is_complete = self._storage.factor, True
        # Delayed pivots mostly come from bad scaling. Once there are many, the matrix is equilibrated each time.
        self._equilibrates |= int(factor.sizes.sum()) > MANY_DELAYS * self._planned_rows
        self._positions = factor.rows[factor.row_starts[-1] :][factor.eliminated[-1] : factor.sizes[-1]]
        self.remaining = self.tree.order[self._positions]
        return Inertia(int(factor.negative[-1]), int(factor.zero[-1]))

    def _attempt(self) -> int:
        request, schedule = self._request, self._schedule
        while True:
            if self._equilibrates and not request.is_scaled:
                scale, scaled = np.zeros(self.size), np.empty(self._value_count)
                equilibrate(*self._entries, request.values, scale, scaled)
                self._vector.scale, request.values, request.is_scaled = scale, scaled, True
            storage = self._storage
            factor, threads = storage.factor, self.threads
            factor.tops[:], factor.outcomes[:] = (storage.heap_start, 0), multifrontal.DONE
            self._run(factorise, schedule.awaited, threads, request, factor)
            outcome = next((each for each in factor.outcomes.tolist() if each != multifrontal.DONE), multifrontal.DONE)
            if outcome == multifrontal.NEEDS_SCALING:
                self._equilibrates = True
            elif outcome == multifrontal.NEEDS_HEAP:
                self._storage = Storage(schedule, threads, 2 * storage.heap_spare, storage.workspace_spare)
            elif outcome == multifrontal.NEEDS_WORKSPACE:
                self._storage = Storage(schedule, threads, storage.heap_spare, 4 * storage.workspace_spare)
            else:
                return outcome

    @cached_property
    def _entries(self) -> tuple[Indices, Indices]:
        return with_cliques(self._rows, self._columns, self._cliques)

    def _run(self, work: Callable[..., None], awaited: Integers | int, threads: int, *arguments: Any) -> None:
        team, workspaces = self._storage.team, self._storage.workspaces
        team.taken[0], team.awaited[:] = 0, awaited
        if threads == 1:
            work(self.tree, self._schedule, *arguments, workspaces[0])
        else:
            calls = [(self.tree, self._schedule, *arguments, each) for each in workspaces[:threads]]
            HELPERS.run_together(work, calls, self._has_own_cores)

    @property
    def factor_entries(self) -> int:
        """Of L and D, with the zeros that are stored among them."""
        return int(self._storage.factor.tops[0]) - self._storage.heap_start

    @property
    def complement(self) -> Floats:
        """The Schur complement on the remaining rows: its lower triangle, column by column."""
        factor, count = self._complete().factor, len(self.remaining)
        triangle = np.empty(count * (count + 1) // 2 + LANES)
        if count:
            update, size = factor.memory[factor.update_starts[-1] :], int(factor.sizes[-1])
            unpack_update(update, size, size - count, np.append(1 / self._remaining_scale, np.ones(LANES)), triangle)
        return triangle[:-LANES]

    @property
    def _remaining_scale(self) -> Floats:
        return self._vector.scale[self.remaining] if len(self._vector.scale) else np.ones(len(self.remaining))

    def forward(self, vector: Floats) -> None:
        """Begin a solve. Afterwards vector[remaining] is the Schur complement's right-hand side."""
        self._substitute(substitute_forward, self._schedule.awaited, vector)
        if len(self.remaining):
            vector[self.remaining] = self._vector.ordered[self._positions] / self._remaining_scale

    def backward(self, vector: Floats) -> None:
        """End the solve that was begun last, in place, once vector[remaining] holds the Schur complement's solution."""
        if len(self.remaining):
            self._vector.ordered[self._positions] = vector[self.remaining] / self._remaining_scale
        self._substitute(substitute_backward, 1, vector)

    def solve(self, right_side: Floats) -> Floats:
        """For a matrix without kept rows."""
        vector = np.array(right_side, np.float64)
        self.forward(vector)
        self.backward(vector)
        return vector

    def _substitute(self, work: Callable[..., None], awaited: Integers | int, vector: Floats) -> None:
        if vector.shape != (self.size,):
            raise ValueError("one value for each row is needed")
        self._run(work, awaited, self._solving_threads, self._complete().factor, self._vector, vector)

    def _complete(self) -> Storage:
        if not self.is_complete:
            raise RuntimeError("there are no factors")
        return self._storage
