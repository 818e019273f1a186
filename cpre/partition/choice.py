"""How many blocks the interior point method gets when the user names no number."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence

from cpre.partition.blocks import Partition
from cpre.partition.effort import TooWide
from cpre.partition.part import has_dense_terms
from cpre.partition.search import find_partition, whole
from cpre.partition.structure import Structure
from cpre.partition.times import iteration_time, one_block_time
from cpre.partition.tree import level_widths
from cpre.settings import Settings

SEARCH = 0.03  # of the work: finding the blocks, spread over twenty iterations
SMALLEST_BLOCK = 25_000  # in work; a smaller one takes less time than a level of the tree


def choose_partition(structure: Structure, workers: int, settings: Settings) -> Partition:
    """At most one block a worker: the count with the least predicted time for an iteration."""
    work = float(structure.work.sum()) if workers > 1 else 0.0
    counts = range(1, min(workers, int(work // SMALLEST_BLOCK)) + 1)
    most = _fastest(counts, work, [0], made=1) if counts else 1
    if most == 1 or has_dense_terms(structure):
        return whole(structure)
    roots = range(structure.model.variable_count)
    widest = bisect_left(roots, True, key=lambda root: _fastest(_halvings(most), work, [root], made=most) == 1)
    try:
        partition = find_partition(structure, most, settings, widest=widest)
    except TooWide:
        return whole(structure)
    # The upper levels of the tree show the borders that fewer blocks would have.
    made = partition.block_count
    best = _fastest(_halvings(made), work, level_widths(structure, partition), made)
    return partition if best == made else find_partition(structure, best, settings)


def _halvings(count: int) -> list[int]:
    return [count >> halvings for halvings in range(count.bit_length())]


def _fastest(counts: Iterable[int], work: float, widths: Sequence[int], made: int) -> int:
    """Several blocks must also repay their search, unless they are those already made."""

    def time(blocks: int) -> float:
        if blocks == 1:
            return one_block_time(work, widths[0])
        return iteration_time(work, blocks, widths) + (blocks != made) * SEARCH * work

    return min(counts, key=time)
