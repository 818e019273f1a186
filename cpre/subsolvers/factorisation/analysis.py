"""From a pattern to the tree of dense fronts that factorises it."""

import math

import numpy as np

from cpre.arrays import Indices, Integers, Mask, distinct, indices_of
from cpre.native import Record, native
from cpre.sparse.pattern import compress, grouped
from cpre.subsolvers.factorisation.cliques import Cliques, with_cliques
from cpre.subsolvers.factorisation.dissection import dissect
from cpre.subsolvers.factorisation.ordering import HALO, NONE, Elimination, eliminate
from cpre.subsolvers.factorisation.strips import _at
from cpre.subsolvers.factorisation.tasks import cycles, in_tasks

DISSECTED_OPERATIONS = 800  # for each edge and vertex; from there a second ordering is repaid in some ten iterations
DENSE_DEGREE = 10  # times the root of the size: such rows would make the ordering quadratic, so they go last
FRONT_OVERHEAD = 12.0  # the fixed cost of a front, in entries of the factor


class Tree(Record):
    """Fronts, children first. The last is the root, and its update rows are the kept ones.

    A front's rows are its pivots and then its update rows, both in elimination order.
    """

    order: Indices  # the matrix's rows in elimination order
    pivot_starts: Indices  # into `order`
    parents: Indices
    update_starts: Integers
    update_rows: Indices  # as positions in `order`
    update_places: Indices  # where each update row stands in the parent's front
    entry_starts: Indices
    entry_sources: Indices  # the matrix entries of each front, and where they stand in it
    entry_places: Integers
    clique_fronts: Indices  # the front that each clique is added to, and where its rows stand there
    clique_starts: Indices
    clique_places: Indices
    task_starts: Indices  # the first front of each task
    cycles: float = 0.0  # a rough time for one factorisation


def analyse(
    rows: Indices, columns: Indices, size: int, kept: Indices, partners: Indices | None, cliques: Cliques
) -> Tree:
    is_kept = np.zeros(size, bool)
    is_kept[kept] = True
    leader = np.arange(size, dtype=np.int32) if partners is None else partners
    elimination = _ordered(*with_cliques(rows, columns, [distinct(leader[each]) for each in cliques]), leader, is_kept)
    element, front = np.empty(size, np.int32), np.empty(size, np.int32)
    count = group_into_fronts(
        elimination.sequence, elimination.parents, elimination.pivots, elimination.updates, element, front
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
    tree = _with_rows(rows, columns, cliques, order, pivot_starts, renamed[parents[by_task]])
    tree.task_starts, tree.cycles = task_starts, float(work.sum())
    return tree


def most_negative(tree: Tree, originals: Indices, first_constraint: int) -> Indices:
    """For each front, the constraints in the fronts of its subtree, which bound the subtree's negative pivots.

    The inertia is right only if H + J' inv(C) J is positive definite, in the limit where C is zero. Then so is its
    part on the subtree's variables, whose constraints are all among these. Leaving some out adds no negative pivot.
    """
    is_constraint = np.append(tree.order >= first_constraint, np.zeros(len(originals), bool))
    limits = np.zeros(len(tree.parents), np.int32)
    count_constraints(tree, originals, is_constraint, limits)
    return limits


def _ordered(rows: Indices, columns: Indices, leader: Indices, is_kept: Mask) -> Elimination:
    size = len(leader)
    ends = np.empty((2, 2 * len(rows)), np.int32)
    edges = list_edges(rows, columns, leader, ends[0], ends[1])
    graph, _ = compress(ends[0, :edges], ends[1, :edges], size, size)
    weights = np.bincount(leader, minlength=size).astype(np.int32)
    weights[np.diff(graph.starts) > max(DENSE_DEGREE * math.sqrt(size), 64)] = 0
    stages = is_kept * np.int32(HALO)
    greedy = eliminate(graph, weights, stages)
    if greedy.operations < DISSECTED_OPERATIONS * (len(graph) + size):
        return greedy
    dissected = eliminate(graph, weights, stages + dissect(graph, weights, is_kept))
    return dissected if dissected.operations < greedy.operations else greedy


def _with_rows(
    rows: Indices, columns: Indices, cliques: Cliques, order: Indices, pivot_starts: Indices, parents: Indices
) -> Tree:
    size, fronts = len(order), len(parents)
    position = np.empty(size, np.int32)
    position[order] = np.arange(size, dtype=np.int32)
    front_at = np.full(size, fronts - 1, np.int32)
    front_at[: pivot_starts[-1]] = np.repeat(np.arange(fronts, dtype=np.int32), np.diff(pivot_starts))
    members = [position[each] for each in cliques]
    # A clique is traced as the column of its first row, whose front then has all the others.
    first = np.concatenate([position.take(rows), *members])
    second = np.concatenate([position.take(columns), *(np.full_like(each, each.min(initial=size)) for each in members)])
    earlier = np.minimum(first, second)
    by_row, row_starts = grouped(np.maximum(first, second), size)
    entry_starts = np.zeros(fronts + 1, np.int32)
    np.cumsum(np.bincount(front_at.take(earlier[: len(rows)]), minlength=fronts), out=entry_starts[1:])
    nothing = np.empty(0, np.int32)
    tree = Tree(
        order, pivot_starts, parents, np.zeros(fronts + 1, np.int64), nothing, nothing,
        entry_starts, np.empty(len(rows), np.int32), np.empty(len(rows), np.int64),
        np.array([front_at[each].min(initial=fronts - 1) for each in members], np.int32),
        np.cumsum([0, *map(len, cliques)], dtype=np.int32), np.empty(len(first) - len(rows), np.int32), nothing,
    )  # fmt: skip
    for filling in (False, True):
        counts, marks = np.zeros(fronts, np.int32), np.full(fronts, NONE, np.int32)
        trace_rows(tree, by_row, row_starts, earlier, front_at, counts, marks, entry_starts.copy(), filling)
        if not filling:
            np.cumsum(counts, out=tree.update_starts[1:])
            tree.update_rows, tree.update_places = np.empty((2, tree.update_starts[-1]), np.int32)
    return tree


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
    sequence: Indices, parents: Indices, pivots: Indices, updates: Indices, element: Indices, front: Indices
) -> int:
    """Give each vertex the rank of its element and the number of its front. Returns the fronts below the root.

    An element joins its parent, and loses its `pivots`, where the zeros that this stores cost less than a front does.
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
        front[child] = count
        count += pivots[child] > 0
    for rank in range(len(sequence) - 1, -1, -1):
        child = sequence[rank]
        if pivots[child] == 0:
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


@native
def trace_rows(
    tree: Tree,
    by_row: Indices,
    row_starts: Indices,
    columns: Indices,
    front_at: Indices,
    counts: Indices,
    marks: Indices,
    next_entry: Indices,
    filling: bool,
) -> None:
    """A row is an update row of every front on the way from one of its entries up to its own front."""
    root = len(tree.parents) - 1
    for row in range(len(tree.order)):
        home = front_at[row]
        home_place = row - tree.pivot_starts[home]
        marks[home] = row
        if row >= tree.pivot_starts[root + 1]:
            if filling:
                tree.update_rows[tree.update_starts[root] + counts[root]] = row
            counts[root] += 1
        for entry in by_row[row_starts[row] : row_starts[row + 1]]:
            start = front = front_at[columns[entry]]
            while marks[front] != row:
                marks[front], parent = row, tree.parents[front]
                if filling:
                    slot = tree.update_starts[front] + counts[front]
                    place = _pivot_count(tree, parent) + counts[parent] - (marks[parent] == row)
                    tree.update_rows[slot] = row
                    tree.update_places[slot] = home_place if parent == home else place
                counts[front] += 1
                front = parent
            if not filling:
                continue
            place = home_place if start == home else _pivot_count(tree, start) + counts[start] - 1
            if entry >= len(tree.entry_sources):
                tree.clique_places[entry - len(tree.entry_sources)] = place
            else:
                slot = next_entry[start]
                next_entry[start] += 1
                tree.entry_sources[slot] = entry
                tree.entry_places[slot] = _at(place, columns[entry] - tree.pivot_starts[start])


@native
def _pivot_count(tree: Tree, front: int) -> int:
    return tree.pivot_starts[front + 1] - tree.pivot_starts[front]


@native
def _update_count(tree: Tree, front: int) -> int:
    return tree.update_starts[front + 1] - tree.update_starts[front]


@native
def count_constraints(tree: Tree, originals: Indices, is_constraint: Mask, counts: Indices) -> None:
    for copy in range(len(originals) - 1, -1, -1):
        is_constraint[len(tree.order) + copy] = is_constraint[originals[copy]]
    for front in range(len(counts)):
        for position in range(tree.pivot_starts[front], tree.pivot_starts[front + 1]):
            counts[front] += is_constraint[position]
        if tree.parents[front] != NONE:
            counts[tree.parents[front]] += counts[front]
        for position in tree.update_rows[tree.update_starts[front] : tree.update_starts[front + 1]]:
            counts[front] += is_constraint[position]
