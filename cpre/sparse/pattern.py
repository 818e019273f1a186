"""Sparse matrices as a fixed pattern and a separate array of values."""

from functools import cached_property
from typing import Any

import numpy as np

from cpre.arrays import Floats, Indices
from cpre.native import Record, native


class Pattern(Record):
    """Compressed rows: row i has columns[starts[i]:starts[i + 1]], in no particular order. `len` counts entries."""

    starts: Indices
    columns: Indices
    column_count: int

    def __len__(self) -> int:
        return len(self.columns)

    @property
    def row_count(self) -> int:
        return len(self.starts) - 1

    @property
    def sizes(self) -> Indices:
        return np.diff(self.starts)

    @cached_property
    def rows(self) -> Indices:
        return np.repeat(np.arange(self.row_count, dtype=np.int32), self.sizes)

    def times(self, values: Floats, vector: Floats) -> Floats:
        product = np.zeros(self.row_count)
        add_product(self.rows, self.columns, values, vector, product)
        return product

    def transposed_times(self, values: Floats, vector: Floats) -> Floats:
        """A zero entry of `vector` skips its row, even if that is not finite."""
        product = np.zeros(self.column_count)
        add_transposed_product(self.starts, self.columns, values, vector, product)
        return product

    def largest_by_row(self, values: Floats) -> Floats:
        """In magnitude."""
        find_row_maxima(self.starts, values, largest := np.empty(self.row_count))
        return largest

    def matrix(self, values: Floats) -> Any:
        """As a scipy.sparse.csr_array that shares no memory with the pattern."""
        from scipy.sparse import csr_array

        return csr_array((values, self.columns, self.starts), (self.row_count, self.column_count), copy=True)


def compress(rows: Indices, columns: Indices, row_count: int, column_count: int) -> tuple[Pattern, Indices]:
    """The pattern of these entries, and each entry's position in it. Repeated entries share a position."""
    starts, distinct, positions = np.zeros(row_count + 2, np.int32), np.empty_like(rows), np.empty_like(rows)
    size = merge_entries(rows, columns, starts, distinct, positions, np.full(column_count, -1, np.int32))
    return Pattern(starts[:-1], distinct[:size].copy(), column_count), positions


def grouped(keys: Indices, count: int) -> tuple[Indices, Indices]:
    """A stable order by key, and where each key starts in it."""
    order, starts = np.empty_like(keys), np.zeros(count + 2, np.int32)
    sort_by_counting(keys, starts, order)
    return order, starts[:-1]


@native
def sort_by_counting(keys: Indices, starts: Indices, order: Indices) -> None:
    for key in keys:
        starts[key + 2] += 1
    for key in range(2, len(starts)):
        starts[key] += starts[key - 1]
    for entry in range(len(keys)):
        order[starts[keys[entry] + 1]] = entry
        starts[keys[entry] + 1] += 1


@native
def merge_entries(
    rows: Indices, columns: Indices, starts: Indices, distinct: Indices, positions: Indices, latest: Indices
) -> int:
    sort_by_counting(rows, starts, distinct)
    # `distinct` now lists the entries by row, and is overwritten behind the reading position.
    size = begin = 0
    for row in range(len(starts) - 2):
        first, end = size, starts[row + 1]
        for entry in distinct[begin:end]:
            column = columns[entry]
            if latest[column] < first:
                latest[column] = size
                distinct[size] = column
                size += 1
            positions[entry] = latest[column]
        begin, starts[row + 1] = end, size
    return size


@native
def add_product(rows: Indices, columns: Indices, values: Floats, vector: Floats, product: Floats) -> None:
    for entry in range(len(rows)):
        product[rows[entry]] += values[entry] * vector[columns[entry]]


@native
def add_transposed_product(starts: Indices, columns: Indices, values: Floats, vector: Floats, product: Floats) -> None:
    for row in range(len(starts) - 1):
        factor = vector[row]
        if factor != 0:
            for entry in range(starts[row], starts[row + 1]):
                product[columns[entry]] += factor * values[entry]


@native
def find_row_maxima(starts: Indices, values: Floats, largest: Floats) -> None:
    for row in range(len(largest)):
        most = total = 0.0
        for value in values[starts[row] : starts[row + 1]]:
            most, total = max(most, abs(value)), total + abs(value)
        largest[row] = most if total >= 0 else total  # the sum carries a NaN, which max drops


@native
def dot(left: Floats, right: Floats) -> float:
    """BLAS would sum in an order that depends on its thread count."""
    result = 0.0
    for position in range(len(left)):
        result += left[position] * right[position]
    return result
