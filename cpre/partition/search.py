"""Finding a partition with a given number of blocks."""

import numpy as np

from cpre.arrays import Indices, Mask
from cpre.partition.blocks import BORDER, UNPLACED, Partition, single_block
from cpre.partition.cover import covering_variables
from cpre.partition.lists import concatenated, filled, occurrences
from cpre.partition.multilevel import BEST, FAST, Effort
from cpre.partition.propagation import claim_variables, row_blocks
from cpre.partition.splitting import PACKING_TOLERANCE, objective_nets, split, split_between_components
from cpre.partition.structure import Structure
from cpre.partition.summary import balance
from cpre.settings import Settings

DENSE_COLUMN = 10  # times the mean number of rows and terms of a variable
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
    found = [_search(structure, blocks, effort, seed, linking) for effort, seed in runs]
    if len(found) == 1:
        return found[0]
    return min(found, key=lambda found: (max(balance(structure, found), PACKING_TOLERANCE), found.border_size))


def separable_partition(structure: Structure, blocks: int | None) -> Partition:
    """Blocks of whole components, so without a border. With None, each component is a block."""
    components = structure.components
    if components.count <= 1 or blocks == 1:
        return whole(structure)
    if blocks is None or blocks >= components.count:
        count = structure.user_component_count
        return Partition(components.count, components.variable_labels, components.row_labels, count)
    return _partition(structure, split_between_components(structure, blocks), blocks)


def whole(structure: Structure) -> Partition:
    return single_block(structure.model.variable_count, structure.model.row_count, structure.user_component_count)


def _search(structure: Structure, blocks: int, effort: Effort, seed: int, linking: bool) -> Partition:
    def attempt(aside: Mask) -> Partition:
        partition = _partition(structure, split(structure, aside, blocks, effort, seed), blocks)
        return _covered(structure, _released(structure, partition)) if linking else partition

    if not linking:
        return attempt(np.zeros(structure.model.variable_count, bool))
    dense, shared = _dense_columns(structure, blocks)
    first = attempt(dense)
    # Columns that are dense only within their part of the model may do better inside a block.
    doubtful = (first.variable_block == BORDER) & dense & ~shared
    if not doubtful.any() and (structure.components.count < blocks or not dense.any() or not first.border_size):
        return first
    second = attempt(shared if doubtful.any() else np.zeros_like(dense))
    even = balance(structure, second) <= max(balance(structure, first), PACKING_TOLERANCE)
    return second if even and second.border_size < first.border_size else first


def _dense_columns(structure: Structure, blocks: int) -> tuple[Mask, Mask]:
    """The variables in far more rows and terms than the others, and those of them that hardly fit in a block."""
    size, groups = structure.model.variable_count, [structure.incidence, *objective_nets(structure)]
    degrees = occurrences(concatenated(groups), size)
    dense = degrees > DENSE_COLUMN * max(degrees.mean(), 1)
    if size - np.count_nonzero(dense) < blocks:
        dense[:] = False
    return dense, dense & (degrees > SURELY_SHARED * sum(map(len, groups)) / blocks)


def _partition(structure: Structure, variable_block: Indices, blocks: int) -> Partition:
    row_block = row_blocks(structure.incidence, variable_block)
    return Partition(blocks, variable_block, row_block, structure.user_component_count)


def _released(structure: Structure, partition: Partition) -> Partition:
    """Linking variables return to a block unless the rows of two blocks have them."""
    linking = partition.linking_variables
    if not len(linking):
        return partition
    claims = filled(len(partition.variable_block), UNPLACED)
    claim_variables(structure.incidence, 0, partition.row_block, claims)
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
