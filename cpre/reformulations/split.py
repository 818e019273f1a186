"""Share a model among the nodes of its partition's tree: the blocks, and the separators between them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cpre.arrays import Indices
from cpre.model import OBJECTIVE, Model
from cpre.model.parts import numbered_part
from cpre.native import Record, native
from cpre.partition import Node, Nodes, Partition, Structure
from cpre.partition.neighbours import narrow_nodes
from cpre.reformulations.shares import Share
from cpre.sparse.pattern import grouped
from cpre.sparse.rows import numbered

LEVELS = 4  # are dealt out at once. That takes one pass for any number, but each node has a fixed cost


@dataclass(frozen=True, eq=False)
class Subtree:
    """`places` say, for each child, where its shared variables and rows stand among the variables and then rows.

    One with `labels` still holds the entries and terms of all nodes below it, and any process can split it further.
    """

    share: Share
    model: Model
    children: Sequence["Subtree"] = ()
    places: Sequence[Indices] = ()
    labels: tuple[Indices, Indices] | None = None  # the node of each own variable and row, counted children first

    def split(self) -> "Subtree":
        """With its children, if it has any."""
        return self if self.labels is None else _Split(self, *self.labels).root()

    def leaves(self) -> list["Subtree"]:
        return [leaf for child in self.split().children for leaf in child.leaves()] or [self]


def whole_tree(structure: Structure, partition: Partition) -> Subtree:
    model, root = structure.model, Node(0, partition.block_count)
    variables, rows = (_labels_of(each, list(_children_first(root))) for each in narrow_nodes(structure, partition))
    share = Share(root, numbered(len(variables)), numbered(len(rows)), len(variables), len(rows))
    return Subtree(share, model, labels=(variables, rows))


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


class _Split:
    """A term's variables and row lie on one path from the root, and it goes to the lowest of their nodes.

    Nodes are labelled children first, so that is the one with the least label.
    """

    def __init__(self, whole: Subtree, variable_labels: Indices, row_labels: Indices) -> None:
        self.whole, self.model, self._fine_labels = whole, whole.model, (variable_labels, row_labels)
        self._stated = self.model.stated_sizes and self.model.sizes_as_stated()
        nodes = list(_children_first(whole.share.node, LEVELS))
        self._labels, count = {node: label for label, node in enumerate(nodes)}, len(nodes)
        # A node at the last of these levels takes the labels of all below it, which come just before its own.
        spans = [1 if node.children[0] in self._labels else 2 * node.size - 1 for node in nodes]
        self._first_fine_labels, coarse = np.cumsum(spans) - spans, np.repeat(numbered(count), spans)
        variables, rows = (
            np.pad(coarse.take(labels), (0, size - len(labels)), constant_values=count)
            for labels, size in ((variable_labels, self.model.variable_count), (row_labels, self.model.row_count))
        )
        linear, self._terms = self.model.linear, []
        for table, owners in [(linear.columns, linear.rows), *((f.variables, f.rows) for f in self.model.families)]:
            labels = np.empty(len(owners), np.int32)
            place_terms(np.ascontiguousarray(table), np.ascontiguousarray(owners), variables, rows, count - 1, labels)
            self._terms.append(_Members(labels, count))
        self._members = _Members(variables, count + 1), _Members(rows, count + 1)
        self._numberings = [Numbering(*np.full((3, len(each)), -1, np.int32)) for each in (variables, rows)]

    def root(self) -> Subtree:
        root = self._subtree(self.whole.share.node)[0]
        return replace(root, model=replace(root.model, offset=self.model.offset))

    def _subtree(self, node: Node) -> tuple[Subtree, tuple[Indices, Indices]]:
        """With its shared variables and rows, in the numbers of the model that is being split."""
        model, whole, label, (variables, rows) = self.model, self.whole.share, self._labels[node], self._numberings
        below = [self._subtree(child) for child in node.children if child in self._labels and node.size > 1]
        own = [members[label] for members in self._members]
        for numbering, members in zip(self._numberings, self._members, strict=True):
            numbering.label, numbering.count = label, 0
            renumber(members[label].copy(), numbering)
            if node == whole.node:  # its parent knows its shared entries in the order that they have
                renumber(members[label + 1].copy(), numbering)
        linear = model.linear.take(self._terms[0][label])
        terms = zip(model.families, (members[label] for members in self._terms[1:]), strict=True)
        families = [family.take(numbers) for family, numbers in terms if len(numbers)]
        shared = [each for _, each in below]
        for table, owners in [(linear.columns, linear.rows), *((f.variables, f.rows) for f in families), *shared]:
            renumber(table, variables)
            renumber(owners, rows)
        met = variables.entries[: variables.count].copy(), rows.entries[: rows.count].copy()
        local = Share(node, *met, *map(len, own))
        part = numbered_part(model, local.variables, local.rows, linear, families)
        part.cost[local.own_variables :] = part.row_offset[local.own_rows :] = 0
        subtree = Subtree(
            replace(local, variables=whole.variables.take(local.variables), rows=whole.rows.take(local.rows)),
            replace(part, stated_sizes=self._stated and local.sizes(self._stated)),
            [child for child, _ in below],
            [np.append(columns, owners + np.int32(variables.count)) for columns, owners in shared],
        )
        if node.size > 1 and not below:
            first, (of_variables, of_rows) = np.int32(self._first_fine_labels[label]), self._fine_labels
            subtree = replace(subtree, labels=(of_variables[own[0]] - first, of_rows[own[1]] - first))
        return subtree, (local.variables[local.own_variables :].copy(), local.rows[local.own_rows :].copy())


def _children_first(node: Node, levels: float = math.inf) -> Iterator[Node]:
    for child in node.children if node.size > 1 and levels else ():
        yield from _children_first(child, levels - 1)
    yield node


def _labels_of(entries: Nodes, nodes: list[Node]) -> Indices:
    """A leaf is known by its block, and an inner node by the first block of its second half."""
    of_leaves, of_inner = np.zeros((2, entries.block_count), np.int32)
    for label, node in enumerate(nodes):
        if node.size == 1:
            of_leaves[node.first] = label
        else:
            of_inner[node.children[1].first] = label
    found, inner = of_leaves.take(entries.first), np.flatnonzero(entries.last - entries.first > 1)
    found[inner] = of_inner[(entries.first[inner] + entries.last[inner] + 1) // 2]
    return found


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
