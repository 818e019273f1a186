"""An MPS file's sections to a problem."""

import re
from dataclasses import replace
from itertools import chain, count
from pathlib import Path
from typing import Any

import numpy as np

from cpre.arrays import Mask
from cpre.errors import InputError
from cpre.formats.mps.bounds import is_among, row_bounds, row_values, variable_bounds
from cpre.formats.mps.quadratic import FACTORS, quadratic_families
from cpre.formats.mps.records import (
    INNER_SPACE,
    SENSE_TITLES,
    UNSUPPORTED,
    Records,
    Section,
    sections_of,
    shown,
    with_whole_names,
)
from cpre.formats.problem import Problem, Request, stem_of
from cpre.formats.refusals import check_size, relaxation_warnings, unsupported
from cpre.formats.text import decode, encoding_warnings
from cpre.model import OBJECTIVE, Family, Linear, Model
from cpre.model.family import merged
from cpre.settings import Limits

MAXIMIZES = {
    **dict.fromkeys(("MAX", "MAXIMIZE", "MAXIMISE", "MAXIMUM"), True),
    **dict.fromkeys(("MIN", "MINIMIZE", "MINIMISE", "MINIMUM"), False),
}
SENSE_COMMENT = re.compile(rb"\*SENSE:\s*Max", re.IGNORECASE)  # PuLP's first line
TRAILING_COMMENT = re.compile(rb"[ \t]\$[ \t].*")  # GLPK writes `$ empty column`
IGNORED = -2  # the row number of a free row other than the objective


def read(data: bytes, path: Path, request: Request) -> Problem:
    settings = request.settings
    text = decode(data, path).replace("\N{NO-BREAK SPACE}", " ").encode()
    text = TRAILING_COMMENT.sub(b"", text) if b"$" in text else text
    try:
        model, integers, warnings = _File(text, path).read(settings.limits)
    except InputError as as_free:
        try:
            model, integers, warnings = _File(with_whole_names(text), path).read(settings.limits)
        except InputError as as_fixed:
            raise max(as_free, as_fixed, key=lambda error: error.line or np.inf) from None
    warnings += relaxation_warnings(integers, settings, path) + encoding_warnings(data, "the file")
    return Problem(model, settings, (path,), warnings=tuple(warnings))


class _File:
    def __init__(self, text: bytes, path: Path) -> None:
        self.path = path
        self.warnings: list[str] = []
        self.sections = list(sections_of(text, path))
        titles = [section.title for section in self.sections]
        if "ENDATA" not in titles:
            raise InputError("the file is cut short, for it has no ENDATA: write or copy it again", path)
        *self.sections, end = self.sections[: titles.index("ENDATA") + 1]
        if len(titles) > len(self.sections) + 1:
            self.warnings.append(f"the sections after ENDATA on line {end.line} are ignored")
        for section in self.sections:
            if section.title in UNSUPPORTED:
                raise unsupported(UNSUPPORTED[section.title], path, section.line)
            if section.title == "NAME":
                section.records.require(section.records.counts < 2, "a section such as ROWS should start before {!r}")
        self.nothing = end.records.take(slice(0))
        self.maximize = self._maximizes(bool(SENSE_COMMENT.match(text)))

    def read(self, limits: Limits) -> tuple[Model, int, list[str]]:
        kinds = self._read_rows()
        is_constraint, is_objective = self.row_numbers >= 0, self.row_numbers == OBJECTIVE
        entries, marked = self._read_columns()
        marked = np.pad(marked, (0, self._add_quadratic_columns()))
        check_size(max(len(self.columns), len(self.rows)), "rows or columns", "max_set_size", limits, self.path)
        check_size(len(entries.values), "nonzeros", "max_terms", limits, self.path)
        sides, ranges = (row_values(self._records(title), self.rows, self.warnings) for title in ("RHS", "RANGES"))
        sides[np.isnan(sides)] = 0.0
        row_lower, row_upper = row_bounds(kinds[is_constraint], sides[is_constraint], ranges[is_constraint])
        lower, upper, integer = variable_bounds(self._records("BOUNDS"), self.columns, marked, self.warnings)
        costs, sense = entries.take(entries.rows == OBJECTIVE), -1.0 if self.maximize else 1.0
        model = Model(
            lower=lower,
            upper=upper,
            start=np.zeros(len(lower)),
            cost=sense * np.bincount(costs.columns, costs.values, len(lower)).astype(float),
            offset=-sense * float(sides[is_objective].sum()),
            row_lower=row_lower,
            row_upper=row_upper,
            row_offset=np.zeros(len(row_lower)),
            linear=entries.take((entries.rows >= 0) & (entries.values != 0)),
            families=merged(self._quadratic_parts(sense)),
            variable_names=list(map(shown, self.columns)),
            row_names=list(map(shown, np.fromiter(self.rows, object)[is_constraint])),
            name=" ".join(map(shown, self._words("NAME"))) or stem_of(self.path),
            maximize=self.maximize,
        )
        return model, int(integer.sum()), self.warnings

    def _titled(self, *titles: str) -> list[Section]:
        return [section for section in self.sections if section.title in titles]

    def _records(self, *titles: str) -> Records:
        parts = [self.nothing, *(section.records for section in self._titled(*titles))]
        firsts, counts, lines = np.hstack([(part.firsts, part.counts, part.lines) for part in parts])
        return replace(self.nothing, firsts=firsts, counts=counts, lines=lines)

    def _words(self, *titles: str) -> list[bytes]:
        """What follows a title, on its line or the next."""
        return [word for section in self._titled(*titles) for word in (*section.arguments, *section.records.field(0))]

    def _maximizes(self, by_comment: bool) -> bool:
        if not (sections := self._titled(*SENSE_TITLES)):
            self.warnings += ["maximising, as the comment on line 1 says"] * by_comment
            return by_comment
        sense = " ".join(map(shown, self._words(*SENSE_TITLES))).upper()
        if sense not in MAXIMIZES:
            raise InputError("OBJSENSE must be followed by MAX or MIN", self.path, sections[0].line)
        return MAXIMIZES[sense]

    def _read_rows(self) -> Any:
        records = self._records("ROWS", "LAZYCONS")
        records.require(records.counts == 2, "expected a row's type and name, or a section's title, but found {!r}")
        kinds = records.keywords(0)
        records.require(is_among(kinds, (b"N", b"E", b"L", b"G")), "{!r} is not a row type: use N, E, L or G")
        self.rows = dict(zip(records.field(1), count()))
        unique = records.look_up(1, self.rows, "ROWS") == np.arange(len(records))
        records.require(unique, "two rows are named {!r}: rename one", 1)
        is_free = kinds == b"N"
        self.row_numbers = np.where(is_free, IGNORED, np.cumsum(~is_free) - 1).astype(np.int32)
        objectives = [self._row(name, self._titled("OBJNAME")[0]) for name in self._words("OBJNAME")[:1]]
        if not is_free[objectives].all():
            raise InputError("OBJNAME must name a row of type N", self.path, self._titled("OBJNAME")[0].line)
        self.row_numbers[objectives or np.flatnonzero(is_free)[:1]] = OBJECTIVE
        if is_free.sum() > 1 and not objectives:
            self.warnings.append(f"the file has {is_free.sum():,} rows of type N, and the first is the objective")
        return kinds

    def _row(self, name: bytes, section: Section) -> int:
        if name not in self.rows:
            raise InputError(f"{section.title} must be followed by a name from ROWS", self.path, section.line)
        return self.rows[name]

    def _read_columns(self) -> tuple[Linear, Mask]:
        """The entries, and which columns lie between integer markers."""
        records = self._records("COLUMNS")
        records.require(
            records.counts > 2, "expected a column, a row and a number, or a section's title, but found {!r}"
        )
        is_marker = is_among(records.field(1), (b"'MARKER'", b"'marker'", b"'Marker'"))
        is_marker |= is_among(records.field(2), (b"'MARKER'", b"'INTORG'", b"'INTEND'", b"INTORG", b"INTEND"))
        opens = self._integer_markers(records.take(is_marker))
        is_integer = np.append(False, opens)[np.cumsum(is_marker)][~is_marker]
        records = records.take(~is_marker)
        self.columns = dict(zip(dict.fromkeys(records.field(0)), count()))
        owners, pairs = records.look_up(0, self.columns, "COLUMNS"), records.after(1).pairs()
        rows, columns = pairs.look_up(0, self.rows, "ROWS"), np.repeat(owners, records.counts // 2)
        keys = columns.astype(np.int64) << 32 | rows
        order, is_new = np.argsort(keys, kind="stable"), np.ones(len(keys), bool)
        is_new[order[1:]] = np.diff(keys[order]) != 0
        pairs.require(is_new, "this column has a second entry in the row {!r}: remove one, or add them up")
        marked = np.zeros(len(self.columns), bool)
        marked[owners[is_integer]] = True
        return Linear(self.row_numbers[rows], columns, pairs.numbers(1)), marked

    def _add_quadratic_columns(self) -> int:
        """Pyomo leaves a variable without a linear coefficient out of COLUMNS. Gives how many there are."""
        records = self._records(*FACTORS)
        names = dict.fromkeys(chain(records.field(0), records.after(1).pairs().field(0)))
        if new := [name for name in names if name not in self.columns]:
            self.columns.update(zip(new, count(len(self.columns))))
            cause = f"names that are not in COLUMNS, such as {shown(new[0])!r}, have quadratic terms"
            self.warnings.append(f"{cause} and are taken as variables ({len(new):,} here)")
        return len(new)

    def _integer_markers(self, markers: Records) -> Mask:
        """Whether each marker opens a run of integer columns."""
        markers = markers.after(markers.counts - 1)
        words = [word.strip(b"'") for word in markers.keywords(0)]
        if b"SOSORG" in words:
            raise unsupported(UNSUPPORTED["SOS"], self.path, int(markers.lines[words.index(b"SOSORG")]))
        markers.require(is_among(words, (b"INTORG", b"INTEND")), "{} is not a marker: use 'INTORG' or 'INTEND'")
        return is_among(words, (b"INTORG",))

    def _quadratic_parts(self, sense: float) -> list[Family]:
        families = []
        for section in self._titled(*FACTORS):
            row = OBJECTIVE
            if section.arguments or section.title == "QCMATRIX":
                row = int(self.row_numbers[self._row(INNER_SPACE.join(section.arguments), section)])
            if row != IGNORED:
                sign = sense if row == OBJECTIVE else 1.0
                families += quadratic_families(section, self.columns, row, sign, self.warnings)
        return families
