"""Patterns built, cut and searched by rows: the variables of each constraint, or the pins of each net."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from cpre.arrays import Floats, Indices, Mask
from cpre.native import native
from cpre.sparse.pattern import Pattern

NOTHING = np.zeros(0, bool)
Table: TypeAlias = tuple[Indices, Indices]  # the row that owns each line, or a negative number, and the lines' columns


def filled(size: int, value: int = 0) -> Indices:
    return np.full(size, value, np.int32)


def numbered(size: int) -> Indices:
    return np.arange(size, dtype=np.int32)


def numbers_within(kept: Mask) -> Indices:
    """The place of each entry among the kept ones, or -1."""
    return np.where(kept, np.cumsum(kept, dtype=np.int32) - 1, -1)


def offsets(sizes: Indices) -> Indices:
    starts = np.zeros(len(sizes) + 1, np.int32)
    np.cumsum(sizes, out=starts[1:])
    return starts


def table_rows(table: Indices, column_count: int) -> Pattern:
    """A row for each line of the table, sharing its memory."""
    return Pattern(numbered(len(table) + 1) * np.int32(table.shape[1]), table.reshape(-1), column_count)


def concatenated(parts: Sequence[Pattern]) -> Pattern:
    parts = [part for part in parts if part.row_count]
    if len(parts) <= 1:
        return parts[0] if parts else Pattern(filled(1), filled(0), 0)
    starts = offsets(np.concatenate([part.sizes for part in parts]))
    return Pattern(starts, np.concatenate([part.columns for part in parts]), parts[0].column_count)


def gathered(tables: Sequence[Table], count: int, column_count: int) -> Pattern:
    """Row i has, once each, the columns of all lines that it owns."""
    sizes = filled(count)
    for owners, table in tables:
        count_lines(owners, table.shape[1], sizes)
    starts = offsets(sizes)
    pattern, ends = Pattern(starts, np.empty(starts[-1], np.int32), column_count), starts.copy()
    for owners, table in tables:
        append_lines(owners, table.reshape(-1), table.shape[1], ends, pattern.columns)
    drop_repeats(pattern, filled(column_count, -1))
    return Pattern(starts, pattern.columns[: starts[-1]], column_count)


def occurrences(values: Indices, count: int) -> Indices:
    counts = filled(count)
    count_lines(values, 1, counts)
    return counts


def transposed(pattern: Pattern, column_count: int) -> Pattern:
    """For each column, the rows that have it."""
    starts = offsets(occurrences(pattern.columns, column_count))
    owners = np.empty(len(pattern.columns), np.int32)
    append_owners(pattern, starts.copy(), owners)
    return Pattern(starts, owners, pattern.row_count)


def without(pattern: Pattern, *, emptied: Mask = NOTHING, dropped: Mask = NOTHING) -> Pattern:
    """The same pattern, with the `emptied` rows empty and the `dropped` columns gone from all."""
    if not (emptied.any() or dropped.any()):
        return pattern
    kept = Pattern(np.zeros_like(pattern.starts), np.empty_like(pattern.columns), pattern.column_count)
    copy_without(pattern, emptied, dropped, kept)
    return Pattern(kept.starts, kept.columns[: kept.starts[-1]], pattern.column_count)


def restricted(pattern: Pattern, numbers: Indices, dropped: Mask = NOTHING) -> Pattern:
    """With the columns renumbered, and gone if negative. Rows that are `dropped` or left with one column go too."""
    kept = Pattern(np.zeros_like(pattern.starts), np.empty_like(pattern.columns), pattern.column_count)
    count = copy_renumbered(pattern, numbers, dropped, kept)
    return Pattern(kept.starts[: count + 1], kept.columns[: kept.starts[count]], int(numbers.max(initial=-1)) + 1)


def connected(groups: Sequence[Pattern], column_count: int) -> tuple[Indices, int]:
    """The component of each column when each row joins its columns, and the number of components."""
    parents = numbered(column_count)
    for pattern in groups:
        join_columns(pattern, parents)
    return parents, number_trees(parents)


@native
def count_lines(owners: Indices, width: int, sizes: Indices) -> None:
    for owner in owners:
        if owner >= 0:
            sizes[owner] += width


@native
def add_weights(weights: Floats, groups: Indices, totals: Floats) -> None:
    for entry in range(len(groups)):
        if groups[entry] >= 0:
            totals[groups[entry]] += weights[entry]


@native
def append_lines(owners: Indices, table: Indices, width: int, ends: Indices, columns: Indices) -> None:
    for line in range(len(owners)):
        owner = owners[line]
        if owner >= 0:
            end = ends[owner]
            column = 0
            while column < width:
                columns[end + column] = table[line * width + column]
                column += 1
            ends[owner] = end + width


@native
def drop_repeats(pattern: Pattern, last_row: Indices) -> None:
    starts, columns = pattern.starts, pattern.columns
    start, end = 0, 0
    for index in range(len(starts) - 1):
        for column in columns[start : starts[index + 1]]:
            columns[end] = column
            end += int(last_row[column] != index)
            last_row[column] = index
        start = starts[index + 1]
        starts[index + 1] = end


@native
def _columns_of(pattern: Pattern, index: int) -> Indices:
    return pattern.columns[pattern.starts[index] : pattern.starts[index + 1]]


@native
def append_owners(pattern: Pattern, ends: Indices, owners: Indices) -> None:
    for index in range(len(pattern.starts) - 1):
        for column in _columns_of(pattern, index):
            owners[ends[column]] = index
            ends[column] += 1


@native
def copy_without(pattern: Pattern, emptied: Mask, dropped: Mask, kept: Pattern) -> None:
    end = 0
    for index in range(len(pattern.starts) - 1):
        if len(emptied) == 0 or not emptied[index]:
            for column in _columns_of(pattern, index):
                kept.columns[end] = column
                end += int(len(dropped) == 0 or not dropped[column])
        kept.starts[index + 1] = end


@native
def copy_renumbered(pattern: Pattern, numbers: Indices, dropped: Mask, kept: Pattern) -> int:
    count = 0
    for index in range(len(pattern.starts) - 1):
        if len(dropped) == 0 or not dropped[index]:
            end = kept.starts[count]
            for column in _columns_of(pattern, index):
                kept.columns[end] = numbers[column]
                end += int(numbers[column] >= 0)
            if end - kept.starts[count] >= 2:
                count += 1
                kept.starts[count] = end
    return count


@native
def share_out(pattern: Pattern, amounts: Indices, exempt: Mask, totals: Floats) -> None:
    """Divide each row's amount evenly among its columns that are not exempt."""
    for index in range(len(amounts)):
        columns = _columns_of(pattern, index)
        sharers = len(columns)
        if len(exempt) > 0:
            for column in columns:
                sharers -= int(exempt[column])
        share = amounts[index] / sharers
        for column in columns:
            if sharers == len(columns) or not exempt[column]:
                totals[column] += share


@native
def _root(parents: Indices, column: int) -> int:
    while parents[column] != column:
        parents[column] = parents[parents[column]]
        column = parents[column]
    return column


@native
def join_columns(pattern: Pattern, parents: Indices) -> None:
    """Union-find in which a parent never has a higher number than its child."""
    for index in range(len(pattern.starts) - 1):
        columns = _columns_of(pattern, index)
        if len(columns) > 1:
            root = _root(parents, columns[0])
            for column in columns[1:]:
                if parents[column] != root:
                    other = _root(parents, column)
                    parents[max(root, other)] = min(root, other)
                    root = min(root, other)


@native
def number_trees(parents: Indices) -> int:
    count = 0
    for column in range(len(parents)):
        if parents[column] == column:
            parents[column] = count
            count += 1
        else:
            parents[column] = parents[parents[column]]
    return count
