"""The multifrontal method (Duff and Reid, 1983). A pivot that is not stable in its front is delayed to the parent."""

import math

from cpre.arrays import Floats, Indices
from cpre.native import LANES, Record, atomic_read, atomic_write, native
from cpre.subsolvers.factorisation.assembly import _assemble_child, _assemble_entries, _store_factor, _trim
from cpre.subsolvers.factorisation.front import _eliminate
from cpre.subsolvers.factorisation.ordering import NONE
from cpre.subsolvers.factorisation.schedule import Schedule, _dropped
from cpre.subsolvers.factorisation.storage import Factor, Workspace, _reserve
from cpre.subsolvers.factorisation.strips import _factor_length, _trimmed_length
from cpre.subsolvers.factorisation.team import ENTRIES, _release, _take_task, _wait_helping
from cpre.subsolvers.factorisation.tree import Tree, _pivot_count, _update_count

DONE, CANCELLED, NEEDS_HEAP, NEEDS_WORKSPACE, NEEDS_SCALING, TOO_MANY_NEGATIVE, SINGULAR = range(7)
# A small front may double by delayed rows, and a large one may grow by an eighth, with so many to spare.
SMALL_FRONT_DELAYS, LARGE_FRONT_DELAYS = 16, 64
COLUMN_HEAP, ROW_HEAP = range(2)


class Request(Record):
    values: Floats
    most_negative: Indices  # in each front's subtree; empty if any inertia will do
    threshold: float = 0.0
    is_scaled: bool = False


@native
def factorise(tree: Tree, schedule: Schedule, request: Request, factor: Factor, workspace: Workspace) -> None:
    """One thread's part. A task that fails cancels the later ones only, so the first failure is always the same."""
    member, tasks = workspace.front.member, len(schedule.parents)
    task = _take_task(member)
    while task < tasks:
        _wait_helping(member, task)
        outcome = _factorise_task(tree, schedule, request, factor, workspace, task)
        if outcome > CANCELLED:
            atomic_write(factor.outcomes, task, outcome)
            for later in range(task + 1, tasks):
                atomic_write(factor.outcomes, later, CANCELLED)
        _release(member, schedule.parents[task])
        task = _take_task(member)
    _wait_helping(member, tasks)


@native
def _factorise_task(
    tree: Tree, schedule: Schedule, request: Request, factor: Factor, workspace: Workspace, task: int
) -> int:
    front, columns, rows = workspace.front, workspace.columns, workspace.rows
    columns.next = columns.end = rows.next = rows.end = 0
    columns.least, rows.least = schedule.column_lengths[task], schedule.row_counts[task]
    tops = workspace.stack_tops
    tops[:] = workspace.stack_starts[:2]
    for node in range(schedule.starts[task], schedule.starts[task + 1]):
        if atomic_read(factor.outcomes, task) != DONE:
            return CANCELLED
        child, delayed, negative, zero = schedule.first_children[node], 0, 0, 0
        while child != NONE:
            delayed += factor.sizes[child] - factor.eliminated[child] - _update_count(tree, child)
            negative, zero = negative + factor.negative[child], zero + factor.zero[child]
            child = schedule.siblings[child]
        summed = delayed + _pivot_count(tree, node)
        size = summed + _update_count(tree, node)
        # Delays can pile up until the matrix is dense, so the test eases as they do; refinement shows the damage.
        front.growth_limit = 1 / request.threshold
        tolerated = min(size - delayed + SMALL_FRONT_DELAYS, (size - delayed) // 8 + LARGE_FRONT_DELAYS)
        if delayed > tolerated:
            if not request.is_scaled:
                return NEEDS_SCALING
            front.growth_limit *= math.pow(100.0, min(delayed / tolerated - 1, 20.0))
        stack = schedule.stacks[node]
        if size > len(workspace.places) or tops[stack] + _trimmed_length(size, 0) > workspace.stack_starts[stack + 1]:
            return NEEDS_WORKSPACE
        start = factor.row_starts[node] = _reserve(rows, factor.tops, ROW_HEAP, size)
        if start + size > len(factor.rows):
            return NEEDS_HEAP
        front.product.size, front.rows = size, factor.rows[start:][:size]
        front.product.entries, front.member.offer[ENTRIES] = factor.memory[tops[stack] :], tops[stack]
        _assemble_entries(tree, request.values, front, node, delayed)
        child, first_delayed = schedule.first_children[node], 0
        while child != NONE:
            first_delayed = _assemble_child(tree, factor, workspace, child, first_delayed, delayed)
            if child >= schedule.starts[task]:
                tops[1 - stack] = factor.update_starts[child]
            child = schedule.siblings[child]
        front.most_negative = request.most_negative[node] - negative if len(request.most_negative) else size
        factor.sizes[node], factor.eliminated[node] = size, _eliminate(front, summed)
        factor.negative[node], factor.zero[node] = negative + front.negative, zero + front.zero
        if front.zero and len(request.most_negative):
            return SINGULAR
        if front.negative > front.most_negative:
            return TOO_MANY_NEGATIVE
        outcome = _store(tree, schedule, factor, workspace, task, node)
        if outcome != DONE:
            return outcome
    return DONE


@native
def _store(tree: Tree, schedule: Schedule, factor: Factor, workspace: Workspace, task: int, node: int) -> int:
    """L and D go to the heap. The update stays on its stack, unless another task will need it."""
    size, eliminated = factor.sizes[node], factor.eliminated[node]
    length = _factor_length(size, eliminated) + LANES
    start = factor.column_starts[node] = _reserve(workspace.columns, factor.tops, COLUMN_HEAP, length)
    workspace.columns.next -= LANES  # written to, but free
    if start + length > len(factor.memory):
        return NEEDS_HEAP
    _store_factor(workspace.front, eliminated, factor.memory[start:])
    is_last, stack = node + 1 == schedule.starts[task + 1], schedule.stacks[node]
    if not is_last:
        dropped, start = _dropped(size, eliminated, tree.parents[node] == node + 1), workspace.stack_tops[stack]
        workspace.stack_tops[stack] += _trimmed_length(size, dropped)
    else:
        dropped, start, length = eliminated, schedule.update_starts[task], _trimmed_length(size, eliminated)
        if length > schedule.update_lengths[task]:
            start = _reserve(workspace.columns, factor.tops, COLUMN_HEAP, length)
            if start + length > len(factor.memory):
                return NEEDS_HEAP
    factor.dropped[node], factor.update_starts[node] = dropped, start
    if dropped or is_last:
        _trim(workspace.front.product, dropped, factor.memory[start:])
    return DONE
