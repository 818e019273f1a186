"""Share a model among the nodes of its partition's tree: the blocks, and the separators between them."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cpre.arrays import Floats, Indices, Mask
from cpre.model import OBJECTIVE, Model, Point, Sizes
from cpre.model.parts import numbered_part
from cpre.native import Record, native
from cpre.partition import Node, Nodes, Partition, Structure
from cpre.partition.neighbours import narrow_nodes
from cpre.sparse.pattern import grouped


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


@dataclass(frozen=True, eq=False)
class Subtree:
    """`places` say, for each child, where its shared variables and rows stand among the variables and then rows."""

    share: Share
    model: Model
    children: Sequence["Subtree"]
    places: Sequence[Indices]

    def leaves(self) -> list["Subtree"]:
        return [leaf for child in self.children for leaf in child.leaves()] or [self]


def kept_places(places: Sequence[Indices], is_kept: Mask) -> list[Indices]:
    """A Subtree's, when it keeps only these of its variables and then rows."""
    return [(np.cumsum(is_kept, dtype=np.int32) - 1)[each[is_kept[each]]] for each in places]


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


class _Members:
    """The entries of each node."""

    def __init__(self, labels: Indices, count: int) -> None:
        self.order, self.starts = grouped(labels, count)

    def __getitem__(self, label: int) -> Indices:
        return self.order[self.starts[label] : self.starts[label + 1]]


class Numbering(Record):
    """Of the variables, or the rows, within one node at a time. `entries` lists the first `count` by number."""

    numbers: Indices
    marks: Indices  # the node for which the number holds
    entries: Indices
    label: int = 0
    count: int = 0


class Split:
    """A term's variables and row lie on one path from the root, and it goes to the lowest of their nodes.

    Nodes are labelled children first, so that is the one with the least label.
    """

    def __init__(self, structure: Structure, partition: Partition) -> None:
        self.model = model = structure.model
        self._root, self._stated = Node(0, partition.block_count), model.stated_sizes and model.sizes_as_stated()
        nodes = list(_children_first(self._root))
        self._labels, count = {node: label for label, node in enumerate(nodes)}, len(nodes)
        variables, rows = (_labels_of(each, self._labels) for each in narrow_nodes(structure, partition))
        tables = [(model.linear.columns, model.linear.rows), *((f.variables, f.rows) for f in model.families)]
        self._terms = []
        for table, owners in tables:
            labels = np.empty(len(owners), np.int32)
            place_terms(np.ascontiguousarray(table), np.ascontiguousarray(owners), variables, rows, count - 1, labels)
            self._terms.append(_Members(labels, count))
        self._variables, self._rows = _Members(variables, count), _Members(rows, count)

    def root(self) -> Subtree:
        sizes = self.model.variable_count, self.model.row_count
        root = self._subtree(self._root, *(Numbering(*np.full((3, size), -1, np.int32)) for size in sizes))
        return replace(root, model=replace(root.model, offset=self.model.offset)) if root.children else root

    def _subtree(self, node: Node, variables: Numbering, rows: Numbering) -> Subtree:
        children = [self._subtree(child, variables, rows) for child in node.children] if node.size > 1 else []
        model, label = self.model, self._labels[node]
        own = self._variables[label], self._rows[label]
        for numbering, entries in zip((variables, rows), own, strict=True):
            numbering.label, numbering.count = label, 0
            renumber(entries.copy(), numbering)
        linear = model.linear.take(self._terms[0][label])
        terms = zip(model.families, (members[label] for members in self._terms[1:]), strict=True)
        families = [family.take(numbers) for family, numbers in terms if len(numbers)]
        shares = (child.share for child in children)
        below = [(each.variables[each.own_variables :].copy(), each.rows[each.own_rows :].copy()) for each in shares]
        for table, owners in [(linear.columns, linear.rows), *((f.variables, f.rows) for f in families), *below]:
            renumber(table, variables)
            renumber(owners, rows)
        met = variables.entries[: variables.count].copy(), rows.entries[: rows.count].copy()
        share = Share(node, *met, *map(len, own))
        part = numbered_part(model, share.variables, share.rows, linear, families)
        part.cost[share.own_variables :] = part.row_offset[share.own_rows :] = 0
        places = [np.append(columns, owners + np.int32(variables.count)) for columns, owners in below]
        return Subtree(share, replace(part, stated_sizes=self._stated and share.sizes(self._stated)), children, places)


def _children_first(node: Node) -> Iterator[Node]:
    for child in node.children if node.size > 1 else ():
        yield from _children_first(child)
    yield node


def _labels_of(entries: Nodes, labels: dict[Node, int]) -> Indices:
    """A leaf is known by its block, and an inner node by the first block of its second half."""
    of_leaves, of_inner = np.zeros((2, entries.block_count), np.int32)
    for node, label in labels.items():
        if node.size == 1:
            of_leaves[node.first] = label
        else:
            of_inner[node.children[1].first] = label
    found, inner = of_leaves.take(entries.first), np.flatnonzero(entries.last - entries.first > 1)
    found[inner] = of_inner[(entries.first[inner] + entries.last[inner] + 1) // 2]
    return found


@native
def put_values(places: Indices, values: Floats, whole: Floats) -> None:
    for entry in range(len(places)):
        whole[places[entry]] = values[entry]


@native
def place_terms(table: Indices, owners: Indices, variables: Indices, rows: Indices, root: int, labels: Indices) -> None:
    width = len(table) // max(len(owners), 1)
    for term in range(len(owners)):
        label = root if owners[term] == OBJECTIVE else rows[owners[term]]
        for variable in table[term * width : (term + 1) * width]:
            label = min(label, variables[variable])
        labels[term] = label


@native
def renumber(table: Indices, numbering: Numbering) -> None:
    """In place. An entry that the node has not met yet gets the next number."""
    numbers, marks, label, count = numbering.numbers, numbering.marks, numbering.label, numbering.count
    for place in range(len(table)):
        entry = table[place]
        if entry != OBJECTIVE:
            if marks[entry] != label:
                numbers[entry], marks[entry], numbering.entries[count] = count, label, entry
                count += 1
            table[place] = numbers[entry]
    numbering.count = count
