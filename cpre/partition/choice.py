"""How many blocks the interior point method gets when the user names no number."""

import math

import numpy as np

from cpre.partition.blocks import Partition
from cpre.partition.part import has_dense_terms
from cpre.partition.search import find_partition, whole
from cpre.partition.structure import Structure
from cpre.partition.tree import border_spans
from cpre.settings import Settings

# Times are in the units of `work`, about 100 ns each.
SMALLEST_BLOCK = 100_000  # a smaller one does not repay its process
START = 90_000  # the wait for a worker's start and the splitting, spread over twenty iterations
CUTTING = 0.1  # of the work: finding the partition takes up to two iterations of those twenty
MESSAGES = 10_000  # of one iteration, for each block
COMPLEMENT_ENTRY = 0.35  # to send and assemble, with a share of the border's analysis
WAITING = 1.1  # the slowest block's time over the mean
# One block shares its factorisation among threads. Two gain this much, and more are not counted on: they may not
# exist, since workers can be ranks on other machines.
THREAD_GAIN = 1.8
THREADED_SHARE = 0.6  # of the other work, which is small fronts and solves; threads share it where there is much fill


def choose_partition(structure: Structure, workers: int, settings: Settings) -> Partition:
    """At most one block a worker: the count, halved again and again, with the least predicted time for an iteration.

    One partition gives the borders of all those counts, since the upper levels of its tree are partitions too.
    """
    work = float(structure.work.sum()) if workers > 1 else 0.0
    most = min(workers, int(work // SMALLEST_BLOCK))
    if most <= 1 or iteration_time(work, most, 0, 0) + CUTTING * work >= work or has_dense_terms(structure):
        return whole(structure)
    partition = find_partition(structure, most, settings)
    most, spans = partition.block_count, border_spans(structure, partition)
    root = int(np.count_nonzero(spans == most))
    times = {1: one_block_time(work, root)}
    for blocks in (most >> halvings for halvings in range(most.bit_length() - 1)):
        times[blocks] = iteration_time(work, blocks, int(np.count_nonzero(spans > math.ceil(most / blocks))), root)
    best = min(times, key=times.__getitem__)
    return partition if best == most else find_partition(structure, best, settings)


def one_block_time(work: float, root: int) -> float:
    from cpre.partition.work import factorisation_work

    dense = factorisation_work(root, work)
    threaded = min(THREADED_SHARE * work, dense)
    return work - threaded + (threaded + dense) / THREAD_GAIN


def iteration_time(work: float, blocks: int, border: int, root: int) -> float:
    """With a worker for each block, and the border on one process. `root` is the border of the top cut.

    A border entry lies between two blocks, but where the top cut is most of the border, every block touches it.
    """
    from cpre.partition.work import OPERATIONS_PER_UNIT, factorisation_work

    touched = max(2 * border / blocks, root)
    complement = COMPLEMENT_ENTRY * touched**2 / 2 + touched**3 / 6 / OPERATIONS_PER_UNIT
    return START + WAITING * (work + factorisation_work(root, work)) / blocks + blocks * (MESSAGES + complement)
