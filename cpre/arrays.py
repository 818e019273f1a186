"""The array types used throughout. Native functions take exactly these, one-dimensional and contiguous."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int32]
Integers: TypeAlias = NDArray[np.int64]
Bytes: TypeAlias = NDArray[np.uint8]
Mask: TypeAlias = NDArray[np.bool_]

SHORT = 4096  # entries; below this, a call costs more than a temporary array
_maximum = np.maximum.reduce


def largest(values: Floats) -> float:
    """The maximum norm; 0 for an empty array."""
    if values.size < SHORT:
        return float(_maximum(np.abs(values), axis=None, initial=0.0))
    return float(max(values.max(initial=0.0), -values.min(initial=0.0)))


def line_aligned(size: int, allocate: Callable[[int], Floats] = np.empty) -> Floats:
    """Starting on a cache line, so that no vector load straddles two."""
    memory = allocate(size + 8)
    return memory[-memory.ctypes.data % 64 // 8 :][:size]


def indices_of(mask: Mask) -> Indices:
    return np.flatnonzero(mask).astype(np.int32)


def distinct(values: NDArray[Any]) -> NDArray[Any]:
    """Sorted. A plain `np.unique` imports numpy's masked arrays, which takes a tenth of a small solve."""
    values = np.sort(values, axis=None)
    is_new = np.ones(len(values), bool)
    is_new[1:] = values[1:] != values[:-1]
    return values[is_new]


def union(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    return distinct(np.concatenate([first, second]))


def lower_median(values: Floats) -> float:
    """0 if there are none. `np.partition` is slower than sorting where many are equal."""
    return float(np.sort(values)[(len(values) - 1) // 2]) if len(values) else 0.0
