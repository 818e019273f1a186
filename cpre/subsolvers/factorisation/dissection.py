"""The first rounds of nested dissection, with separators from level structures (George and Liu, 1978).

A separator is one level of a breadth-first search. On meshes those are about as small as a multilevel method's, and
much quicker to find. Elsewhere they can be poor, so the caller compares the order that they lead to with its other.
"""

import math

import numpy as np

from cpre.arrays import Indices, Mask
from cpre.native import Record, native
from cpre.sparse.pattern import Pattern

ROUNDS = 6
SMALLEST_PART = 400  # vertices, for being cut
LARGEST_SEPARATOR = 0.2  # of its part
REMOVED = (1 << 31) - 1  # the level of a vertex that no search visits any more


class Search(Record):
    starts: Indices
    neighbours: Indices
    weights: Indices
    levels: Indices  # numbered on from search to search, so that those before `first_level` are not yet visited
    queue: Indices
    separator: Indices  # the best so far
    first_level: int = 0
    next_level: int = 0
    count: int = 0  # of the vertices in the queue
    last_level_start: int = 0  # in the queue
    separator_count: int = 0
    score: float = 0.0  # its weight, over the product of those on its two sides
    weight: int = 0  # of the part


def dissect(graph: Pattern, weights: Indices, halo: Mask, rounds: int = ROUNDS) -> Indices:
    """Each vertex's stage of elimination: 0 inside the last parts, and `rounds` in the first separators."""
    levels = np.where(halo | (weights == 0), REMOVED, 0).astype(np.int32)
    stages, queue, separator = np.zeros((3, len(weights)), np.int32)
    cut_in_rounds(Search(graph.starts, graph.columns, weights, levels, queue, separator, next_level=1), rounds, stages)
    return stages


@native
def cut_in_rounds(search: Search, rounds: int, stages: Indices) -> None:
    for stage in range(rounds, 0, -1):
        first_level = search.next_level
        for vertex in range(len(stages)):
            if search.levels[vertex] < first_level:
                _cut(search, vertex, stages, stage)


@native
def _cut(search: Search, vertex: int, stages: Indices, stage: int) -> None:
    """Find the connected part around this vertex, and remove a separator from it, or else the whole part."""
    queue = search.queue
    search.score, search.separator_count, search.weight = math.inf, 0, 0
    queue[0] = vertex
    _sweep(search, 1)
    if search.count >= SMALLEST_PART:
        for member in queue[: search.count]:
            search.weight += search.weights[member]
        queue[0] = queue[search.count - 1]
        _sweep(search, 1)
        # Levels around one vertex are curved. Half of the last level is often one side of the part.
        half = (search.count - search.last_level_start + 1) // 2
        queue[:half] = queue[search.count - half : search.count]
        _sweep(search, half)
    if 0 < search.separator_count <= LARGEST_SEPARATOR * search.count:
        for member in search.separator[: search.separator_count]:
            stages[member], search.levels[member] = stage, REMOVED
    else:
        for member in queue[: search.count]:
            search.levels[member] = REMOVED


@native
def _sweep(search: Search, count: int) -> None:
    """Search from the first vertices of the queue, and keep the best level as the separator if it is better."""
    queue, levels, starts, neighbours = search.queue, search.levels, search.starts, search.neighbours
    first = level = search.next_level
    for vertex in queue[:count]:
        levels[vertex] = level
    begin = passed = best_begin = best_end = 0
    while begin < count:
        end, cut = count, 0
        for vertex in queue[begin:end]:
            for neighbour in neighbours[starts[vertex] : starts[vertex + 1]]:
                if levels[neighbour] < first:
                    levels[neighbour], queue[count] = level + 1, neighbour
                    count += 1
            cut += search.weights[vertex]
        rest = search.weight - passed - cut
        if passed > 0 and rest > 0 and cut / passed / rest < search.score:
            search.score, best_begin, best_end = cut / passed / rest, begin, end
        search.last_level_start, begin, passed, level = begin, end, passed + cut, level + 1
    search.count, search.next_level = count, level
    if best_end:
        search.separator_count = 0
        for vertex in queue[best_begin:best_end]:
            separates = False
            for neighbour in neighbours[starts[vertex] : starts[vertex + 1]]:
                separates = separates or levels[neighbour] == levels[vertex] + 1
            if separates:
                search.separator[search.separator_count] = vertex
                search.separator_count += 1
