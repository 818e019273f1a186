"""The tree of dense fronts that factorises a pattern."""

import numpy as np

from cpre.arrays import Indices, Integers, Mask
from cpre.native import Record, native
from cpre.subsolvers.factorisation.ordering import NONE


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


def most_negative(tree: Tree, originals: Indices, first_constraint: int) -> Indices:
    """For each front, the constraints in the fronts of its subtree, which bound the subtree's negative pivots.

    The inertia is right only if H + J' inv(C) J is positive definite, in the limit where C is zero. Then so is its
    part on the subtree's variables, whose constraints are all among these. Leaving some out adds no negative pivot.
    """
    is_constraint = np.append(tree.order >= first_constraint, np.zeros(len(originals), bool))
    limits = np.zeros(len(tree.parents), np.int32)
    count_constraints(tree, originals, is_constraint, limits)
    return limits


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
