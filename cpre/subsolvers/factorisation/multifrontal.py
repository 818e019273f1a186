"""The multifrontal method (Duff and Reid, 1983). A pivot that is not stable in its front is delayed to the parent."""

import math

from cpre.arrays import Floats, Indices, Integers
from cpre.native import LANES, Record, load, native, spread, store, total
from cpre.subsolvers.factorisation.analysis import Tree, _pivot_count
from cpre.subsolvers.factorisation.front import PANEL, Front, _aligned, _eliminate

DONE, NEEDS_FRONT, NEEDS_STACK, NEEDS_FACTOR, NEEDS_ROWS = range(5)
TOLERATED_DELAYS = 16  # in a front, beyond its planned size


class Factor(Record):
    columns: Floats  # of L, front by front, each from the multiple of LANES at or before its first row
    rows: Indices  # of each front: eliminated, delayed, update
    row_starts: Integers
    eliminated: Indices
    inverse_diagonal: Floats  # of D, in the order of elimination
    inverse_coupling: Floats
    stack: Floats  # packed lower triangles that await their parent; at the end, the Schur complement
    waiting: Indices  # their fronts
    places: Indices
    work: Floats
    column_entries: int = 0
    pivots: int = 0
    stack_top: int = 0
    depth: int = 0


@native
def factorise(tree: Tree, values: Floats, threshold: float, factor: Factor, front: Front) -> int:
    """DONE, or which array is too short."""
    factor.column_entries = factor.pivots = factor.stack_top = factor.depth = front.negative = front.zero = 0
    for node in range(len(tree.parents)):
        first_child, delayed = factor.depth, 0
        while first_child > 0 and tree.parents[factor.waiting[first_child - 1]] == node:
            first_child -= 1
            delayed += _passed_on(factor, factor.waiting[first_child]) - _update_count(
                tree, factor.waiting[first_child]
            )
        summed = delayed + _pivot_count(tree, node)
        size = summed + _update_count(tree, node)
        stride = _aligned(size + LANES - 1)
        front.size, front.stride = size, stride
        # Delays can pile up until the matrix is dense, so the test eases as they do; refinement shows the damage.
        excess = delayed / (size - delayed + TOLERATED_DELAYS) - 1
        front.growth_limit = (math.pow(100.0, min(excess, 20.0)) if excess > 0 else 1.0) / threshold
        if stride * stride + LANES > len(front.entries) or 2 * PANEL * stride > len(front.packed):
            return NEEDS_FRONT
        if factor.stack_top + size * (size + 1) // 2 + LANES > len(factor.stack):
            return NEEDS_STACK
        if factor.column_entries + summed * stride > len(factor.columns):
            return NEEDS_FACTOR
        if factor.row_starts[node] + size > len(factor.rows):
            return NEEDS_ROWS
        factor.row_starts[node + 1] = factor.row_starts[node] + size
        front.rows = factor.rows[factor.row_starts[node] :][:size]
        _assemble_entries(tree, values, front, node, delayed)
        _assemble_children(tree, factor, front, first_child, delayed)
        factor.eliminated[node] = _eliminate(front, summed)
        _store(factor, front, factor.eliminated[node])
        factor.waiting[first_child], factor.depth = node, first_child + 1
    return DONE


@native
def _update_count(tree: Tree, node: int) -> int:
    return tree.update_starts[node + 1] - tree.update_starts[node]


@native
def _passed_on(factor: Factor, node: int) -> int:
    return factor.row_starts[node + 1] - factor.row_starts[node] - factor.eliminated[node]


@native
def _assemble_entries(tree: Tree, values: Floats, front: Front, node: int, delayed: int) -> None:
    entries, stride, pivots = front.entries, front.stride, _pivot_count(tree, node)
    for row in range(pivots):
        front.rows[delayed + row] = tree.order[tree.pivot_starts[node] + row]
    for row in range(_update_count(tree, node)):
        front.rows[delayed + pivots + row] = tree.update_rows[tree.update_starts[node] + row]
    if stride <= PANEL:
        entries[: stride * stride] = 0.0
    else:
        for column in range(stride):
            entries[column * stride + _aligned(column) : (column + 1) * stride] = 0.0
    own = entries[delayed * stride + delayed :]
    for entry in range(tree.entry_starts[node], tree.entry_starts[node + 1]):
        own[tree.entry_columns[entry] * stride + tree.entry_rows[entry]] += values[tree.entry_sources[entry]]


@native
def _assemble_children(tree: Tree, factor: Factor, front: Front, first_child: int, delayed: int) -> None:
    """Delayed rows come first in a front, so a child's rows keep their order."""
    places, next_delayed = factor.places, 0
    for level in range(factor.depth - 1, first_child - 1, -1):
        child = factor.waiting[level]
        size = _passed_on(factor, child)
        late = size - _update_count(tree, child)
        for row in range(late):
            front.rows[next_delayed] = factor.rows[factor.row_starts[child + 1] - size + row]
            places[row] = next_delayed
            next_delayed += 1
        for row in range(size - late):
            places[late + row] = delayed + tree.update_places[tree.update_starts[child] + row]
        factor.stack_top -= size * (size + 1) // 2
        source = factor.stack[factor.stack_top :]
        for column in range(size):
            target = front.entries[places[column] * front.stride :]
            for row in range(column, size):
                target[places[row]] += source[row - column]
            source = source[size - column :]


@native
def _store(factor: Factor, front: Front, eliminated: int) -> None:
    stride, size = front.stride, front.size
    diagonal, coupling = factor.inverse_diagonal[factor.pivots :], factor.inverse_coupling[factor.pivots :]
    pivot = 0
    while pivot < eliminated:
        upper, beside = front.entries[pivot * (stride + 1)], front.couplings[pivot]
        if beside == 0:
            diagonal[pivot], coupling[pivot] = 1 / upper if upper != 0 else 0.0, 0.0
            pivot += 1
        else:
            lower = front.entries[(pivot + 1) * (stride + 1)]
            inverse = 1 / (upper * lower - beside * beside)
            diagonal[pivot], diagonal[pivot + 1] = lower * inverse, upper * inverse
            coupling[pivot], coupling[pivot + 1] = -beside * inverse, 0.0
            pivot += 2
    factor.pivots += eliminated
    for pivot in range(eliminated):
        start = _aligned(pivot + 1)
        source, target = front.entries[pivot * stride + start :], factor.columns[factor.column_entries :]
        for row in range(0, stride - start, LANES):
            store(target, row, load(source, row))
        for row in range(pivot + 1 - start):
            target[row] = 0.0
        factor.column_entries += stride - start
    for column in range(eliminated, size):
        source, target = front.entries[column * (stride + 1) :], factor.stack[factor.stack_top :]
        for row in range(0, size - column, LANES):  # the stack has spare room for the last lanes
            store(target, row, load(source, row))
        factor.stack_top += size - column


@native
def _gather(factor: Factor, rows: Indices, vector: Floats) -> int:
    store(factor.work, _aligned(len(rows)), spread(0.0))
    for row in range(len(rows)):
        factor.work[row] = vector[rows[row]]
    return _aligned(len(rows) + LANES - 1)


@native
def substitute_forward(factor: Factor, vector: Floats) -> None:
    """vector = inverse(L D) vector."""
    work, columns = factor.work, factor.columns
    diagonal, coupling = factor.inverse_diagonal, factor.inverse_coupling
    for node in range(len(factor.eliminated)):
        rows, eliminated = factor.rows[factor.row_starts[node] : factor.row_starts[node + 1]], factor.eliminated[node]
        stride = _gather(factor, rows, vector)
        for pivot in range(eliminated):
            start, value = _aligned(pivot + 1), spread(work[pivot])
            for row in range(start, stride, LANES):
                store(work, row, load(work, row) - value * load(columns, row - start))
            columns = columns[stride - start :]
        carried = 0.0
        for pivot in range(eliminated):
            vector[rows[pivot]] = carried + diagonal[pivot] * work[pivot] + coupling[pivot] * work[pivot + 1]
            carried = coupling[pivot] * work[pivot]
        for row in range(eliminated, len(rows)):
            vector[rows[row]] = work[row]
        diagonal, coupling = diagonal[eliminated:], coupling[eliminated:]


@native
def substitute_backward(factor: Factor, vector: Floats) -> None:
    """vector = inverse(L') vector."""
    work, end = factor.work, factor.column_entries
    for node in range(len(factor.eliminated) - 1, -1, -1):
        rows = factor.rows[factor.row_starts[node] : factor.row_starts[node + 1]]
        stride = _gather(factor, rows, vector)
        for pivot in range(factor.eliminated[node] - 1, -1, -1):
            start = _aligned(pivot + 1)
            end -= stride - start
            column, products = factor.columns[end:], spread(0.0)
            for row in range(stride - LANES, start - 1, -LANES):  # the newest entries last
                products = products + load(column, row - start) * load(work, row)
            work[pivot] -= total(products)
            vector[rows[pivot]] = work[pivot]
