"""Each expression as a weighted sum of a number, variables and nonlinear terms."""

import numpy as np

from cpre.arrays import Floats, Indices, Mask
from cpre.formats.graph.lifting import LIFTED, SHARED
from cpre.formats.graph.nodes import is_linear, reserved, value_of
from cpre.formats.graph.terms import Terms, _add_term
from cpre.model import Operator
from cpre.native import Record, native


class Sums(Record):
    """The linear entries found, and the work arrays of the search.

    A shared node waits in a heap until all its users, which have larger indices, have added to its weight. So it is
    visited once for each row, however many paths lead to it.
    """

    terms: Terms
    rows: Indices
    columns: Indices
    values: Floats
    stack: Indices
    stack_weights: Floats
    heap: Indices
    is_waiting: Mask
    shared_weights: Floats
    count: int = 0
    depth: int = 0
    waiting: int = 0
    offset: float = 0.0
    full: bool = False


def no_sums(terms: Terms, capacity: int) -> Sums:
    size = terms.graph.size + 2
    entries = np.empty(capacity, np.int32), np.empty(capacity, np.int32), np.empty(capacity)
    stack = np.empty(size, np.int32), np.empty(size)
    return Sums(terms, *entries, *stack, reserved(size, np.int32), reserved(size, bool), reserved(size, float))


@native
def split_sums(sums: Sums, roots: Indices, rows: Indices, weights: Floats, offsets: Floats, defining: bool) -> None:
    """Add weights[k] * roots[k] to rows[k], with its number in offsets[k]. When `defining`, lifted roots are opened."""
    for index in range(len(roots)):
        sums.offset = 0.0
        if defining:
            _open(sums, roots[index], rows[index], weights[index])
        else:
            _push(sums, roots[index], weights[index])
        while (sums.depth or sums.waiting) and not sums.full:
            if sums.depth:
                sums.depth -= 1
                node, weight = sums.stack[sums.depth], sums.stack_weights[sums.depth]
            else:
                node = _pop_largest(sums)
                weight, sums.shared_weights[node], sums.is_waiting[node] = sums.shared_weights[node], 0.0, False
            if weight == 0:
                continue
            if node < sums.terms.graph.variables or sums.terms.flags[node] & LIFTED:
                _add_entry(sums, node, rows[index], weight)
            else:
                _open(sums, node, rows[index], weight)
        if sums.full:
            return
        offsets[index] = sums.offset


@native
def _open(sums: Sums, node: int, row: int, weight: float) -> None:
    """Go down through linear operations, and leave the second operands of sums for later."""
    graph, flags = sums.terms.graph, sums.terms.flags
    while is_linear(graph, node):
        operator, left, right = graph.operators[node], graph.left[node], graph.right[node]
        node = left
        if operator == Operator.MULTIPLY:
            node, weight = right, weight * value_of(graph, left)
        elif operator == Operator.DIVIDE:
            weight /= value_of(graph, right)
        elif operator == Operator.NEGATE:
            weight = -weight
        else:
            _push(sums, right, weight if operator == Operator.ADD else -weight)
        if node < graph.variables or flags[node] & (SHARED | LIFTED) or weight == 0:
            _push(sums, node, weight)
            return
    sums.full = not _add_term(sums.terms, node, row, weight)


@native
def _add_entry(sums: Sums, column: int, row: int, value: float) -> None:
    sums.full = sums.count == len(sums.values)
    if not sums.full:
        sums.rows[sums.count], sums.columns[sums.count], sums.values[sums.count] = row, column, value
        sums.count += 1


@native
def _push(sums: Sums, node: int, weight: float) -> None:
    if node < 0:
        sums.offset += weight * value_of(sums.terms.graph, node)
    elif node >= sums.terms.graph.variables and sums.terms.flags[node] & SHARED:
        sums.shared_weights[node] += weight
        if not sums.is_waiting[node]:
            _wait(sums, node)
    else:
        sums.stack[sums.depth], sums.stack_weights[sums.depth] = node, weight
        sums.depth += 1


@native
def _wait(sums: Sums, node: int) -> None:
    place = sums.waiting
    while place and sums.heap[(place - 1) // 2] < node:
        sums.heap[place], place = sums.heap[(place - 1) // 2], (place - 1) // 2
    sums.heap[place], sums.is_waiting[node] = node, True
    sums.waiting += 1


@native
def _pop_largest(sums: Sums) -> int:
    sums.waiting -= 1
    largest, last, place = sums.heap[0], sums.heap[sums.waiting], 0
    while 2 * place + 1 < sums.waiting:
        child = 2 * place + 1
        if child + 1 < sums.waiting and sums.heap[child + 1] > sums.heap[child]:
            child += 1
        if sums.heap[child] < last:
            break
        sums.heap[place], place = sums.heap[child], child
    sums.heap[place] = last
    return largest
