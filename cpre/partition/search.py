"""Finding a partition with a given number of blocks."""

from functools import partial

import numpy as np

from cpre.arrays import Indices, Mask
from cpre.partition.blocks import BORDER, UNPLACED, Partition, single_block
from cpre.partition.cover import covering_variables
from cpre.partition.lists import concatenated, filled, occurrences
from cpre.partition.multilevel import BEST, FAST, Effort
from cpre.partition.packing import packed, totals
from cpre.partition.propagation import claim_variables, row_blocks
from cpre.partition.splitting import PACKING_TOLERANCE, objective_nets, split, split_between_components
from cpre.partition.structure import Structure
from cpre.partition.summary import balance, border_width
from cpre.settings import Settings

DENSE_COLUMN = 15  # times the mean number of rows and terms of a variable
PROMISING = 0.15  # if this share of the busiest variables became linking unasked, all of them are tried
SURELY_SHARED = 0.25  # of a block's rows and terms: a variable in more is not tried inside a block
REPEATS = 3  # of KaHyPar under the quality "best"


def find_partition(structure: Structure, blocks: int, settings: Settings, *, linking: bool = True) -> Partition:
    """Blocks of even work with a small border. There are at most as many as variables, and none is empty."""
    blocks = min(blocks, structure.model.variable_count - structure.model.defined)
    if blocks <= 1:
        return whole(structure)
    runs = [(FAST, settings.seed)]
    if settings.partitioning.quality == "best":
        runs += [(BEST, settings.seed + repeat) for repeat in range(REPEATS)]
    found = []
    for effort, seed in runs:
        if linking:
            found += _with_linking(structure, blocks, effort, seed)
        else:
            nothing = np.zeros(structure.model.variable_count, bool)
            found.append(_partition(structure, split(structure, nothing, blocks, effort, seed), blocks))
    return found[0] if len(found) == 1 else min(found, key=partial(_rank, structure))


def separable_partition(structure: Structure, blocks: int | None) -> Partition:
    """Blocks of whole components, so without a border. With None, each component is a block."""
    components = structure.components
    if components.count <= 1 or blocks == 1:
        return whole(structure)
    if blocks is None or blocks >= components.count:
        count = structure.user_component_count
        return Partition(components.count, components.variable_labels, components.row_labels, count)
    return _partition(structure, split_between_components(structure, blocks), blocks)


def independent_partition(structure: Structure, blocks: int) -> Partition:
    """At most so many blocks, which not even the objective joins."""
    pieces = structure.independent_pieces
    blocks = min(blocks, pieces.count)
    work = totals(pieces.variable_labels, structure.work(np.zeros(structure.model.variable_count, bool)))
    labels = packed(work, blocks)
    return Partition(blocks, labels[pieces.variable_labels], labels[pieces.row_labels], structure.user_component_count)


def whole(structure: Structure) -> Partition:
    return single_block(structure.model.variable_count, structure.model.row_count, structure.user_component_count)


def _rank(structure: Structure, partition: Partition) -> tuple[float, int]:
    return max(balance(structure, partition), PACKING_TOLERANCE), border_width(structure, partition)


def _with_linking(structure: Structure, blocks: int, effort: Effort, seed: int) -> list[Partition]:
    """The partition with the dense columns set aside, and those with fewer or more where it hints at a gain."""

    def attempt(aside: Mask) -> Partition:
        partition = _partition(structure, split(structure, aside, blocks, effort, seed), blocks)
        return _covered(structure, _released(structure, partition))

    size, groups = structure.model.variable_count, [structure.incidence, *objective_nets(structure)]
    degrees = occurrences(concatenated(groups), size)
    dense = degrees > DENSE_COLUMN * max(degrees.mean(), 1)
    dense &= size - np.count_nonzero(dense) >= blocks
    shared = dense & (degrees > SURELY_SHARED * sum(map(len, groups)) / blocks)
    found = [attempt(dense)]
    linked = found[0].variable_block == BORDER
    if (linked & dense & ~shared).any():
        found.append(attempt(shared))
    elif (linked & dense).any() and structure.components.count >= blocks:
        found.append(attempt(np.zeros(size, bool)))
    if (linked & ~dense).any():
        busiest = _busiest(degrees, min(found[0].border_size - 1, size - blocks))
        if (busiest & ~dense).any() and linked[busiest & ~dense].mean() >= PROMISING:
            found.append(attempt(busiest))
    return found


def _busiest(degrees: Indices, most: int) -> Mask:
    """The variables above the widest gap in the degrees that leaves at most so many."""
    counts = np.bincount(degrees)
    levels = np.flatnonzero(counts)[::-1]
    gaps = ((levels[:-1] + 1) / (levels[1:] + 1))[np.cumsum(counts[levels])[:-1] <= most]
    return degrees >= (levels[gaps.argmax()] if len(gaps) else len(counts))


def _partition(structure: Structure, variable_block: Indices, blocks: int) -> Partition:
    row_block = row_blocks(structure.incidence, variable_block)
    return Partition(blocks, variable_block, row_block, structure.user_component_count)


def _released(structure: Structure, partition: Partition) -> Partition:
    """Linking variables return to a block unless the rows or objective terms of two blocks have them."""
    linking = partition.linking_variables
    if not len(linking):
        return partition
    claims = filled(len(partition.variable_block), UNPLACED)
    claim_variables(structure.incidence, 0, partition.row_block, claims)
    for terms in objective_nets(structure):
        claim_variables(terms, 0, row_blocks(terms, partition.variable_block), claims)
    if (claims[linking] == BORDER).all():
        return partition
    variable_block = partition.variable_block.copy()
    variable_block[linking] = np.where(claims[linking] == UNPLACED, 0, claims[linking])
    return _partition(structure, variable_block, partition.block_count)


def _covered(structure: Structure, partition: Partition) -> Partition:
    """The partition with linking variables in place of global rows, where that makes the border smaller."""
    blocks, labels = partition.block_count, partition.variable_block
    covering = covering_variables(structure.incidence, labels, partition.row_block, blocks)
    if not covering.any():
        return partition
    emptied = np.bincount(labels[~covering] + 1, minlength=blocks + 1)[1:] == 0
    traded = _partition(structure, np.where(covering & ~emptied[labels], BORDER, labels), blocks)
    traded = _released(structure, traded)
    return traded if traded.border_size < partition.border_size else partition
