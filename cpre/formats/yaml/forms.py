"""An expression in the variables, for all rows of a frame at once: a constant plus weighted terms."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cpre.arrays import Integers
from cpre.formats.yaml.labels import Column
from cpre.formats.yaml.members import MISSING, picked, runs
from cpre.formats.yaml.terms import VARIABLE, Terms
from cpre.model import Shape

ZERO, ONE = np.float64(0), np.float64(1)


@dataclass(frozen=True, eq=False)
class Part:
    """Entry k adds weights[k] times term k to rows[k]. Rows ascend; None means one entry for each row."""

    terms: Terms
    weights: Column = ONE
    rows: Integers | None = None

    def select(self, entries: Integers, rows: Integers | None) -> "Part":
        return Part(self.terms.take(entries), picked(self.weights, entries), rows)

    def all_rows(self, size: int) -> Integers:
        return np.arange(size) if self.rows is None else self.rows

    def counts(self, size: int) -> Column:
        return 1 if self.rows is None else np.bincount(self.rows, minlength=size)

    def taken(self, wanted: Integers, size: int) -> "Part | None":
        """The entries of the wanted rows, which become rows 0, 1, ...; None if there are none."""
        if self.rows is None:
            return self.select(wanted, None)
        if 8 * len(wanted) < size:
            starts = np.searchsorted(self.rows, wanted)
            counts = np.searchsorted(self.rows, wanted, "right") - starts
        elif self._sole_entries is not None:
            starts = self._sole_entries.take(wanted, mode="clip")
            counts = starts != MISSING
        else:
            counts = self.counts(size)
            starts, counts = (np.cumsum(counts) - counts).take(wanted), counts.take(wanted)
        if counts.min() == counts.max() == 1:
            return self.select(starts, None)
        owners, entries = runs(starts, counts)
        return self.select(entries, owners) if len(owners) else None

    @cached_property
    def _sole_entries(self) -> Integers | None:
        """If no row has two entries: each row's or MISSING, up to the first row after them all."""
        if self.rows is None or (self.rows[1:] == self.rows[:-1]).any():
            return None
        entries = np.full(self.rows.max(initial=0) + 2, MISSING)
        entries[self.rows] = np.arange(len(self.rows))
        return entries


@dataclass(frozen=True, eq=False)
class Form:
    size: int
    constant: Column = ZERO
    parts: tuple[Part, ...] = ()

    @classmethod
    def of_variables(cls, size: int, numbers: Column) -> "Form":
        return cls(size, ZERO, (Part(Terms(VARIABLE, (numbers.astype(np.int32, copy=False),))),) if size else ())

    @cached_property
    def counts(self) -> list[Column]:
        """Each part's number of entries in each row."""
        return [part.counts(self.size) for part in self.parts]

    @cached_property
    def bulk(self) -> Integers:
        """Each row's size, in variables."""
        sizes = (counts * part.terms.bulk for counts, part in zip(self.counts, self.parts, strict=True))
        return np.broadcast_to(sum(sizes), (self.size,))

    def scaled(self, factors: Column) -> "Form":
        """Terms whose factor is zero drop out."""
        if np.ndim(factors) == 0 and factors == 1:
            return self
        if not np.all(factors):
            rows = np.flatnonzero(np.broadcast_to(factors, (self.size,)))
            kept = self.take(rows).scaled(picked(factors, rows)) if len(rows) else Form(0)
            return kept.placed(rows, self.size)
        parts = (
            replace(part, weights=part.weights * (factors if part.rows is None else picked(factors, part.rows)))
            for part in self.parts
        )
        return Form(self.size, self.constant * factors if np.any(self.constant) else ZERO, tuple(parts))

    def take(self, rows: Integers) -> "Form":
        """Row k of the result is rows[k] of this."""
        parts = (part.taken(rows, self.size) for part in self.parts if len(rows))
        return Form(len(rows), picked(self.constant, rows), tuple(filter(None, parts)))

    def placed(self, rows: Integers, size: int) -> "Form":
        """A form of `size` rows, to whose rows[k] this one's row k is added. The rows ascend."""
        constant: Column = ZERO
        if self.size and np.any(self.constant):
            constant = np.bincount(rows, np.broadcast_to(self.constant, (self.size,)), size)
        parts = (replace(part, rows=rows if part.rows is None else rows[part.rows]) for part in self.parts)
        return Form(size, constant, tuple(parts))

    def compacted(self) -> "Form":
        """The same with one part for each shape."""
        groups: dict[Shape, list[Part]] = {}
        for part in self.parts:
            groups.setdefault(part.terms.shape, []).append(part)
        parts = (_joined(group, self.size) if group[1:] else group[0] for group in groups.values())
        return replace(self, parts=tuple(parts))


def total(forms: Iterable[Form], size: int) -> Form:
    constant: Column = ZERO
    parts: list[Part] = []
    for form in forms:
        if np.any(form.constant):
            constant = constant + form.constant
        parts += form.parts
    return Form(size, constant, tuple(parts))


def interleaved(pieces: Iterable[tuple[Integers, Form]], size: int) -> Form:
    """One form from pieces, each with the distinct rows that it gives."""
    return total((form if len(rows) == size else form.placed(rows, size) for rows, form in pieces), size)


def _joined(parts: list[Part], size: int) -> Part:
    rows = [part.all_rows(size) for part in parts]
    order = np.argsort(np.concatenate(rows), kind="stable")

    def column(pieces: Sequence[Column]) -> Column:
        if all(np.ndim(piece) == 0 and piece == pieces[0] for piece in pieces):
            return pieces[0]
        return np.concatenate([np.full(len(own), piece) for piece, own in zip(pieces, rows, strict=True)])[order]

    variables = tuple(map(column, zip(*(part.terms.variables for part in parts), strict=True)))
    constants = tuple(map(column, zip(*(part.terms.constants for part in parts), strict=True)))
    return Part(
        Terms(parts[0].terms.shape, variables, constants), column([part.weights for part in parts]), column(rows)
    )
