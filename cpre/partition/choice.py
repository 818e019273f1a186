"""How many blocks the interior point method gets when the user names no number."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from cpre.model import Model
from cpre.partition.blocks import Partition
from cpre.partition.effort import TooWide
from cpre.partition.part import has_dense_terms
from cpre.partition.search import find_partition, whole
from cpre.partition.structure import Structure
from cpre.partition.times import iteration_time, one_block_time
from cpre.partition.tree import level_widths
from cpre.settings import Settings

# What blocks cost once, in the unit of `times`.
START = 1_600_000  # loading the partitioner, and waiting for a worker
WORKER = 40_000  # starting each
SEARCH, SPLITTING = 0.6, 0.6  # times the work: finding the blocks, and dealing them out
# Without bounds and inequalities there is no barrier to follow, and Newton's method ends sooner.
BARRIER_ITERATIONS, NEWTON_ITERATIONS = 27, 6  # the medians on the public benchmarks, roughly
FEW_BOUNDS = 0.01  # for each variable


class Forecast(NamedTuple):
    work: float
    iterations: int

    def fastest(self, counts: Iterable[int], widths: Sequence[int], found: int) -> int:
        """The number of blocks. All but the one already `found` must repay their search too."""
        return min(counts, key=lambda blocks: self._time(blocks, widths, 0 if blocks == found else SEARCH))

    def _time(self, blocks: int, widths: Sequence[int], search: float) -> float:
        if blocks == 1:
            return self.iterations * one_block_time(self.work, widths[0])
        once = START + WORKER * blocks + (search + SPLITTING) * self.work
        return once + self.iterations * iteration_time(self.work, blocks, widths)


def choose_partition(structure: Structure, workers: int, settings: Settings) -> Partition:
    """At most one block a worker: the count with the least predicted time."""
    if workers == 1 or not structure.model.is_large:
        return whole(structure)
    forecast = Forecast(float(structure.work.sum()), _expected_iterations(structure.model))
    most = forecast.fastest(range(1, workers + 1), [0], found=1)
    if most == 1 or has_dense_terms(structure):
        return whole(structure)
    roots = range(structure.model.variable_count)
    widest = bisect_left(roots, True, key=lambda root: forecast.fastest(_halvings(most), [root], found=most) == 1)
    try:
        partition = find_partition(structure, most, settings, widest=widest)
    except TooWide:
        return whole(structure)
    # The upper levels of the tree show the borders that fewer blocks would have.
    found = partition.block_count
    best = forecast.fastest(_halvings(found), level_widths(structure, partition), found)
    return partition if best == found else find_partition(structure, best, settings)


def _halvings(count: int) -> list[int]:
    return [count >> halvings for halvings in range(count.bit_length())]


def _expected_iterations(model: Model) -> int:
    bounded = np.count_nonzero(np.isfinite(model.lower) | np.isfinite(model.upper))
    inequalities = np.count_nonzero(model.row_lower < model.row_upper)
    return NEWTON_ITERATIONS if bounded + inequalities < FEW_BOUNDS * model.variable_count else BARRIER_ITERATIONS
