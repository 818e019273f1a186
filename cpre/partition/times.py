"""Predicted times of an interior point iteration.

The unit is what one nonzero costs outside dense arithmetic, as `Structure.work` counts it: about 60 ns.
"""

from collections.abc import Sequence

OPERATIONS_PER_UNIT = 2000.0  # multiply-adds in dense fronts that take as long as a unit
# Multiply-adds for each unit and entry of the separator: 5 to 10 on chains and planar meshes. A solid mesh takes more,
# about ten times the cube of its separator.
PLANAR_OPERATIONS, SOLID_OPERATIONS = 7.0, 10.0
LEVEL = 25_000  # the messages down and up one level of the tree, and a node's calls
COMPLEMENT_ENTRY = 0.35  # to send and assemble
WAITING = 1.1  # the slowest block's time over the mean
# A node's halves each touch half of the entries that it shares with the nodes above. If those are so many times its
# own, they are parameters that all blocks touch.
ALL_SHARED = 8
# One block shares its factorisation among threads. Two gain this much, and more are not counted on: they may not
# exist, since workers can be ranks on other machines.
THREAD_GAIN = 1.8
# Threads share this much of the other work, small fronts and solves: on a chain, and where there is much fill.
LEAST_THREADED, MOST_THREADED = 0.33, 0.85


def factorisation_work(width: float, work: float) -> float:
    """Of a part with this much other work, which so many entries separate."""
    return max(PLANAR_OPERATIONS * width * work, SOLID_OPERATIONS * width**3) / OPERATIONS_PER_UNIT


def one_block_time(work: float, root: int) -> float:
    dense = factorisation_work(root, work)
    threaded = min(max(dense, LEAST_THREADED * work), MOST_THREADED * work)
    return work - threaded + (threaded + dense) / THREAD_GAIN


def iteration_time(work: float, blocks: int, widths: Sequence[int]) -> float:
    """With a worker for each block: a block's time, and that of each node on the way to the root.

    `widths` are the entries of the largest node at each depth, and 0 further down. A node eliminates those, and passes
    up a complement on the ones that it shares with the nodes above.
    """
    time, shared = WAITING * (work + factorisation_work(widths[0], work)) / blocks, 0.0
    for depth in range((blocks - 1).bit_length()):
        own = widths[depth] if depth < len(widths) else 0
        operations = ((own + shared) ** 3 - shared**3) / 6
        time += LEVEL + COMPLEMENT_ENTRY * (own + shared) ** 2 / 2 + operations / OPERATIONS_PER_UNIT
        shared = own + (shared / 2 if ALL_SHARED * own >= shared else shared)
    return time
