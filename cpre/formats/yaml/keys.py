"""Small whole numbers for the members of a set, by which many are found at once."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from cpre.arrays import Floats, Integers
from cpre.formats.yaml.labels import Column
from cpre.native import bits_of, native

MISSING = -1
ROUNDING = 1e-9  # of the least gap among fractional members and 0, so that 0.1 + 0.2 finds 0.3
WHOLE_FLOATS = 2.0**52  # from here on, a float's last bit is worth 1
LONG_COLUMN = 20_000  # entries that repay loading native code


class _Codes:
    """Small whole numbers for a column's values: by subtraction if they are nearly consecutive, else by search."""

    def __init__(self, values: Column) -> None:
        self._sorted, self._tolerance, self._span = None, 0.0, np.inf
        self._all_labels = np.iscomplexobj(values) and values.imag.all()
        values = values.imag if self._all_labels else values
        is_real = len(values) and not np.iscomplexobj(values)
        if is_real and (values.dtype.kind == "i" or (values == np.floor(values)).all()):
            self._least = values.min()
            self._span = values.max() - self._least + 1
            if self._span <= 4 * len(values) + 64:
                self.count = int(self._span)
                return
        ordered = np.sort(values)  # numpy's `unique` hashes whole numbers, which is many times slower
        self._sorted = np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])
        self.count = len(self._sorted)
        if self.count > 1 and is_real and (self._sorted != np.floor(self._sorted)).any():
            self._tolerance = ROUNDING * np.diff(np.union1d(self._sorted, [0.0])).min()

    def of(self, values: Column) -> Column:
        if not self.count:
            return np.full(np.shape(values), MISSING)
        values = values.imag if self._all_labels else values
        if self._sorted is None:
            return self._offsets(values)
        if self._span < np.size(values):  # so many repay a table
            table = np.full(int(self._span) + 1, MISSING)
            table[self._offsets(self._sorted)] = np.arange(self.count)
            return table.take(self._offsets(values))
        codes = np.minimum(np.searchsorted(self._sorted, values - self._tolerance), self.count - 1)
        found = self._sorted[codes]
        is_near = np.abs(found - values) <= self._tolerance if self._tolerance else False
        return np.where((found == values) | is_near, codes, MISSING)

    def _offsets(self, values: Column) -> Column:
        if np.iscomplexobj(values):
            values = np.where(values.imag == 0, values.real, np.nan)
        if np.size(values) >= LONG_COLUMN and values.dtype == float:
            codes = np.empty(values.shape, np.int64)
            write_offsets(np.ascontiguousarray(values), float(self._least), int(self._span), codes)
            return codes
        with np.errstate(invalid="ignore"):
            offsets = np.asarray(values - self._least)
            codes = offsets.astype(np.int64, copy=False)
        valid = (codes == offsets) & (codes.view(np.uint64) < int(self._span))
        return codes if valid.all() else np.where(valid, codes, MISSING)


class Keys:
    """One small whole number for each distinct tuple, built up column by column."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self._first = _Codes(columns[0])
        self._later: list[tuple[_Codes, _Codes | None]] = []
        self.own, self.count = self._first.of(columns[0]), self._first.count
        for column in columns[1:]:
            codes, packing = _Codes(column), None
            self.own, self.count = self.own * codes.count + codes.of(column), self.count * codes.count
            if self.count > 4 * len(column):
                packing = _Codes(self.own)
                self.own, self.count = packing.of(self.own), packing.count
            self._later.append((codes, packing))

    @cached_property
    def are_positions(self) -> bool:
        """As they are in a range."""
        return self.count == len(self.own) and bool((self.own[1:] > self.own[:-1]).all())

    def of(self, columns: Sequence[Column]) -> Column:
        keys = self._first.of(columns[0])
        for column, (codes, packing) in zip(columns[1:], self._later, strict=True):
            keys = paired(keys, codes.of(column), codes.count)
            keys = packing.of(keys) if packing else keys
        return keys


def paired(first: Column, second: Column, count: int) -> Column:
    """One number for both, where the second is below `count`. MISSING if either is."""
    joint = first * count + second
    if min(first.min(initial=0), second.min(initial=0)) != MISSING:
        return joint
    return np.where((first == MISSING) | (second == MISSING), MISSING, joint)


@native
def write_offsets(values: Floats, least: float, span: int, offsets: Integers) -> None:
    for row in range(len(values)):
        offset = values[row] - least
        shifted = offset + WHOLE_FLOATS  # which vectorises, as `int` does not
        is_code = (offset >= 0) & (offset < span) & (shifted - WHOLE_FLOATS == offset)
        offsets[row] = bits_of(shifted) - bits_of(WHOLE_FLOATS) if is_code else MISSING
