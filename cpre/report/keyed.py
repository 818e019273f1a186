"""The JSON report's objects of values by name."""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from cpre.arrays import Floats
from cpre.formats.declarations import Declaration
from cpre.model import Names, NumberedNames
from cpre.report.columns import Cells, distinct, encodable, json_strings, lines, numbers
from cpre.report.entries import Cycle, Entries, Part, constant

SMALL = 5000  # names; spelling each of so few is quicker than asking for the declarations
FEW_DECLARATIONS, NAMES_PER_DECLARATION = 20, 300  # one takes as long as spelling so many names
OPENING, CLOSING = b',\n    "', b'": '

Keys: TypeAlias = list[tuple[int, list[Cycle]]]  # runs of names: how many, and the cycles that spell them


def keys_of(names: Names, declarations: Sequence[Declaration]) -> Keys:
    """Without a string for each name, where the names follow a rule."""
    if isinstance(names, NumberedNames):
        return _numbered_keys(names)
    return declared_keys(declarations) or [(len(names), [_cycle(OPENING, json_strings(list(distinct(names))))])]


def declared_keys(declarations: Sequence[Declaration]) -> Keys:
    """None at all if two names might be the same, or if there are too many declarations to repay their set-up."""
    if len(declarations) > FEW_DECLARATIONS + sum(each.count for each in declarations) // NAMES_PER_DECLARATION:
        return []
    return [(each.count, _cycles(each)) for each in declarations] if _spell_distinct_names(declarations) else []


def json_object(title: bytes, keys: Keys, values: Floats) -> Iterator[Part]:
    yield b',\n  "%b": {' % title
    done = 0
    for count, cycles in keys:
        yield Entries(cycles, values[done : done + count], not done)
        done += count
    yield b"\n  }"


def _numbered_keys(names: NumberedNames) -> Keys:
    """From 1000 on, a number is its thousands and then three digits."""
    opening, short = OPENING + _inside(names.prefix), min(len(names), 999)
    keys = [(short, [_cycle(opening, numbers(np.arange(1, short + 1)))])]
    if len(names) > short:
        thousands, padded = numbers(np.arange(1, len(names) // 1000 + 1)), numbers(np.arange(1000, 2000))
        digits = Cells(padded.text, padded.starts + 1, padded.ends)
        keys.append((len(names) - short, [_cycle(opening, thousands, b"", 1000), _cycle(b"", digits)]))
    return keys


def _spell_distinct_names(declarations: Sequence[Declaration]) -> bool:
    """x[a,b] could be of two members if a label has a comma."""
    labels = "".join("".join(index.labels) for each in declarations for index in each.indices if index.numbers is None)
    is_plain = "," not in labels and encodable(labels) == labels
    return is_plain and len({each.name for each in declarations}) == len(declarations)


def _cycles(declaration: Declaration) -> list[Cycle]:
    opening, count = OPENING + _inside(declaration.name), len(declaration.indices)
    if not count:
        return [constant(opening + CLOSING)]
    befores, afters = [opening + b"[", *[b","] * (count - 1)], [*[b""] * (count - 1), b"]" + CLOSING]
    return [
        _cycle(before, json_strings(index.labels).take(index.cycle), after, index.stride)
        for before, index, after in zip(befores, declaration.indices, afters, strict=True)
    ]


def _cycle(before: bytes, cells: Cells, after: bytes = CLOSING, stride: int = 1) -> Cycle:
    lengths = cells.ends - cells.starts + (len(before) + len(after))
    text = np.frombuffer(lines(len(lengths), before, cells, after), np.uint8)
    return Cycle(text, np.append(0, np.cumsum(lengths)), stride)


def _inside(text: str) -> bytes:
    return bytes(lines(1, json_strings([text])))
