"""How many blocks the interior point method gets when the user names no number."""

from cpre.model import Model
from cpre.partition.blocks import Partition
from cpre.partition.search import find_partition, whole
from cpre.partition.splitting import objective_nets
from cpre.partition.structure import Structure
from cpre.partition.summary import border_width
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
        if border_width(structure, partition) ** 3 / 3 <= BORDER_OPERATIONS * _size(model) / blocks:
            return partition
        blocks //= 2
    return whole(structure)


def _size(model: Model) -> int:
    return len(model.linear.rows) + sum(map(len, model.families))
