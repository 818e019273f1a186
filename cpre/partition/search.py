"""Finding a partition with a given number of blocks."""

import math
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import replace

from cpre.arrays import Indices
from cpre.partition.blocks import Partition, single_block
from cpre.partition.effort import QUICK, Effort
from cpre.partition.packing import packed, totals
from cpre.partition.part import Part, part_of_components, whole_part
from cpre.partition.propagation import row_blocks
from cpre.partition.structure import Structure
from cpre.partition.summary import balance
from cpre.partition.tree import inner_widths, nodes_of
from cpre.settings import Settings


def find_partition(
    structure: Structure,
    blocks: int,
    settings: Settings,
    *,
    linking: bool = True,
    thorough: bool = False,
    widest: float = math.inf,
) -> Partition:
    """Blocks of even work with a small border. There are at most as many as variables, and none is empty.

    It may raise TooWide if the top cut has more entries than `widest`.
    """
    blocks = min(blocks, structure.model.variable_count - structure.model.defined)
    if blocks <= 1:
        return whole(structure)
    root, effort = whole_part(structure, blocks, linking=linking), replace(Effort.of(settings, thorough), widest=widest)
    found = _partition(structure, BLOCK_FINDER.get()(root, effort), blocks)
    if effort.stops_early or not linking:
        return found
    # A quick search coarsens a large model in another way, which is sometimes the better one.
    quick = _partition(structure, BLOCK_FINDER.get()(root, replace(QUICK, seed=effort.seed)), blocks)
    return min(found, quick, key=lambda partition: _score(structure, partition))


def _score(structure: Structure, partition: Partition) -> float:
    from cpre.partition.separator import score

    return score(inner_widths(nodes_of(structure, partition)).sum(), balance(structure, partition))[1]


def blocks_under(part: Part, effort: Effort) -> Indices:
    """The block of each of the part's variables, or BORDER, by recursive bisection."""
    part = with_cuts(part, effort)
    return part.blocks if part.is_finished else part.joined(blocks_under(half, effort) for half in part.halves())


# A solve puts a function here that has its workers make the cuts.
BLOCK_FINDER = ContextVar[Callable[[Part, Effort], Indices]]("finder", default=blocks_under)


def with_cuts(part: Part, effort: Effort) -> Part:
    """With at least its top cut made. That depends on the part and the effort alone, so any process may make it."""
    if part.cut_levels or part.is_finished:
        return part
    from cpre.partition.bisection import bisected
    from cpre.partition.dissection import LEVELS, dissected

    if (blocks := dissected(part, effort)) is not None:
        return replace(part, cut_levels=LEVELS, blocks=blocks)
    return replace(part, cut_levels=1, blocks=part.node.first_blocks(bisected(part, effort)))


def separable_partition(structure: Structure, blocks: int | None) -> Partition:
    """Blocks of whole components, so without a border. With None, each component is a block."""
    components = structure.components
    if components.count <= 1 or blocks == 1:
        return whole(structure)
    if blocks is None or blocks >= components.count:
        count = structure.user_component_count
        return Partition(components.count, components.variable_labels, components.row_labels, count)
    labels = blocks_under(part_of_components(structure, blocks), QUICK)
    return _partition(structure, labels[components.variable_labels], blocks)


def independent_partition(structure: Structure, blocks: int) -> Partition:
    """At most so many blocks, which not even the objective joins."""
    components = structure.independent_components
    blocks = min(blocks, components.count)
    labels = packed(totals(components.variable_labels, structure.work), blocks)
    return Partition(
        blocks, labels[components.variable_labels], labels[components.row_labels], structure.user_component_count
    )


def whole(structure: Structure) -> Partition:
    return single_block(structure.model.variable_count, structure.model.row_count, structure.user_component_count)


def _partition(structure: Structure, variable_block: Indices, blocks: int) -> Partition:
    row_block = row_blocks(structure.incidence, variable_block)
    return Partition(blocks, variable_block, row_block, structure.user_component_count)
