"""A large JSON report, formatted by all workers. Those on this machine also write their shares to the file."""

import os
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path

import numpy as np

from cpre.arrays import Bytes
from cpre.formats.files import is_stream, replacing
from cpre.report.document import json_parts
from cpre.report.entries import Entries, Part, formatted
from cpre.result import Result
from cpre.workers import Workers

MANY_WORKERS = 6  # from here on the first has enough to do in sending the numbers
Identity = tuple[str, int, int]  # of a file: the machine, the device and the inode


class Stretch:
    """A share of the report, which its worker keeps until the lengths of those before it are known."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self._chunks = list(formatted(parts))

    def length(self) -> int:
        return sum(map(len, self._chunks))

    def write(self, name: str, identity: Identity, offset: int) -> bool:
        """False if the file is out of reach. Across machines, writes to one page of a file can undo each other."""
        try:
            if _identity(name) != identity:
                return False
            with open(name, "r+b") as file:
                file.seek(offset)
                file.writelines(self._chunks)
        except OSError:
            return False
        return True

    def text(self) -> Bytes:
        """As an array, which travels uncopied."""
        return np.frombuffer(bytearray().join(self._chunks), np.uint8)


def write_shared(result: Result, path: Path, workers: Workers) -> bool:
    """False if that failed for any reason, and the caller must write alone. It drops all that the workers hold."""
    if is_stream(path):
        return False
    try:
        parts, count = json_parts(result), workers.count
        shares = _shares(parts, count) if count < MANY_WORKERS else [[], *_shares(parts, count - 1)]
        group = workers.place(Stretch, [(share,) for share in shares])
        offsets = [0, *accumulate(group.call(Stretch.length))][:-1]
        with replacing(path) as file:
            name, identity = file.name, _identity(file.name)
            for share, is_written in enumerate(
                group.call_each(Stretch.write, [(name, identity, at) for at in offsets])
            ):
                if not is_written:
                    file.seek(offsets[share])
                    file.write(group.call_some(Stretch.text, {share: ()})[share].data)
    except Exception:
        return False
    finally:
        workers.clear()
    return True


def _shares(parts: Sequence[Part], count: int) -> list[list[Part]]:
    """So many consecutive stretches, with the same number of entries."""
    size, done = sum(len(part.values) for part in parts if isinstance(part, Entries)) // count + 1, 0
    shares: list[list[Part]] = [[] for _ in range(count)]
    for part in parts:
        if not isinstance(part, Entries):
            shares[done // size].append(part)
            continue
        first = 0
        while first < len(part.values):
            piece = part.cut(first, first + size - done % size)
            shares[done // size].append(piece)
            first, done = first + len(piece.values), done + len(piece.values)
    return shares


def _identity(name: str) -> Identity:
    found = os.stat(name)
    return os.uname().nodename, found.st_dev, found.st_ino
