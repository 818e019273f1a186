"""A fill-reducing elimination order, on the quotient graph of Amestoy, Davis and Duff (1996).

Pivots are chosen by approximate fill over the root of their weight (Rothberg and Eisenstat, 1998).
Vertices are eliminated stage by stage, and those of later stages only count in degrees. The HALO is not eliminated.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cpre.arrays import Indices, Integers
from cpre.native import Record, native
from cpre.sparse.pattern import Pattern

NONE = -1
HALO = 1 << 30  # the stage that is never reached
ABSORBED = 0  # the mark of an element that another has swallowed
SCORE_RESOLUTION = 2.0


@dataclass(frozen=True)
class Elimination:
    """Vertices with `pivots` > 0 are elements: sets of vertices that are eliminated together."""

    sequence: Indices  # the elements, children before parents
    parents: Indices  # of an element, its parent or NONE; of another vertex, one that it goes with
    pivots: Indices
    updates: Indices  # of an element, the weight of the vertices that its elimination changes

    @cached_property
    def operations(self) -> float:
        updates = self.updates[self.sequence].astype(float)
        sizes = self.pivots[self.sequence] + updates
        return float(np.sum(sizes * sizes * sizes - updates * updates * updates)) / 3


class Quotient(Record):
    """A vertex lists its elements, then its neighbours. An element lists its vertices."""

    lists: Indices
    starts: Integers
    lengths: Indices
    element_counts: Indices
    weights: Indices  # 0 once merged; negative in an element, and while in the one being formed
    stages: Indices
    degrees: Indices
    marks: Integers
    parents: Indices
    sequence: Indices
    scores: Indices
    heads: Indices
    following: Indices
    preceding: Indices
    hash_heads: Indices
    stage: int = 0
    queued: int = 0
    used: int = 0
    stamp: int = 0
    least_score: int = 0
    remaining: int = 0


def eliminate(graph: Pattern, weights: Indices, stages: Indices) -> Elimination:
    """`graph` is symmetric and has no loops. Vertices of weight 0 are ignored."""
    size, room = len(weights), 4 * (len(graph) + len(weights))
    while True:
        lists = np.empty(room, np.int32)
        lists[: len(graph)] = graph.columns
        quotient = Quotient(
            lists=lists,
            starts=graph.starts[:-1].astype(np.int64),
            lengths=np.diff(graph.starts),
            element_counts=np.zeros(size, np.int32),
            weights=weights.copy(),
            stages=stages,
            degrees=np.zeros(size, np.int32),
            marks=np.ones(size, np.int64),
            parents=np.full(size, NONE, np.int32),
            sequence=np.empty(size, np.int32),
            scores=np.empty(size, np.int32),
            heads=np.full(size + 1, NONE, np.int32),
            following=np.empty(size, np.int32),
            preceding=np.empty(size, np.int32),
            hash_heads=np.full(1 << size.bit_length(), NONE, np.int32),
            used=len(graph),
        )
        if (count := eliminate_all(quotient)) >= 0:
            pivots = np.maximum(-quotient.weights, 0)
            return Elimination(quotient.sequence[:count], quotient.parents, pivots, quotient.degrees)
        room *= 4


@native
def eliminate_all(graph: Quotient) -> int:
    """The number of elements, or -1 if the lists need more room."""
    size, count, waiting, largest = len(graph.weights), 0, 0, 0
    for vertex in range(size - 1, -1, -1):
        graph.remaining += graph.weights[vertex]
        for neighbour in _list_of(graph, vertex):
            graph.degrees[vertex] += graph.weights[neighbour]
        if graph.stages[vertex] != HALO:
            waiting += graph.weights[vertex]
    graph.stamp, graph.stage = 2, -1
    while waiting > 0:
        while graph.queued == 0:
            _begin_stage(graph)
        if graph.used + size > len(graph.lists):
            return -1
        while graph.heads[graph.least_score] == NONE:
            graph.least_score += 1
        pivot = graph.heads[graph.least_score]
        _form_element(graph, pivot)
        _measure_overlaps(graph, pivot)
        _update_lists(graph, pivot)
        largest = max(largest, graph.degrees[pivot])
        graph.stamp += largest + 1
        _merge_twins(graph, pivot)
        waiting += graph.weights[pivot]
        graph.remaining += graph.weights[pivot]
        _finish_element(graph, pivot)
        graph.sequence[count] = pivot
        count += 1
    return count


@native
def _begin_stage(graph: Quotient) -> None:
    graph.stage += 1
    for vertex in range(len(graph.weights) - 1, -1, -1):
        if graph.stages[vertex] == graph.stage and graph.weights[vertex] > 0:
            _enqueue(graph, vertex, 0)


@native
def _list_of(graph: Quotient, vertex: int) -> Indices:
    return graph.lists[graph.starts[vertex] :][: graph.lengths[vertex]]


@native
def _enqueue(graph: Quotient, vertex: int, clique: int) -> None:
    """`clique` of its neighbours are already joined to each other."""
    degree = graph.degrees[vertex]
    fill = max(degree * (degree - 1) - clique * (clique - 1), 0) / math.sqrt(graph.weights[vertex])
    score = min(int(SCORE_RESOLUTION * math.sqrt(fill)), len(graph.heads) - 1)
    head = graph.heads[score]
    graph.scores[vertex], graph.following[vertex], graph.preceding[vertex] = score, head, NONE
    if head != NONE:
        graph.preceding[head] = vertex
    graph.heads[score] = vertex
    graph.queued += 1
    graph.least_score = min(graph.least_score, score)


@native
def _dequeue(graph: Quotient, vertex: int) -> None:
    before, after = graph.preceding[vertex], graph.following[vertex]
    graph.queued -= 1
    if after != NONE:
        graph.preceding[after] = before
    if before != NONE:
        graph.following[before] = after
    else:
        graph.heads[graph.scores[vertex]] = after


@native
def _take_members(graph: Quotient, pivot: int, vertices: Indices) -> None:
    for vertex in vertices:
        weight = graph.weights[vertex]
        if weight > 0:
            graph.degrees[pivot] += weight
            graph.weights[vertex] = -weight
            graph.lists[graph.used] = vertex
            graph.used += 1
            if graph.stages[vertex] == graph.stage:
                _dequeue(graph, vertex)


@native
def _form_element(graph: Quotient, pivot: int) -> None:
    _dequeue(graph, pivot)
    graph.weights[pivot], graph.degrees[pivot] = -graph.weights[pivot], 0
    begin, listed = graph.used, _list_of(graph, pivot)
    for element in listed[: graph.element_counts[pivot]]:
        if graph.marks[element] != ABSORBED:
            _take_members(graph, pivot, _list_of(graph, element))
            graph.parents[element], graph.marks[element] = pivot, ABSORBED
    _take_members(graph, pivot, listed[graph.element_counts[pivot] :])
    graph.starts[pivot], graph.lengths[pivot] = begin, graph.used - begin


@native
def _measure_overlaps(graph: Quotient, pivot: int) -> None:
    """Leave mark - stamp as the weight that each touched element has outside the new one."""
    stamp = graph.stamp
    for vertex in _list_of(graph, pivot):
        weight = -graph.weights[vertex]
        for element in _list_of(graph, vertex)[: graph.element_counts[vertex]]:
            if graph.marks[element] >= stamp:
                graph.marks[element] -= weight
            elif graph.marks[element] != ABSORBED:
                graph.marks[element] = stamp + graph.degrees[element] - weight


@native
def _update_lists(graph: Quotient, pivot: int) -> None:
    """Prune each member's list, bound its degree outside the new element, and hash it to find twins."""
    stamp = graph.stamp
    for vertex in _list_of(graph, pivot):
        listed = _list_of(graph, vertex)
        kept = outside = checksum = 0
        for element in listed[: graph.element_counts[vertex]]:
            if graph.marks[element] > stamp:
                outside += graph.marks[element] - stamp
                checksum += element
                listed[kept] = element
                kept += 1
            elif graph.marks[element] != ABSORBED:
                graph.parents[element], graph.marks[element] = pivot, ABSORBED
        elements = kept
        for neighbour in listed[graph.element_counts[vertex] :]:
            if graph.weights[neighbour] > 0:
                outside += graph.weights[neighbour]
                checksum += neighbour
                listed[kept] = neighbour
                kept += 1
        if outside == 0 and graph.stages[vertex] != HALO:  # it costs no fill, so it goes with the pivot
            graph.weights[pivot] += graph.weights[vertex]
            graph.parents[vertex], graph.weights[vertex] = pivot, 0
            continue
        graph.degrees[vertex] = min(graph.degrees[vertex], outside)
        listed[kept] = listed[elements]  # there is room: the pivot, or an element of it, has left the list
        listed[elements] = listed[0]
        listed[0] = pivot
        graph.element_counts[vertex], graph.lengths[vertex] = elements + 1, kept + 1
        bucket = checksum & (len(graph.hash_heads) - 1)
        graph.scores[vertex], graph.following[vertex] = bucket, graph.hash_heads[bucket]
        graph.hash_heads[bucket] = vertex


@native
def _merge_twins(graph: Quotient, pivot: int) -> None:
    for member in _list_of(graph, pivot):
        if graph.weights[member] == 0:
            continue
        vertex = graph.hash_heads[graph.scores[member]]
        graph.hash_heads[graph.scores[member]] = NONE
        while vertex != NONE and graph.following[vertex] != NONE:
            for entry in _list_of(graph, vertex)[1:]:
                graph.marks[entry] = graph.stamp
            before, other = vertex, graph.following[vertex]
            while other != NONE:
                if _is_twin(graph, vertex, other):
                    graph.weights[vertex] += graph.weights[other]
                    graph.parents[other], graph.weights[other] = vertex, 0
                    graph.following[before] = graph.following[other]
                else:
                    before = other
                other = graph.following[before]
            graph.stamp += 1
            vertex = graph.following[vertex]


@native
def _is_twin(graph: Quotient, marked: int, other: int) -> bool:
    if graph.lengths[marked] != graph.lengths[other] or graph.stages[marked] != graph.stages[other]:
        return False
    unmarked = 0
    for entry in _list_of(graph, other)[1:]:
        unmarked += graph.marks[entry] != graph.stamp
    return unmarked == 0


@native
def _finish_element(graph: Quotient, pivot: int) -> None:
    members = _list_of(graph, pivot)
    kept = total = 0
    for vertex in members:
        if graph.weights[vertex] != 0:
            graph.weights[vertex] = -graph.weights[vertex]
            total += graph.weights[vertex]
            members[kept] = vertex
            kept += 1
    graph.lengths[pivot], graph.degrees[pivot] = kept, total
    graph.used = graph.starts[pivot] + kept
    for vertex in members[:kept]:
        weight = graph.weights[vertex]
        graph.degrees[vertex] = min(graph.degrees[vertex] + total, graph.remaining) - weight
        if graph.stages[vertex] == graph.stage:
            _enqueue(graph, vertex, total - weight)
