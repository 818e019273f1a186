"""Which entries of a long list of names to show."""

from bisect import bisect_left

import numpy as np

from cpre.arrays import Integers
from cpre.model import Names

MOST_RUNS = 250


def excerpt(names: Names, limit: int) -> Integers:
    """At most `limit` positions: equally many from the start of each run such as x[1], x[2], ..., short runs whole."""
    if len(names) <= limit:
        return np.arange(len(names))
    starts = _run_starts(names)
    lengths = np.diff([*starts, len(names)])
    share = bisect_left(range(limit + 1), True, key=lambda share: np.minimum(lengths, share).sum() > limit) - 1
    return np.concatenate(
        [start + np.arange(min(length, share)) for start, length in zip(starts, lengths, strict=True)]
    )


def _run_starts(names: Names) -> list[int]:
    """By bisection, so that few names are made. Names in no such order count as one run."""
    starts = [0]
    while len(starts) <= MOST_RUNS:
        base = _base(names[starts[-1]])
        end = bisect_left(range(len(names)), True, starts[-1] + 1, key=lambda entry: _base(names[entry]) != base)
        if end == len(names):
            return starts
        starts.append(end)
    return [0]


def _base(name: str) -> str:
    return name.partition("[")[0] if "[" in name else name.rstrip("0123456789")
