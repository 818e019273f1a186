"""Which of a model's entries a node of the tree has, and the way from the nodes' arrays back to the whole model's."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from cpre.arrays import Floats, Indices, Mask
from cpre.model import Point, Sizes
from cpre.native import native
from cpre.partition import Node
from cpre.sparse.rows import numbers_within


@dataclass(frozen=True, eq=False)
class Share:
    """A node's variables and rows, in the whole model's numbers: its own, then the shared ones of the nodes above.

    A row's value is the sum of the nodes' parts of it.
    """

    node: Node
    variables: Indices
    rows: Indices
    own_variables: int
    own_rows: int

    def part(self, point: Point) -> Point:
        x, bound_duals = point.x.take(self.variables), point.bound_duals.take(self.variables)
        return Point(x, point.duals.take(self.rows), bound_duals)

    def sizes(self, sizes: Sizes) -> Sizes:
        return Sizes(sizes.variables.take(self.variables), sizes.rows.take(self.rows), sizes.objective)

    def own_point(self, part: Point) -> Point:
        return Point(part.x[: self.own_variables], part.duals[: self.own_rows], part.bound_duals[: self.own_variables])

    def own_sizes(self, part: Sizes) -> Sizes:
        return Sizes(part.variables[: self.own_variables], part.rows[: self.own_rows], part.objective)

    def kept(self, variables: Mask, rows: Mask) -> "Share":
        own = int(np.count_nonzero(variables[: self.own_variables])), int(np.count_nonzero(rows[: self.own_rows]))
        return Share(self.node, self.variables[variables], self.rows[rows], *own)


def kept_places(places: Sequence[Indices], is_kept: Mask) -> list[Indices]:
    """A node's places for its children's shared entries, when it keeps only these variables and then rows."""
    numbers = numbers_within(is_kept)
    return [numbers[each[is_kept[each]]] for each in places]


@dataclass(frozen=True, eq=False)
class TreeOrder:
    """The nodes' own variables and rows, node by node. It joins consecutive parts into the whole model's arrays."""

    variables: Indices
    rows: Indices

    @classmethod
    def of(cls, shares: Collection[Share]) -> "TreeOrder":
        variables = np.concatenate([share.variables[: share.own_variables] for share in shares])
        return cls(variables, np.concatenate([share.rows[: share.own_rows] for share in shares]))

    def by_variable(self, parts: Sequence[Floats]) -> Floats:
        return _joined(self.variables, parts)

    def by_row(self, parts: Sequence[Floats]) -> Floats:
        return _joined(self.rows, parts)

    def joined(self, parts: Sequence[Point]) -> Point:
        x, duals = self.by_variable([part.x for part in parts]), self.by_row([part.duals for part in parts])
        return Point(x, duals, self.by_variable([part.bound_duals for part in parts]))

    def joined_sizes(self, parts: Sequence[Sizes]) -> Sizes:
        variables, rows = [part.variables for part in parts], [part.rows for part in parts]
        return Sizes(self.by_variable(variables), self.by_row(rows), parts[-1].objective)


def _joined(order: Indices, parts: Sequence[Floats]) -> Floats:
    whole, done = np.empty(len(order)), 0
    for part in parts:
        put_values(order[done : done + len(part)], part, whole)
        done += len(part)
    return whole


@native
def put_values(places: Indices, values: Floats, whole: Floats) -> None:
    for entry in range(len(places)):
        whole[places[entry]] = values[entry]
