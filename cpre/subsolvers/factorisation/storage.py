"""The memory of a factorisation: L and D, the updates on their way up the tree, and each thread's workspace."""

import numpy as np

from cpre.arrays import Floats, Indices, Integers, line_aligned
from cpre.native import LANES, Record, atomic_add, native
from cpre.subsolvers.factorisation.front import DEPTH, Front
from cpre.subsolvers.factorisation.schedule import Schedule
from cpre.subsolvers.factorisation.strips import Product
from cpre.subsolvers.factorisation.team import OFFER, WEIGHTS, Team, new_member

SPARE_ROWS = 32  # in the widest front
SPARE_ENTRIES = 4096


class Factor(Record):
    """All but the first four fields have one entry for each front."""

    memory: Floats  # the updates that pass between tasks, then the workspaces, then the heap of L and D
    rows: Indices  # the heap of the fronts' rows: eliminated, delayed, update
    tops: Integers  # of the two heaps
    outcomes: Integers  # of the tasks
    column_starts: Integers  # into `memory`: the inverse of D, then L
    update_starts: Integers  # into `memory`
    row_starts: Integers
    sizes: Indices
    eliminated: Indices
    dropped: Indices  # columns, from the update
    negative: Indices  # pivots in the subtree
    zero: Indices


class Chunk(Record):
    """The part of a heap that one thread is filling."""

    next: int = 0
    end: int = 0
    least: int = 0  # length of a new chunk


class Workspace(Record):
    front: Front
    columns: Chunk
    rows: Chunk
    places: Indices
    solved: Floats
    sums: Floats
    stack_starts: Integers  # of the two stacks, in the factor's memory, and where the second ends
    stack_tops: Integers


class Storage:
    """Room for `spare` times what the analysis plans, since pivots may be delayed. Untouched memory costs nothing."""

    def __init__(self, schedule: Schedule, threads: int, heap_spare: int, workspace_spare: int) -> None:
        self.heap_spare, self.workspace_spare = heap_spare, workspace_spare
        fronts, tasks = len(schedule.first_children), len(schedule.parents)
        width = _whole(int((schedule.widest + SPARE_ROWS) * workspace_spare**0.5))
        weights = width * (DEPTH + LANES + 1)
        stack = _whole(workspace_spare * (schedule.stack_length + SPARE_ENTRIES))
        starts = [schedule.between_tasks + (2 * stack + weights) * thread for thread in range(threads + 1)]
        self.heap_start = starts.pop()
        memory = line_aligned(self.heap_start + heap_spare * (int(schedule.column_lengths.sum()) + SPARE_ENTRIES))
        rows = np.empty(heap_spare * (int(schedule.row_counts.sum()) + SPARE_ENTRIES), np.int32)
        self.factor = Factor(
            memory, rows, np.zeros(2, np.int64), np.zeros(tasks, np.int64),
            *np.zeros((3, fronts), np.int64), *np.zeros((5, fronts), np.int32),
        )  # fmt: skip
        self.team = Team(memory, np.zeros(OFFER * threads, np.int64), np.zeros(1, np.int64), schedule.awaited.copy())
        self.workspaces = []
        for thread, start in enumerate(starts):
            member, stacks = new_member(self.team, thread), start + stack * np.arange(3)
            member.offer[WEIGHTS] = stacks[2]
            product = Product(memory[:0], memory[stacks[2] :][:weights])
            front = Front(member, product, rows[:0], np.zeros(2 * width + LANES))
            vectors = np.empty(width, np.int32), line_aligned(width + LANES), line_aligned(LANES * (width + 1))
            self.workspaces.append(Workspace(front, Chunk(), Chunk(), *vectors, stacks, stacks[:2].copy()))


def _whole(count: int) -> int:
    return -(-count // LANES) * LANES


@native
def _reserve(chunk: Chunk, tops: Integers, heap: int, length: int) -> int:
    """The start of so many entries, which may lie beyond the heap's end."""
    if chunk.next + length > chunk.end:
        chunk.next = atomic_add(tops, heap, max(length, chunk.least))
        chunk.end, chunk.least = chunk.next + max(length, chunk.least), chunk.least >> 4
    chunk.next += length
    return chunk.next - length
