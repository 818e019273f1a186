"""How many blocks the interior point method gets when the user names no number."""

import numpy as np

from cpre.model import Model
from cpre.partition.blocks import BORDER, Partition
from cpre.partition.propagation import row_blocks
from cpre.partition.search import find_partition, whole
from cpre.partition.splitting import objective_nets
from cpre.partition.structure import Structure
from cpre.settings import Settings

SMALLEST_SPLIT = 20_000  # nonzeros and terms; on less, a second process costs more than it gains
BORDER_OPERATIONS = 2_000  # dense operations that take as long as one nonzero or term does in a block's iteration


def worth_splitting(model: Model) -> bool:
    """Whether the model is large enough to keep a second process busy."""
    return _size(model) >= SMALLEST_SPLIT


def choose_partition(structure: Structure, workers: int, settings: Settings) -> Partition:
    """One block a worker; half as many while the border's factorisation would outlast a block's iteration."""
    model = structure.model
    densely_coupled = structure.coupling_terms and not objective_nets(structure)
    blocks = workers if worth_splitting(model) and not densely_coupled else 1
    while blocks > 1:
        partition = find_partition(structure, blocks, settings)
        if _border_width(structure, partition) ** 3 / 3 <= BORDER_OPERATIONS * _size(model) / blocks:
            return partition
        blocks //= 2
    return whole(structure)


def _size(model: Model) -> int:
    return len(model.linear.rows) + sum(map(len, model.families))


def _border_width(structure: Structure, partition: Partition) -> int:
    """The border with one side of the objective terms that cross blocks, estimated from above."""
    crossing = np.zeros(len(partition.variable_block), bool)
    for terms in structure.coupling_terms:
        variables = terms.members.reshape(len(terms), -1)[row_blocks(terms, partition.variable_block) == BORDER]
        crossing[variables] = True
    sides = np.bincount(partition.variable_block[crossing] + 1, minlength=2)[1:]
    return partition.border_size + int(sides.sum() - sides.max())
