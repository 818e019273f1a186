"""The values in a table's column, whichever decimal mark they use. An ambiguous number is refused."""

import re
from collections.abc import Iterable

import numpy as np

from cpre.errors import InputError
from cpre.formats.yaml.labels import NUMERAL, Column, Labels
from cpre.formats.yaml.table import Table

ODD_CELL = re.compile(rf"\0(?!{NUMERAL.pattern}(?:\0|\Z))")  # in cells that each follow a null
SPACERS = " '\u2019\xa0\u202f"
OTHER_MARK = {".": ",", ",": "."}
NUMBERS = {
    mark: re.compile(
        rf"[-+]?(([0-9]+|[1-9][0-9]{{0,2}}([{other}{SPACERS}][0-9]{{3}})+)([{mark}][0-9]*)?|[{mark}][0-9]+)"
        r"(e[-+]?[0-9]+)?|[-+]?inf(inity)?",
        re.IGNORECASE,
    )
    for mark, other in OTHER_MARK.items()
}
TO_PLAIN = {mark: str.maketrans(mark, ".", other + SPACERS) for mark, other in OTHER_MARK.items()}
USUAL_MARKS = {",": ".", "\t": ".", "|": ".", ";": ","}  # by delimiter


def column_values(table: Table, column: str, labels: Labels) -> Column:
    """Numbers, and labels where a set lists them or the column has no digits."""
    cells = table.cells(column)
    if table.delimiter != ";" and not table.has_commas and not ODD_CELL.search("\0" + "\0".join(cells)):
        return np.fromiter(map(float, cells), float, len(cells))
    distinct = {cell: cell.replace("\u2212", "-") for cell in cells}
    marks = _evident_marks(distinct.values()) or _evident_marks(cell for each in table.columns for cell in each)
    is_text = not any(re.search("[0-9]", cell) for cell in distinct)
    values: dict[str, float | complex] = {}
    for cell, text in distinct.items():
        try:
            is_label = cell in labels.in_sets or (is_text and not NUMBERS["."].fullmatch(text))
            values[cell] = labels.member(cell) if is_label else _number(text, marks, table.delimiter)
        except ValueError as error:
            raise InputError(
                f"{cell!r} in column {column!r} {error}", table.path, table.lines[cells.index(cell)]
            ) from None
    return np.array([values[cell] for cell in cells])


def _possible_marks(text: str) -> list[str]:
    return [mark for mark, pattern in NUMBERS.items() if pattern.fullmatch(text)]


def _evident_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks of the numbers that can be read in one way only."""
    return {marks[0] for text in texts if ("." in text or "," in text) and len(marks := _possible_marks(text)) == 1}


def _number(text: str, evident: set[str], delimiter: str) -> float:
    readings = {mark: float(text.translate(TO_PLAIN[mark])) for mark in _possible_marks(text)}
    if not readings:
        raise ValueError("is not a number: write it without units or other signs")
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    usual = USUAL_MARKS[delimiter]
    if len(evident) == 1:
        return readings[next(iter(evident))]
    if not evident and usual in text:
        return readings[usual]
    choices = " or ".join(f"{reading:g}" for reading in readings.values())
    raise ValueError(f"could mean {choices}: save the table with one decimal mark and no thousands separators")
