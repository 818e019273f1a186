"""The part of a model that lies under one node of the tree. It is all that a worker needs to cut it further."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from cpre.arrays import Floats, Indices
from cpre.partition.propagation import row_blocks
from cpre.partition.structure import Structure
from cpre.partition.tree import Node
from cpre.sparse import Pattern
from cpre.sparse.rows import concatenated, filled, numbers_within, restricted

DENSE_TERMS = 10  # entries of terms for each variable and nonzero, past which any cut crosses a like share of them


@dataclass(frozen=True, eq=False)
class Part:
    """The variables are numbered within the part. There is one for each block."""

    node: Node
    rows: Pattern
    terms: Pattern  # nonlinear, with several variables
    work: Floats
    linking: bool  # whether variables may join the border
    depth: int = 0
    cut_levels: int = 0  # how many levels of cuts from this node down are made
    blocks: Indices = field(default_factory=lambda: filled(0))  # by those: each variable's first block, or BORDER

    @property
    def is_finished(self) -> bool:
        return self.node.size <= 1 << self.cut_levels

    def halves(self) -> Iterator["Part"]:
        """Without the border, which no lower cut needs to know of."""
        row_sides = row_blocks(self.rows, sides := self._sides())
        for side, node in enumerate(self.node.children):
            inside = sides == side
            numbers = numbers_within(inside)
            rows, terms = restricted(self.rows, numbers, row_sides != side), restricted(self.terms, numbers)
            below = self.depth + 1, self.cut_levels - 1, self.blocks[inside]
            yield Part(node, rows, terms, self.work[inside], self.linking, *below)

    def joined(self, halves: Iterable[Indices]) -> Indices:
        """The block of each variable, from those of the halves."""
        blocks, sides = self.blocks.copy(), self._sides()
        for side, half in enumerate(halves):
            blocks[sides == side] = half
        return blocks

    def _sides(self) -> Indices:
        return np.minimum(self.blocks, self.blocks >= self.node.children[1].first)


def whole_part(structure: Structure, blocks: int, *, linking: bool = True) -> Part:
    """The root. With linking variables the rows' terms count too: one that is cut sends variables to the border."""
    terms = _sparse(structure, objective_nets(structure) + (structure.row_terms if linking else []))
    return Part(Node(0, blocks), structure.incidence, concatenated(terms), structure.work, linking)


def part_of_components(structure: Structure, blocks: int) -> Part:
    """A root with a component in each variable's place."""
    labels = structure.components.variable_labels
    terms = restricted(concatenated(objective_nets(structure)), labels)
    work = np.asarray(np.bincount(labels, structure.work), float)
    return Part(Node(0, blocks), concatenated([]), terms, work, False)


def objective_nets(structure: Structure) -> list[Pattern]:
    """The objective terms that are worth keeping within blocks."""
    return [] if structure.dense_objective else _sparse(structure, structure.coupling_terms)


def has_dense_terms(structure: Structure) -> bool:
    """Whether nonlinear terms couple nearly all variables, so that every cut has a wide border."""
    terms = structure.coupling_terms + structure.row_terms
    return bool(terms) and (structure.dense_objective or not _sparse(structure, terms))


def _sparse(structure: Structure, terms: list[Pattern]) -> list[Pattern]:
    size = structure.model.variable_count + len(structure.incidence.columns)
    return terms if sum(len(family.columns) for family in terms) <= DENSE_TERMS * size else []
