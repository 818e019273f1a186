"""A tree's fronts as tasks for threads, and the memory that they need if no pivot is delayed."""

import numpy as np

from cpre.arrays import Indices, Integers
from cpre.native import LANES, Record, native
from cpre.subsolvers.factorisation.ordering import NONE
from cpre.subsolvers.factorisation.strips import _factor_length, _trimmed_length
from cpre.subsolvers.factorisation.tree import Tree, _pivot_count, _update_count


class Schedule(Record):
    """A task is a connected run of consecutive fronts. Its parent, and so all that it updates, comes later."""

    starts: Indices  # each task's first front
    positions: Indices  # each task's first row in the order of elimination
    parents: Indices  # that of the last task is the number of tasks
    awaited: Integers  # the children of each task
    copy_starts: Integers  # a task has copies of the later rows that it updates, numbered on from the matrix's rows
    originals: Indices  # what the parent task calls each copy
    column_lengths: Integers
    row_counts: Integers
    update_starts: Integers  # the place of a task's last update
    update_lengths: Integers
    first_children: Indices  # by front
    siblings: Indices
    stacks: Indices  # 0 or 1: a front is built on the stack that does not hold its children, and its update stays there
    between_tasks: int = 0  # the room for all last updates
    stack_length: int = 0  # of each
    widest: int = 0


def plan(tree: Tree) -> Schedule:
    """Also changes the tree's update rows to the tasks' copies."""
    starts, size = tree.task_starts, len(tree.order)
    tasks, roots = len(starts) - 1, starts[1:] - 1
    parents = np.append(np.searchsorted(roots, tree.parents[roots[:-1]]), tasks).astype(np.int32)
    copy_starts = np.zeros(tasks + 1, np.int64)
    np.cumsum(tree.update_starts[roots + 1] - tree.update_starts[roots], out=copy_starts[1:])
    copy_starts[-1] = copy_starts[-2]  # the kept rows are the last task's own
    schedule = Schedule(
        starts, np.append(tree.pivot_starts[starts[:-1]], np.int32(size)), parents, np.bincount(parents), copy_starts,
        np.empty(copy_starts[-1], np.int32), *np.zeros((4, tasks), np.int64),
        *np.full((3, len(tree.parents)), NONE, np.int32),
    )  # fmt: skip
    measure(tree, schedule, np.zeros(tasks + 1, np.int64), np.zeros(2, np.int64))
    if tasks > 1:
        name_copies(tree, schedule, np.arange(size, dtype=np.int32))
    return schedule


@native
def measure(tree: Tree, schedule: Schedule, below: Integers, tops: Integers) -> None:
    """A task's last update takes the place of those from the tasks `below` it, which have been used by then."""
    tasks = len(schedule.parents)
    for node in range(len(tree.parents) - 1, -1, -1):
        schedule.stacks[node] = 0 if tree.parents[node] == NONE else 1 - schedule.stacks[tree.parents[node]]
    for task in range(tasks):
        tops[:] = 0
        for node in range(schedule.starts[task], schedule.starts[task + 1]):
            pivots, parent, stack = _pivot_count(tree, node), tree.parents[node], schedule.stacks[node]
            size, child = pivots + _update_count(tree, node), schedule.first_children[node]
            schedule.stack_length = max(schedule.stack_length, tops[stack] + _trimmed_length(size, 0))
            tops[stack] += _planned_update(tree, node)
            while child >= schedule.starts[task]:
                tops[1 - stack] -= _planned_update(tree, child)
                child = schedule.siblings[child]
            if parent != NONE:
                schedule.siblings[node], schedule.first_children[parent] = schedule.first_children[parent], node
            schedule.widest = max(schedule.widest, size)
            schedule.column_lengths[task] += _factor_length(size, pivots)
            schedule.row_counts[task] += size
        schedule.column_lengths[task] += LANES
        root = schedule.starts[task + 1] - 1
        pivots, updates = _pivot_count(tree, root), _update_count(tree, root)
        wider = _trimmed_length(pivots + updates, pivots) + 2 * LANES * updates  # for a few delayed rows
        schedule.update_lengths[task] = max(below[task], wider)
        schedule.update_starts[task] = below[schedule.parents[task]]
        below[schedule.parents[task]] += schedule.update_lengths[task]
    for task in range(tasks - 2, -1, -1):
        schedule.update_starts[task] += schedule.update_starts[schedule.parents[task]]
    schedule.between_tasks = below[tasks]


@native
def _planned_update(tree: Tree, node: int) -> int:
    size = _pivot_count(tree, node) + _update_count(tree, node)
    return _trimmed_length(size, _dropped(size, _pivot_count(tree, node), tree.parents[node] == node + 1))


@native
def _dropped(size: int, eliminated: int, is_used_next: bool) -> int:
    """The columns to drop from a front on a stack. That takes a copy, so it must free most of the room."""
    return eliminated if 3 * eliminated > size and not is_used_next else 0


@native
def name_copies(tree: Tree, schedule: Schedule, names: Indices) -> None:
    """The later rows that a task updates are the update rows of its last front."""
    for task in range(len(schedule.parents) - 1, -1, -1):
        first, end = schedule.starts[task], schedule.starts[task + 1]
        for copy in range(schedule.copy_starts[task], schedule.copy_starts[task + 1]):
            names[tree.update_rows[tree.update_starts[end - 1] + copy - schedule.copy_starts[task]]] = len(names) + copy
        for place in range(tree.update_starts[first], tree.update_starts[end]):
            tree.update_rows[place] = names[tree.update_rows[place]]
        for child in range(task):
            if schedule.parents[child] == task:
                rows = tree.update_rows[tree.update_starts[schedule.starts[child + 1] - 1] :]
                for copy in range(schedule.copy_starts[child], schedule.copy_starts[child + 1]):
                    schedule.originals[copy] = names[rows[copy - schedule.copy_starts[child]]]
