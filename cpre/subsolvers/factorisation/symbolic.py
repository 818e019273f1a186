"""The symbolic factorisation: each front's update rows, and the place of each entry of the matrix in its front."""

import numpy as np

from cpre.arrays import Indices
from cpre.native import Record, native
from cpre.subsolvers.factorisation.cliques import Cliques
from cpre.subsolvers.factorisation.ordering import NONE
from cpre.subsolvers.factorisation.strips import _at
from cpre.subsolvers.factorisation.tree import Tree, _pivot_count


class LowerTriangle(Record):
    """The matrix by rows, with its rows and columns in the order of elimination."""

    starts: Indices
    columns: Indices
    sources: Indices  # the entries' numbers in the matrix as it was given


def tree_of(
    rows: Indices, columns: Indices, cliques: Cliques, order: Indices, pivot_starts: Indices, parents: Indices
) -> Tree:
    """The tree whose fronts have these pivots and parents, without its tasks."""
    size, fronts, entries = len(order), len(parents), len(rows)
    position = np.empty(size, np.int32)
    position[order] = np.arange(size, dtype=np.int32)
    front_at = np.full(size, fronts - 1, np.int32)
    front_at[: pivot_starts[-1]] = np.repeat(np.arange(fronts, dtype=np.int32), np.diff(pivot_starts))
    # A clique is traced as the column of its first row, whose front then has all the others.
    firsts = np.array([position[each].min() for each in cliques], np.int32)
    lengths = list(map(len, cliques))
    if cliques:
        rows, columns = np.concatenate([rows, *cliques]), np.append(columns, np.repeat(order[firsts], lengths))
    lower = LowerTriangle(np.zeros(size + 2, np.int32), *np.empty((2, len(rows)), np.int32))
    permute(rows, columns, position, lower)
    nothing = np.empty(0, np.int32)
    tree = Tree(
        order, pivot_starts, parents, np.zeros(fronts + 1, np.int64), nothing, nothing,
        np.zeros(fronts + 1, np.int32), np.empty(entries, np.int32), np.empty(entries, np.int64),
        front_at[firsts], np.cumsum([0, *lengths], dtype=np.int32), np.empty(sum(lengths), np.int32), nothing,
    )  # fmt: skip
    for filling in (False, True):
        counts, marks = np.zeros(fronts, np.int32), np.full(fronts, NONE, np.int32)
        next_entry = tree.entry_starts.copy()
        trace_rows(tree, lower, front_at, counts, marks, next_entry, filling)
        if not filling:
            np.cumsum(counts, out=tree.update_starts[1:])
            np.cumsum(next_entry[:-1], out=tree.entry_starts[1:])
            tree.update_rows, tree.update_places = np.empty((2, tree.update_starts[-1]), np.int32)
    return tree


@native
def permute(rows: Indices, columns: Indices, position: Indices, lower: LowerTriangle) -> None:
    starts = lower.starts
    for entry in range(len(rows)):
        starts[max(position[rows[entry]], position[columns[entry]]) + 2] += 1
    for row in range(2, len(starts)):
        starts[row] += starts[row - 1]
    for entry in range(len(rows)):
        first, second = position[rows[entry]], position[columns[entry]]
        slot = starts[max(first, second) + 1]
        starts[max(first, second) + 1] += 1
        lower.columns[slot], lower.sources[slot] = min(first, second), entry


@native
def trace_rows(
    tree: Tree,
    lower: LowerTriangle,
    front_at: Indices,
    counts: Indices,
    marks: Indices,
    next_entry: Indices,
    filling: bool,
) -> None:
    """A row is an update row of every front on the way from one of its entries up to its own front.

    Unless `filling`, the fronts' update rows and entries are only counted.
    """
    root = len(tree.parents) - 1
    for row in range(len(tree.order)):
        home = front_at[row]
        home_place = row - tree.pivot_starts[home]
        marks[home] = row
        if row >= tree.pivot_starts[root + 1]:
            if filling:
                tree.update_rows[tree.update_starts[root] + counts[root]] = row
            counts[root] += 1
        for entry in range(lower.starts[row], lower.starts[row + 1]):
            column, source = lower.columns[entry], lower.sources[entry]
            start = front = front_at[column]
            while marks[front] != row:
                marks[front], parent = row, tree.parents[front]
                if filling:
                    slot = tree.update_starts[front] + counts[front]
                    place = _pivot_count(tree, parent) + counts[parent] - (marks[parent] == row)
                    tree.update_rows[slot] = row
                    tree.update_places[slot] = home_place if parent == home else place
                counts[front] += 1
                front = parent
            place = home_place if start == home else _pivot_count(tree, start) + counts[start] - 1
            if source >= len(tree.entry_sources):
                tree.clique_places[source - len(tree.entry_sources)] = place
                continue
            if filling:
                tree.entry_sources[next_entry[start]] = source
                tree.entry_places[next_entry[start]] = _at(place, column - tree.pivot_starts[start])
            next_entry[start] += 1
