"""Sets of tuples held as columns, and finding many members in them at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cpre.arrays import Integers
from cpre.formats.yaml.keys import MISSING as MISSING
from cpre.formats.yaml.keys import Keys, paired
from cpre.formats.yaml.labels import Column, Spellings

MANY_MEMBERS = 1000  # fewer do not repay the search for a product


@dataclass(frozen=True, eq=False)
class Members:
    """Without columns it has one member, the empty tuple, which is what a scalar is indexed by."""

    columns: tuple[Column, ...] = ()
    spellings: tuple[Spellings, ...] = ()
    titles: tuple[str, ...] = ()  # what the parts are called, if anything

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 1

    def __getitem__(self, position: int) -> list[float | complex]:
        return [column[position] for column in self.columns]

    @property
    def width(self) -> int:
        return len(self.columns)

    @property
    def all_spellings(self) -> tuple[Spellings, ...]:
        return self.spellings or ({},) * self.width

    @cached_property
    def factors(self) -> tuple["Members", "Members"]:
        """The distinct tuples without their last part, and the distinct last parts."""
        cuts = slice(-1), slice(-1, None)
        rows, last = (Members(self.columns[cut], self.spellings[cut], self.titles[cut]) for cut in cuts)
        return rows.take(rows.distinct()[0]), last.take(last.distinct()[0])

    def cycles(self) -> list[tuple[Column, int, int]]:
        """Each column in short: values, how often each stands in turn, and how often the whole comes round."""
        return [(column, 1, 1) for column in self.columns]

    def bare(self) -> "Members":
        """Without the look-up tables."""
        return Members(self.columns, self.spellings, self.titles)

    def take(self, positions: Integers | list[int]) -> "Members":
        return Members(tuple(column[positions] for column in self.columns), self.spellings, self.titles)

    def find(self, wanted: Sequence[Column]) -> Column:
        """Each wanted tuple's first position, or MISSING."""
        if not self.columns:
            return np.intp(0)
        keys = self._keys.of(wanted)
        return keys if self._keys.are_positions else self._first_positions.take(keys)

    def matches(self, wanted: Sequence[Column]) -> tuple[Integers, Column, Column]:
        """An order of the positions, and for each wanted tuple the start and length of its run in that order."""
        keys = self._keys
        counts = np.bincount(keys.own, minlength=keys.count + 1)
        found = keys.of(wanted)
        return np.argsort(keys.own, kind="stable"), (np.cumsum(counts) - counts)[found], counts[found]

    def distinct(self) -> tuple[Integers, Integers]:
        """The positions where tuples first appear, and for every position the number of its tuple among those."""
        first = self._first_positions[self._keys.own]
        is_first = first == np.arange(len(self))
        return np.flatnonzero(is_first), (np.cumsum(is_first) - 1)[first]

    def first_repeat(self) -> int | None:
        repeats = np.flatnonzero(self._first_positions[self._keys.own] != np.arange(len(self)))
        return int(repeats[0]) if len(repeats) else None

    @cached_property
    def _keys(self) -> Keys:
        return Keys(self.columns)

    @cached_property
    def _first_positions(self) -> Integers:
        positions = np.full(self._keys.count + 1, MISSING)  # the extra entry is where MISSING leads
        positions[self._keys.own[::-1]] = np.arange(len(self))[::-1]
        return positions


class Product(Members):
    """Every pair of a member of one set and one of another. Finding members does not write the pairs out."""

    sides: tuple[Members, Members]

    def __init__(self, left: Members, right: Members) -> None:
        titles = left.titles + right.titles if left.titles and right.titles else ()
        vars(self).update(sides=(left, right), spellings=left.all_spellings + right.all_spellings, titles=titles)

    def __len__(self) -> int:
        return len(self.sides[0]) * len(self.sides[1])

    def __getitem__(self, position: int) -> list[float | complex]:
        left, right = self.sides
        return left[position // len(right)] + right[position % len(right)]

    @property
    def width(self) -> int:
        return len(self.spellings)

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        return tuple(np.tile(np.repeat(part, stride), rounds) for part, stride, rounds in self.cycles())

    def cycles(self) -> list[tuple[Column, int, int]]:
        left, right = self.sides
        slow = [(part, stride * len(right), rounds) for part, stride, rounds in left.cycles()]
        return slow + [(part, stride, rounds * len(left)) for part, stride, rounds in right.cycles()]

    def bare(self) -> "Members":
        return Product(*(side.bare() for side in self.sides))

    def find(self, wanted: Sequence[Column]) -> Column:
        left, right = self.sides
        return paired(left.find(wanted[: left.width]), right.find(wanted[left.width :]), len(right))


class Grid(Product):
    """The rows and the columns of a matrix."""

    def __init__(self, rows: Members, columns: Members) -> None:
        super().__init__(rows, columns)
        vars(self).update(factors=self.sides)


def as_product(members: Members) -> Members:
    """The same members in the same order, as a Product if they are many and form one."""
    count = stride = len(members)
    for width in range(1, members.width if count >= MANY_MEMBERS else 0):
        # The rows for which the first `width` parts stay as they begin.
        column = members.columns[width - 1][:stride]
        stride = int(np.argmax(column != column[0])) or stride
        if count % stride or stride == 1:
            continue
        slow, fast = (
            [column.reshape(-1, stride) for column in columns]
            for columns in (members.columns[:width], members.columns[width:])
        )
        if all((table == table[:, :1]).all() for table in slow) and all((table == table[0]).all() for table in fast):
            spellings, titles = members.spellings, members.titles
            left = Members(tuple(table[:, 0].copy() for table in slow), spellings[:width], titles[:width])
            right = Members(tuple(table[0].copy() for table in fast), spellings[width:], titles[width:])
            return Product(left, as_product(right))
    return members


def runs(starts: Column, counts: Integers) -> tuple[Integers, Column]:
    """For runs of consecutive numbers laid end to end: the run that each entry is in, and its number."""
    if counts.max(initial=0) <= 1:
        owners = np.flatnonzero(counts)
        return owners, np.broadcast_to(starts, counts.shape)[owners]
    owners = np.repeat(np.arange(len(counts)), counts)
    numbers = np.repeat(starts - (np.cumsum(counts) - counts), counts)
    numbers += np.arange(len(owners))
    return owners, numbers


def picked(column: Column, rows: Integers) -> Column:
    return column.take(rows, axis=-1) if np.ndim(column) else column
