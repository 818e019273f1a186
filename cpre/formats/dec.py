"""GCG's and SCIP's block files, as a label for each row and variable: a block from 0, BORDER or UNPLACED."""

import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from cpre.arrays import Indices
from cpre.errors import InputError
from cpre.formats.text import read_text
from cpre.model import Model, Names
from cpre.settings import Limits

BORDER, UNPLACED = -1, -2  # as `cpre.partition.from_labels` takes them
KEYWORD = re.compile(
    r"(PRESOLVED|NBLOCKS|INCOMPLETE|CONSDEFAULTMASTER|BLOCK|BLOCKCONSS?|BLOCKVARS?"
    r"|MASTERCONSS?|MASTERVARS?|STATICVARS?|LINKINGVARS?)(?:\s+([-+]?\d{1,18}))?\s*(?:\\.*)?",
    re.IGNORECASE | re.ASCII,
)
HEADINGS = ("PRESOLVED", "NBLOCKS", "INCOMPLETE", "CONSDEFAULTMASTER")
NUMBER = re.compile(r"([-+]?\d{1,18})\s*(?:\\.*)?")
# Defined rows and variables have no names, so their labels go in a comment that other programs skip.
DEFINED_COMMENT = "\\ blocks of cpre's shared expressions:"
AMBIGUOUS = -1


def read_dec(path: Path, model: Model, limits: Limits, warn: Callable[[str], None]) -> tuple[Indices, Indices]:
    """The labels of the rows and of the variables. Unlisted rows are BORDER, and unlisted variables UNPLACED."""
    return _Reader(path, model).read(read_text(path, limits), warn)


def dec_text(model: Model, row_block: Indices, variable_block: Indices) -> str:
    """A file in GCG's dialect that `read_dec` turns back into these labels."""
    count = int(variable_block.max(initial=0)) + 1
    rows = _by_block(model.row_names, row_block, count, "constraint")
    variables = _by_block(model.variable_names, variable_block, count, "variable")
    lines = ["PRESOLVED", "0", "NBLOCKS", str(count)]
    for block in range(count):
        lines += [f"BLOCK {block + 1}", *rows[block]]
    lines += ["MASTERCONSS", *rows[BORDER]]
    for block in range(count):
        lines += [f"BLOCKVARS {block + 1}", *variables[block]]
    if variables[BORDER]:
        lines += ["LINKINGVARS", *variables[BORDER]]
    if model.defined:
        labels = np.concatenate([row_block[-model.defined :], variable_block[-model.defined :]]) + 1
        lines.append(" ".join([DEFINED_COMMENT, *map(str, labels.tolist())]))
    return "\n".join(lines) + "\n"


def _by_block(names: Names, labels: Indices, count: int, kind: str) -> list[list[str]]:
    groups: list[list[str]] = [[] for _ in range(count + 1)]
    seen: set[str] = set()
    for name, label in zip(names, labels.tolist(), strict=False):
        if name in seen:
            raise InputError(f"two {kind}s are named {name!r}, and a block file goes by names: rename one")
        seen.add(name)
        plain = name and name.isprintable() and name == name.strip() and name[0] not in '"\\'
        groups[label].append(name if plain and not KEYWORD.fullmatch(name) else json.dumps(name))
    return groups


class _Table:
    """The rows or the variables, with the label and the line that the file gives each."""

    def __init__(self, kind: str, names: Names, size: int) -> None:
        self.kind, self.names = kind, names
        self.numbers: dict[str, int] = {}
        for number, name in enumerate(names):
            self.numbers[name] = AMBIGUOUS if name in self.numbers else number
        self.labels, self.lines = [UNPLACED] * size, [0] * size

    def names_in(self, text: str) -> list[str]:
        """A line holds one name, which may have spaces or be quoted; failing that, several, and a comment."""
        bare = text.partition("\\")[0].strip()
        for name in (_unquoted(text), text, _unquoted(bare), bare):
            if name in self.numbers:
                return [name]
        words = bare.split()
        return words if words and words[0] in self.numbers else [bare]


def _unquoted(text: str) -> str:
    try:
        return json.loads(text) if text.startswith('"') else text
    except ValueError:
        return text


class _Reader:
    def __init__(self, path: Path, model: Model) -> None:
        self.path, self.defined = path, model.defined
        self.rows = _Table("constraint", model.row_names, model.row_count)
        self.variables = _Table("variable", model.variable_names, model.variable_count)
        self.line: int | None = None
        self.declared: int | None = None
        self.block_lines: dict[int, int | None] = {}
        self.defined_labels: list[str] = []
        self.has_presolved = False
        self.unknown: list[InputError] = []

    def read(self, text: str, warn: Callable[[str], None]) -> tuple[Indices, Indices]:
        section: tuple[_Table, int] | None = None
        lines = self._lines(text)
        for line in lines:
            if keyword := KEYWORD.fullmatch(line):
                section = self._section(keyword[1].upper(), keyword[2], lines)
            elif section is None:
                raise self._error(f"{line[:60]!r} stands where a keyword such as NBLOCKS, BLOCK or MASTERCONSS belongs")
            else:
                self._assign(*section, line)
        if self.unknown:
            # SCIP passes over such names. That is safe only where none can be a misspelling of an unlisted one.
            is_scip = 0 in self.block_lines and not self.has_presolved
            if not (is_scip and all(self.rows.lines[: len(self.rows.names)])):
                raise self.unknown[0]
            place = f"{self.path}, line {self.unknown[0].line}"
            warn(f"{place}: constraints that the model lacks are ignored ({len(self.unknown):,} in all)")
        return self._labels()

    def _lines(self, text: str) -> Iterator[str]:
        for self.line, line in enumerate(map(str.strip, text.split("\n")), 1):
            if line.startswith(DEFINED_COMMENT):
                self.defined_labels = re.findall(r"\d{1,18}", line)
            elif line and line[0] != "\\":
                yield line

    def _section(self, keyword: str, value: str | None, lines: Iterator[str]) -> tuple[_Table, int] | None:
        table = self.variables if "VAR" in keyword else self.rows
        if keyword in HEADINGS:
            self._heading(keyword, self._number(keyword, value, lines))
            return None
        if keyword.startswith("BLOCK"):
            block = self._number(keyword, value, lines)
            self.block_lines.setdefault(block, self.line)
            return table, block
        return table, UNPLACED if keyword.startswith(("MASTERVAR", "STATICVAR")) else BORDER

    def _heading(self, keyword: str, value: int) -> None:
        self.has_presolved |= keyword == "PRESOLVED"
        if keyword == "PRESOLVED" and value:
            raise self._error("these are the blocks of a model presolved elsewhere: save those of the original model")
        if keyword == "NBLOCKS":
            self.declared = value

    def _number(self, keyword: str, value: str | None, lines: Iterator[str]) -> int:
        number = NUMBER.fullmatch(value or next(lines, ""))
        if not number or int(number[1]) < 0:
            raise self._error(f"{keyword} needs a whole number, 0 or more, on its line or the next")
        return int(number[1])

    def _assign(self, table: _Table, label: int, text: str) -> None:
        for name in table.names_in(text):
            number = table.numbers.get(name)
            if number is None:
                error = self._error(f"the model has no {table.kind} named {name[:80]!r}: {self._remedy(table, name)}")
                if table is self.variables or name in self.variables.numbers:
                    raise error
                self.unknown.append(error)
                continue
            if number == AMBIGUOUS:
                raise self._error(f"the model has two {table.kind}s named {name!r}: rename one")
            if table.lines[number] and table.labels[number] != label:
                raise self._error(f"{name!r} was placed elsewhere on line {table.lines[number]}: list it once")
            table.labels[number], table.lines[number] = label, self.line or 0

    def _remedy(self, table: _Table, name: str) -> str:
        if table is self.rows and name in self.variables.numbers:
            return "it is a variable, and belongs under BLOCKVARS or LINKINGVARS"
        if table is self.variables and name in self.rows.numbers:
            return "it is a constraint, and belongs under BLOCK or MASTERCONSS"
        example = f", whose first is {table.names[0]!r}" if len(table.names) else ""
        return f"use the names of this model{example}"

    def _labels(self) -> tuple[Indices, Indices]:
        blocks = self._checked_blocks()
        numbers = {BORDER: BORDER, UNPLACED: UNPLACED} | {block: number for number, block in enumerate(blocks)}
        rows, variables = (
            np.array([numbers[label] for label in table.labels], np.int32) for table in (self.rows, self.variables)
        )
        named = rows[: len(rows) - self.defined]
        named[named == UNPLACED] = BORDER
        if self.defined and len(self.defined_labels) == 2 * self.defined:
            saved = [numbers.get(int(label) or BORDER, UNPLACED) for label in self.defined_labels]
            rows[-self.defined :], variables[-self.defined :] = saved[: self.defined], saved[self.defined :]
        return rows, variables

    def _checked_blocks(self) -> list[int]:
        if self.declared is None:
            raise InputError("NBLOCKS is missing: a block file gives the number of blocks before them", self.path)
        blocks = sorted(self.block_lines)
        first = 0 if 0 in self.block_lines else 1
        if blocks and blocks[-1] >= first + self.declared:
            self.line = self.block_lines[blocks[-1]]
            raise self._error(f"there is no block {blocks[-1]} of {self.declared} counted from {first}: raise NBLOCKS")
        if len(blocks) < self.declared:
            cause = f"NBLOCKS is {self.declared} but the file has {len(blocks)}, so it may be cut short"
            raise InputError(f"{cause}: add the missing blocks or lower NBLOCKS", self.path)
        return blocks

    def _error(self, message: str) -> InputError:
        return InputError(message, self.path, self.line)
