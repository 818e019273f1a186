"""Solving with the factors, on a vector in the order of elimination.

A task adds to later tasks' rows in copies of its own, which its parent collects. So the sums have one order on any
number of threads.
"""

from cpre.arrays import Floats, Indices
from cpre.native import LANES, Record, keep, load, native, prefetch, spread, store, total
from cpre.subsolvers.factorisation.schedule import Schedule
from cpre.subsolvers.factorisation.storage import Factor, Workspace
from cpre.subsolvers.factorisation.strips import AHEAD, _aligned, _factor_length
from cpre.subsolvers.factorisation.team import _release, _take_task, _wait_idly
from cpre.subsolvers.factorisation.tree import Tree


class Vector(Record):
    ordered: Floats  # and then the tasks' copies
    scale: Floats  # by row of the matrix; empty if it is not scaled


@native
def substitute_forward(
    tree: Tree, schedule: Schedule, factor: Factor, vector: Vector, side: Floats, workspace: Workspace
) -> None:
    """vector = inverse(L D) side. One thread's part."""
    member, ordered, size = workspace.front.member, vector.ordered, len(side)
    task = _take_task(member)
    while task < len(schedule.parents):
        for position in range(schedule.positions[task], schedule.positions[task + 1]):
            row = tree.order[position]
            ordered[position] = side[row] * vector.scale[row] if len(vector.scale) else side[row]
        ordered[size + schedule.copy_starts[task] : size + schedule.copy_starts[task + 1]] = 0.0
        _wait_idly(member, task)
        for child in range(task):
            if schedule.parents[child] == task:
                for copy in range(schedule.copy_starts[child], schedule.copy_starts[child + 1]):
                    ordered[schedule.originals[copy]] += ordered[size + copy]
        for node in range(schedule.starts[task], schedule.starts[task + 1]):
            rows = factor.rows[factor.row_starts[node] :][: factor.sizes[node]]
            _forward(factor.memory[factor.column_starts[node] :], rows, factor.eliminated[node], ordered, workspace)
        _release(member, schedule.parents[task])
        task = _take_task(member)


@native
def substitute_backward(
    tree: Tree, schedule: Schedule, factor: Factor, vector: Vector, solution: Floats, workspace: Workspace
) -> None:
    """solution = inverse(L') vector. One thread's part; here a task awaits its parent, which counts as itself."""
    member, ordered, size, last = workspace.front.member, vector.ordered, len(solution), len(schedule.parents) - 1
    task = last - _take_task(member)
    while task >= 0:
        if task < last:
            _wait_idly(member, schedule.parents[task])
        for copy in range(schedule.copy_starts[task], schedule.copy_starts[task + 1]):
            ordered[size + copy] = ordered[schedule.originals[copy]]
        for node in range(schedule.starts[task + 1] - 1, schedule.starts[task] - 1, -1):
            rows = factor.rows[factor.row_starts[node] :][: factor.sizes[node]]
            _backward(factor.memory[factor.column_starts[node] :], rows, factor.eliminated[node], ordered, workspace)
        _release(member, task)
        for position in range(schedule.positions[task], schedule.positions[task + 1]):
            row = tree.order[position]
            solution[row] = ordered[position] * vector.scale[row] if len(vector.scale) else ordered[position]
        task = last - _take_task(member)


@native
def _forward(columns: Floats, rows: Indices, eliminated: int, vector: Floats, workspace: Workspace) -> None:
    """Lanes that hold no entry of L give sums that are not used."""
    solved, sums, place = workspace.solved, workspace.sums, 2 * eliminated
    for strip in range(0, len(rows), LANES):
        height, even, odd = min(LANES, len(rows) - strip), spread(0.0), spread(0.0)
        for column in range(min(strip, eliminated)):
            prefetch(columns, place + AHEAD)
            even, odd = odd + load(columns, place) * spread(solved[column]), even
            place += height
        even = even + odd
        for lane in range(min(LANES, eliminated - strip)):
            prefetch(columns, place + AHEAD)
            store(sums, strip, even)
            value = solved[strip + lane] = vector[rows[strip + lane]] - sums[strip + lane]
            even = even + load(columns, place - lane - 1) * spread(value)
            place += height - lane - 1
        store(sums, strip, even)
    for row in range(eliminated, len(rows)):
        vector[rows[row]] -= sums[row]
    solved[eliminated] = carried = 0.0
    for pivot in range(eliminated):
        diagonal, below = columns[2 * pivot], columns[2 * pivot + 1]
        vector[rows[pivot]] = carried + diagonal * solved[pivot] + below * solved[pivot + 1]
        carried = below * solved[pivot]


@native
def _backward(columns: Floats, rows: Indices, eliminated: int, vector: Floats, workspace: Workspace) -> None:
    """Memory is read from the end, as the fronts are. `sums` holds one vector of partial sums for each pivot."""
    solved, sums, place = workspace.solved, workspace.sums, _factor_length(len(rows), eliminated)
    for row in range(eliminated, len(rows)):
        solved[row] = vector[rows[row]]
    for pivot in range(eliminated):
        store(sums, LANES * pivot, spread(0.0))
    for strip in range(_aligned(len(rows) - 1), -1, -LANES):
        height, pivots = min(LANES, len(rows) - strip), min(LANES, eliminated - strip)
        used, values = (1 << height) - 1, load(solved, strip)
        for lane in range(pivots - 1, -1, -1):
            place -= height - lane - 1
            prefetch(columns, place - AHEAD)
            pivot, start = strip + lane, place - lane - 1
            value = vector[rows[pivot]] - total(
                load(sums, LANES * pivot) + keep(load(columns, start) * values, used & -1 << pivots)
            )
            for later in range(pivots - 1, lane, -1):  # the newest last
                value -= columns[start + later] * solved[strip + later]
            vector[rows[pivot]] = solved[pivot] = value
        values = load(solved, strip)
        for pivot in range(min(strip, eliminated) - 1, -1, -1):
            place -= height
            prefetch(columns, place - AHEAD)
            store(sums, LANES * pivot, load(sums, LANES * pivot) + keep(load(columns, place) * values, used))
