"""Variables in so many rows and terms that they may be better linking. A degree is the number of those."""

import numpy as np

from cpre.arrays import Indices, Mask
from cpre.sparse.rows import occurrences

DENSE_COLUMN = 15  # times the mean degree
HUB_GAP = 3  # a degree over the next lower one
HUB_DEGREE = 500  # needs no gap


def dense_columns(degrees: Indices) -> Mask:
    return degrees > _dense_degree(degrees)


def hub_columns(degrees: Indices) -> Mask:
    """The dense ones that stand above a gap in the degrees, or are huge. A network's busiest nodes are neither."""
    levels = np.flatnonzero(_counts(degrees))
    is_hub = (levels[1:] > _dense_degree(degrees)) & (levels[1:] > np.minimum(HUB_GAP * levels[:-1], HUB_DEGREE))
    return degrees >= int(levels[1:][is_hub].min(initial=levels[-1] + 1))


def busiest_columns(degrees: Indices, most: int) -> Mask:
    """The variables above the widest gap in the degrees that leaves at most so many."""
    counts = _counts(degrees)
    levels = np.flatnonzero(counts)[::-1]
    gaps = ((levels[:-1] + 1) / (levels[1:] + 1))[np.cumsum(counts[levels])[:-1] <= most]
    return degrees >= int(levels[gaps.argmax()] if len(gaps) else len(counts))


def _dense_degree(degrees: Indices) -> int:
    return int(DENSE_COLUMN * max(degrees.sum() / len(degrees), 1))


def _counts(degrees: Indices) -> Indices:
    return occurrences(degrees, int(degrees.max()) + 1)
