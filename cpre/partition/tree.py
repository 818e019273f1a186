"""A partition as a binary tree. A node is a range [first, last) of blocks, and its children are its halves.

A border entry belongs to the lowest node that covers all the blocks which touch it. Two entries that meet in the
Newton matrix always lie on one path from the root, so a node can eliminate its own once its children have.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cpre.arrays import Indices
from cpre.model import OBJECTIVE
from cpre.native import Record, native
from cpre.partition.blocks import BORDER, Partition
from cpre.partition.structure import Structure
from cpre.sparse import Pattern
from cpre.sparse.rows import Table, _columns_of, gathered, occurrences


class Node(NamedTuple):
    first: int
    last: int

    @property
    def size(self) -> int:
        return self.last - self.first

    @property
    def children(self) -> tuple["Node", "Node"]:
        """Of a node with several blocks. The first is the larger."""
        middle = self.first + (self.size + 1) // 2
        return Node(self.first, middle), Node(middle, self.last)

    def first_blocks(self, sides: Indices) -> Indices:
        """Of the child on each side, 0 or 1. BORDER stays."""
        return np.array([self.first, self.children[1].first, BORDER], np.int32)[sides]


class Nodes(Record):
    """Entry i belongs to the node [first[i], last[i])."""

    first: Indices
    last: Indices
    block_count: int


def levels(block_count: int) -> Iterator[list[Node]]:
    """The nodes at each depth, from the root to the deepest blocks."""
    nodes = [Node(0, block_count)]
    while nodes:
        yield nodes
        nodes = [child for node in nodes if node.size > 1 for child in node.children]


def nodes_of(structure: Structure, partition: Partition) -> tuple[Nodes, Nodes]:
    """The node of each variable, and of each row. What only one block touches belongs to that block's leaf.

    A term that joins blocks counts as a term of the last of them, so its variables in the others rise above theirs.
    """
    variable_block, row_block, count = partition.variable_block, partition.row_block, partition.block_count
    variables, rows = (
        Nodes(np.where(labels == BORDER, np.int32(count), labels), labels + np.int32(1), count)
        for labels in (variable_block, row_block)
    )
    model, tables = structure.model, [_at_border(table, partition) for table in structure.tables]
    incidence = gathered(tables, model.row_count, model.variable_count)
    cover_rows(incidence, variable_block, row_block, variables, rows)
    for owners, table in tables[1:]:
        cover_terms(table, owners, variable_block, row_block, variables)
    join_rows(incidence, row_block, variables, rows)
    for owners, table in tables[1:]:
        join_terms(table, len(owners), variables)
    return variables, rows


def _at_border(lines: Table, partition: Partition) -> Table:
    """Without the lines whose row and variables all lie in one block, which raise nothing."""
    owners, table = lines
    numbers = np.empty(len(owners), np.int32)
    numbers = numbers[: list_crossing(owners, table, partition.variable_block, partition.row_block, numbers)]
    return owners[numbers], table[numbers]


def level_widths(structure: Structure, partition: Partition) -> list[int]:
    """The entries of the largest inner node at each depth. The variables that terms raise count too."""
    widths = inner_widths(nodes_of(structure, partition))
    inner = ([node for node in level if node.size > 1] for level in levels(partition.block_count))
    return [max(int(widths[node.children[1].first]) for node in level) for level in inner if level]


def inner_widths(nodes: tuple[Nodes, Nodes]) -> Indices:
    """The entries of each inner node, by the first block of its second half."""
    middles = []
    for each in nodes:
        inner = np.flatnonzero(each.last - each.first > 1)
        middles.append((each.first[inner] + each.last[inner] + 1) // 2)
    return occurrences(np.concatenate(middles), nodes[0].block_count)


@native
def list_crossing(owners: Indices, table: Indices, variable_block: Indices, row_block: Indices, lines: Indices) -> int:
    width, count = len(table) // max(len(owners), 1), 0
    for line in range(len(owners) if width else 0):
        first = line * width
        block = variable_block[table[first]] if owners[line] == OBJECTIVE else row_block[owners[line]]
        place = first
        while place < first + width and variable_block[table[place]] == block:
            place += 1
        if block == BORDER or place < first + width:
            lines[count] = line
            count += 1
    return count


@native
def _cover(nodes: Nodes, entry: int, first: int, last: int) -> None:
    """Raise an entry until it covers these blocks too. One that nothing has touched has first > last."""
    if nodes.first[entry] <= first and last <= nodes.last[entry]:
        return
    first, last = min(first, nodes.first[entry]), max(last, nodes.last[entry])
    low, high = 0, nodes.block_count
    while high - low > 1:
        middle = low + (high - low + 1) // 2
        if last <= middle:
            high = middle
        elif first >= middle:
            low = middle
        else:
            break
    nodes.first[entry], nodes.last[entry] = low, high


@native
def _join(nodes: Nodes, entry: int, first: int, last: int) -> None:
    """Raise an entry until it lies on one path with this node. Raising never takes an entry off such a path."""
    if nodes.last[entry] <= first or last <= nodes.first[entry]:
        _cover(nodes, entry, first, last)


@native
def cover_rows(incidence: Pattern, variable_block: Indices, row_block: Indices, variables: Nodes, rows: Nodes) -> None:
    for row in range(len(row_block)):
        for variable in _columns_of(incidence, row):
            if row_block[row] != BORDER:
                _cover(variables, variable, row_block[row], row_block[row] + 1)
            elif variable_block[variable] != BORDER:
                _cover(rows, row, variable_block[variable], variable_block[variable] + 1)


@native
def cover_terms(table: Indices, owners: Indices, variable_block: Indices, row_block: Indices, variables: Nodes) -> None:
    width = len(table) // max(len(owners), 1)
    for term in range(len(owners)):
        if owners[term] == OBJECTIVE or row_block[owners[term]] == BORDER:
            members, block = table[term * width : (term + 1) * width], BORDER
            for variable in members:
                block = max(block, variable_block[variable])
            if block != BORDER:
                for variable in members:
                    _cover(variables, variable, block, block + 1)


@native
def join_rows(incidence: Pattern, row_block: Indices, variables: Nodes, rows: Nodes) -> None:
    """Global rows and the variables in them. What no block touches follows its neighbours, or goes to the root."""
    for row in range(len(row_block)):
        if row_block[row] == BORDER:
            for variable in _columns_of(incidence, row):
                if variables.last[variable] > 0:
                    _join(rows, row, variables.first[variable], variables.last[variable])
            if rows.last[row] == 0:
                _cover(rows, row, 0, rows.block_count)
            for variable in _columns_of(incidence, row):
                _join(variables, variable, rows.first[row], rows.last[row])
    for variable in range(len(variables.last)):
        if variables.last[variable] == 0:
            _cover(variables, variable, 0, variables.block_count)


@native
def join_terms(table: Indices, count: int, variables: Nodes) -> None:
    width = len(table) // max(count, 1)
    for term in range(count if width else 0):
        members = table[term * width : (term + 1) * width]
        lowest = members[0]
        for variable in members:
            _join(variables, variable, variables.first[lowest], variables.last[lowest])
            if variables.last[variable] - variables.first[variable] < variables.last[lowest] - variables.first[lowest]:
                lowest = variable
        for variable in members:
            _join(variables, variable, variables.first[lowest], variables.last[lowest])
