"""From a pattern to the tree of dense fronts that factorises it."""

import math

import numpy as np

from cpre.arrays import Indices, Mask, distinct, indices_of
from cpre.native import native
from cpre.sparse.pattern import Pattern, compress, grouped
from cpre.subsolvers.factorisation.cliques import Cliques, with_cliques
from cpre.subsolvers.factorisation.dissection import dissect
from cpre.subsolvers.factorisation.ordering import HALO, NONE, Elimination, eliminate
from cpre.subsolvers.factorisation.symbolic import tree_of
from cpre.subsolvers.factorisation.tasks import cycles, in_tasks
from cpre.subsolvers.factorisation.tree import Tree

DISSECTED_OPERATIONS = 800  # for each edge and vertex; from there a second ordering is repaid in some ten iterations
DENSE_DEGREE = 10  # times the root of the size: such rows would make the ordering quadratic, so they go last
LONG_CHAIN = 20_000  # rows, from which a second thread repays its start
CHAIN_ASPECT = 64  # the least length of a chain, over its width
FRONT_OVERHEAD = 12.0  # the fixed cost of a front, in entries of the factor


def analyse(
    rows: Indices, columns: Indices, size: int, kept: Indices, partners: Indices | None, cliques: Cliques
) -> Tree:
    is_kept = np.zeros(size, bool)
    is_kept[kept] = True
    leader = np.arange(size, dtype=np.int32) if partners is None else partners
    elimination = _ordered(*with_cliques(rows, columns, [distinct(leader[each]) for each in cliques]), leader, is_kept)
    element, front = np.empty(size, np.int32), np.empty(size, np.int32)
    count = group_into_fronts(
        elimination.sequence, elimination.parents, elimination.pivots, elimination.updates, len(kept), element, front
    )
    tops = elimination.sequence[elimination.pivots[elimination.sequence] > 0]
    parents = np.full(count + 1, NONE, np.int32)
    parents[front[tops]] = np.where(elimination.parents[tops] == NONE, count, front[elimination.parents[tops]])
    pivots, updates = np.zeros((2, count + 1))
    pivots[front[tops]], updates[front[tops]] = elimination.pivots[tops], elimination.updates[tops]
    pivots[count], updates[count] = size - len(kept) - pivots.sum(), len(kept)
    work = cycles(pivots, updates)
    by_task, task_starts = in_tasks(parents, work)
    renamed = np.full(count + 2, NONE, np.int32)
    renamed[by_task] = np.arange(count + 1, dtype=np.int32)

    inner = indices_of(~is_kept)
    inner = inner[grouped(leader[inner], size)[0]]  # partners side by side
    inner = inner[grouped(element[leader[inner]], size + 1)[0]]
    by_front, pivot_starts = grouped(renamed[front[leader[inner]]], count + 1)
    order = np.concatenate([inner[by_front], kept])
    tree = tree_of(rows, columns, cliques, order, pivot_starts, renamed[parents[by_task]])
    tree.task_starts, tree.cycles = task_starts, float(work.sum())
    return tree


def _ordered(rows: Indices, columns: Indices, leader: Indices, is_kept: Mask) -> Elimination:
    size = len(leader)
    ends = np.empty((2, 2 * len(rows)), np.int32)
    edges = list_edges(rows, columns, leader, ends[0], ends[1])
    graph, _ = compress(ends[0, :edges], ends[1, :edges], size, size)
    weights = np.bincount(leader, minlength=size).astype(np.int32)
    weights[np.diff(graph.starts) > max(DENSE_DEGREE * math.sqrt(size), 64)] = 0
    stages = is_kept * np.int32(HALO)
    greedy = eliminate(graph, weights, stages + _middle_of_chain(graph, weights, is_kept))
    if greedy.operations < DISSECTED_OPERATIONS * (len(graph) + size):
        return greedy
    dissected = eliminate(graph, weights, stages + dissect(graph, weights, is_kept))
    return dissected if dissected.operations < greedy.operations else greedy


def _middle_of_chain(graph: Pattern, weights: Indices, is_kept: Mask) -> Indices | int:
    """1 on a separator in the middle of a long chain. If that goes last, two threads can start from the two ends."""
    if len(weights) < LONG_CHAIN or is_kept.any():
        return 0
    separator = dissect(graph, weights, is_kept, rounds=1)
    return separator if CHAIN_ASPECT * int(weights @ separator) ** 2 <= len(weights) else 0


@native
def list_edges(rows: Indices, columns: Indices, leader: Indices, tails: Indices, heads: Indices) -> int:
    count = 0
    for entry in range(len(rows)):
        first, second = leader[rows[entry]], leader[columns[entry]]
        if first != second:
            tails[count], heads[count], tails[count + 1], heads[count + 1] = first, second, second, first
            count += 2
    return count


@native
def group_into_fronts(
    sequence: Indices, parents: Indices, pivots: Indices, updates: Indices, kept: int, element: Indices, front: Indices
) -> int:
    """Give each vertex the rank of its element and the number of its front. Returns the fronts below the root.

    An element joins its parent, and loses its `pivots`, where the zeros that this stores cost less than a front does.
    The last one joins the root if it updates all the `kept` rows.
    """
    size = len(parents)
    element[:] = NONE
    count = 0
    for rank in range(len(sequence)):
        child = sequence[rank]
        element[child], parent = rank, parents[child]
        if parent != NONE:
            rows = pivots[parent] + updates[parent]
            zeros = pivots[child] * (rows - updates[child])
            if zeros * (1 + rows / 32) <= FRONT_OVERHEAD + updates[child] * updates[child] / 5:
                pivots[parent] += pivots[child]
                pivots[child] = 0
        elif rank == len(sequence) - 1 and updates[child] == kept > 0:
            pivots[child] = 0
        front[child] = count
        count += pivots[child] > 0
    for rank in range(len(sequence) - 1, -1, -1):
        child = sequence[rank]
        if pivots[child] == 0 and parents[child] != NONE:
            front[child] = front[parents[child]]
    for vertex in range(size):
        owner = vertex
        while element[owner] == NONE and parents[owner] != NONE:
            owner = parents[owner]
        if element[owner] == NONE:
            element[owner], front[owner] = size, count
        member = vertex
        while member != owner:
            element[member], front[member] = element[owner], front[owner]
            member = parents[member]
    return count
