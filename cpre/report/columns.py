"""Long tables of names and numbers as text, without a Python object for each cell."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import orjson

from cpre.arrays import Bytes, Floats, Integers
from cpre.model import Names, NumberedNames
from cpre.native import native

END, COMMA = 0, ord(",")


@dataclass(frozen=True)
class Cells:
    """A column: one cell for each line, each followed by the byte `end`, which no cell contains."""

    text: bytes
    end: int = END


def numbers(values: Floats | Integers, missing: bytes = b"null") -> Cells:
    """In the shortest form that reads back exactly. `missing` stands for what is not finite."""
    text = orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1] + b","
    return Cells(text if missing == b"null" else text.replace(b"null", missing), COMMA)


def words(names: Iterable[str]) -> Cells:
    return Cells("".join(name.replace("\0", " ") + "\0" for name in names).encode(errors="replace"))


def json_strings(names: Names) -> list[bytes | Cells]:
    """The parts of a line that make each name a JSON string."""
    if isinstance(names, NumberedNames):
        return [orjson.dumps(names.prefix)[:-1], numbers(np.arange(1, len(names) + 1)), b'"']
    try:
        text = orjson.dumps(list(names), option=orjson.OPT_INDENT_2)
    except orjson.JSONEncodeError:
        text = orjson.dumps([encodable(name) for name in names], option=orjson.OPT_INDENT_2)
    # A raw line feed is never part of a JSON string.
    return [Cells(text[4:-2].replace(b",\n  ", b"\0") + b"\0")]


def encodable(text: str) -> str:
    """File names and escapes in YAML can hold code points that UTF-8 lacks."""
    return text.encode(errors="replace").decode()


def distinct(names: Names) -> Names:
    """With #2, #3, ... after a name that came before, so that each can be a key."""
    if isinstance(names, NumberedNames):
        return names
    listed = list(names)
    if len(taken := set(listed)) == len(listed):
        return listed
    counts: dict[str, int] = {}
    for position, name in enumerate(listed):
        if name in counts:
            while listed[position] in taken:
                counts[name] += 1
                listed[position] = f"{name}#{counts[name]}"
            taken.add(listed[position])
        counts.setdefault(name, 1)
    return listed


def lines(count: int, *parts: bytes | Cells) -> memoryview:
    """`count` times the parts in turn: the next cell of a column, or the same bytes."""
    columns = [part if isinstance(part, Cells) else Cells(part + b"\0") for part in parts]
    repeats = np.array([isinstance(part, bytes) for part in parts], np.int64)
    sizes = np.array([len(column.text) for column in columns], np.int64)
    source = np.frombuffer(b"".join(column.text for column in columns), np.uint8)
    ends = np.array([column.end for column in columns], np.int64)
    target = np.empty(int(np.where(repeats, count * sizes, sizes).sum()), np.uint8)
    return target[: copy_cells(source, np.cumsum(sizes) - sizes, ends, repeats, count, target)].data


@native
def copy_cells(source: Bytes, cursors: Integers, ends: Integers, repeats: Integers, count: int, target: Bytes) -> int:
    written = 0
    for _ in range(count):
        for part in range(len(cursors)):
            cursor, end = cursors[part], ends[part]
            while source[cursor] != end:
                target[written] = source[cursor]
                written += 1
                cursor += 1
            if repeats[part] == 0:
                cursors[part] = cursor + 1
    return written
