"""An MPS file as sections of records, whose fields are taken a whole column at a time."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from cpre.arrays import Floats, Indices, Integers, Mask
from cpre.errors import InputError

BARE_TITLES = {"ROWS", "LAZYCONS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "QUADOBJ", "QMATRIX", "ENDATA"}
UNSUPPORTED = {
    "SOS": "special ordered sets (SOS)",
    "SETS": "special ordered sets (SOS)",
    "INDICATORS": "indicator constraints",
    "CSECTION": "cone constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear objectives",
    "USERCUTS": "user cuts",
}
SENSE_TITLES = ("OBJSENSE", "OBJSENCE", "OBJSENS")
TITLES = {"NAME", "OBJNAME", "QSECTION", "QCMATRIX", *SENSE_TITLES, *BARE_TITLES, *UNSUPPORTED}
FIXED_NAME_FIELDS = (slice(4, 12), slice(14, 22), slice(39, 47))
INNER_SPACE = b"\0"  # stands for a space inside a name of the fixed form; no text holds it


def shown(word: bytes) -> str:
    return word.replace(INNER_SPACE, b" ").decode(errors="replace")


@dataclass(frozen=True)
class Records:
    """Record k is words[firsts[k]:firsts[k] + counts[k]], on line lines[k] of the file."""

    path: Path
    words: Any
    firsts: Integers
    counts: Integers
    lines: Integers

    def __len__(self) -> int:
        return len(self.firsts)

    def take(self, picked: Any) -> "Records":
        return replace(self, firsts=self.firsts[picked], counts=self.counts[picked], lines=self.lines[picked])

    def after(self, skipped: Any) -> "Records":
        """The records without their first fields."""
        return replace(self, firsts=self.firsts + skipped, counts=self.counts - skipped)

    def field(self, place: int) -> Any:
        return self.words[self.firsts + place]

    def keywords(self, place: int) -> Any:
        return np.array(list(map(bytes.upper, self.field(place))), object)

    def pairs(self) -> "Records":
        """Records of one or two pairs of a name and a number, as one pair each."""
        self.require(np.isin(self.counts, (2, 4)), "expected one or two pairs of a row and a number")
        pairs = self.take(np.repeat(np.arange(len(self)), self.counts // 2))
        return pairs.after(2 * (np.diff(pairs.firsts, prepend=-1) == 0))

    def require(self, fine: Mask, cause: str, place: int = 0) -> None:
        """Refuse the first record that is not fine. Its field at `place` may be quoted in the cause."""
        if not fine.all():
            first = fine.argmin()
            word = shown(self.words[self.firsts[first] + place])
            raise InputError(cause.format(word), self.path, int(self.lines[first]))

    def look_up(self, place: int, numbers: Mapping[bytes, int], section: str) -> Indices:
        found = np.fromiter(map(numbers.get, self.field(place), repeat(-1)), np.int32, len(self))
        self.require(found >= 0, f"{{!r}} is not in {section}: correct the name, or add it there", place)
        return found

    def numbers(self, place: int) -> Floats:
        try:
            values = np.fromiter(map(float, self.field(place)), float, len(self))
        except ValueError:
            values = np.fromiter(map(_fortran_number, self.field(place)), float, len(self))
        self.require(~np.isnan(values), "{!r} is not a number: write it like -1.5 or 2e-3", place)
        return values


@dataclass(frozen=True)
class Section:
    title: str
    arguments: list[bytes]
    line: int
    records: Records


def _fortran_number(word: bytes) -> float:
    with suppress(ValueError):
        return float(word.lower().replace(b"d", b"e"))
    return np.nan


def sections_of(text: bytes, path: Path) -> Iterator[Section]:
    records, indented = _records(text, path)
    titled = []
    for index in np.flatnonzero(~indented | (records.counts == 1) | (np.arange(len(records)) == 0)).tolist():
        title = shown(records.words[records.firsts[index]]).upper()
        if title in TITLES and (title not in BARE_TITLES or records.counts[index] == 1):
            titled.append((index, title))
    if not titled or titled[0][0]:
        line = int(records.lines[0]) if len(records) else None
        raise InputError("an MPS file starts with NAME or ROWS: put a * before each line of comment", path, line)
    for (index, title), (end, _) in zip(titled, [*titled[1:], (len(records), "")], strict=True):
        arguments = records.words[records.firsts[index] :][1 : records.counts[index]].tolist()
        yield Section(title, arguments, int(records.lines[index]), records.take(slice(index + 1, end)))


def _records(text: bytes, path: Path) -> tuple[Records, Mask]:
    """Every line but blank ones and comments, and whether it is indented."""
    data = np.frombuffer(b"\n" + text + b"\n", np.uint8)
    is_space = (data == ord(" ")) | ((data >= ord("\t")) & (data <= ord("\r")))
    starts = np.flatnonzero(is_space[:-1] & ~is_space[1:]) + 1
    line_firsts = np.searchsorted(starts, np.flatnonzero(data == ord("\n")))
    filled = np.flatnonzero(counts := np.diff(line_firsts))
    records = Records(path, np.fromiter(text.split(), object), line_firsts[filled], counts[filled], filled + 1)
    openings = starts[records.firsts]
    indented = data[openings - 1] != ord("\n")
    kept = (data[openings] != ord("*")) | (indented & ~is_space[openings + 1])
    return records.take(kept), indented[kept]


def with_whole_names(text: bytes) -> bytes:
    """Fixed-form text in which each name is one word."""
    lines = []
    for line in map(bytearray, text.split(b"\n")):
        for field in FIXED_NAME_FIELDS if line[:1] == b" " else ():
            if name := line[field].strip():
                line[field] = line[field].replace(name, name.replace(b" ", INNER_SPACE))
        lines.append(line)
    return b"\n".join(lines)
