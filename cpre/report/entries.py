"""Long runs of JSON entries, any stretch of which can be formatted on its own."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
import orjson

from cpre.arrays import Bytes, Floats, Integers
from cpre.formats.decimals import EACH_BYTE, _bytes_before, _word
from cpre.native import Record, native

PIECE = 1 << 14  # entries; their text stays in the processor's cache
BLOCK = 32  # bytes; copying so many at once is quicker than copying an exact number
COMMA = ord(",")
PADDING = np.full(BLOCK, COMMA, np.uint8)


class Cycle(NamedTuple):
    """Texts that take turns, each for `stride` entries. They lie end to end, and the bounds count from bounds[0]."""

    text: Bytes
    bounds: Integers
    stride: int = 1
    passed: int = 0  # entries of the cycle that lie before the first one

    def cut(self, first: int, count: int) -> "Cycle":
        """For these entries, without the texts that they do not reach."""
        passed = (self.passed + first) % (self.stride * (len(self.bounds) - 1))
        low, high = passed // self.stride, (passed + count - 1) // self.stride + 1
        if high >= len(self.bounds):
            return self._replace(passed=passed)
        text = self.text[self.bounds[low] - self.bounds[0] : self.bounds[high] - self.bounds[0]]
        return Cycle(text, self.bounds[low : high + 1], self.stride, passed % self.stride)


def constant(text: bytes) -> Cycle:
    return Cycle(np.frombuffer(text, np.uint8), np.array([0, len(text)]))


class Entries(NamedTuple):
    """Each is the text of every cycle in turn, the first of which starts with a comma, and then a number."""

    cycles: list[Cycle]
    values: Floats
    is_first: bool  # in their object or array, so that the first comma is left out

    def cut(self, first: int, last: int) -> "Entries":
        values = self.values[first:last]
        return Entries([cycle.cut(first, len(values)) for cycle in self.cycles], values, self.is_first and not first)

    def text(self) -> memoryview:
        numbers = orjson.dumps(np.ascontiguousarray(self.values), option=orjson.OPT_SERIALIZE_NUMPY)
        texts = [*(cycle.text for cycle in self.cycles), np.frombuffer(numbers, np.uint8)[1:-1], PADDING]
        lengths = [np.diff(cycle.bounds) for cycle in self.cycles]
        firsts = np.cumsum([0, *map(len, lengths)])
        strides = np.array([cycle.stride for cycle in self.cycles])
        passed = np.array([cycle.passed for cycle in self.cycles])
        turns = Turns(firsts, strides, firsts[:-1] + passed // strides, strides - passed % strides)
        target = np.empty(len(numbers) + sum(each.max() for each in lengths) * len(self.values) + BLOCK, np.uint8)
        end = join_entries(np.concatenate(texts), np.cumsum(np.concatenate([[0], *lengths])), turns, target)
        return target[self.is_first : end].data


Part: TypeAlias = bytes | Entries


def formatted(parts: Iterable[Part]) -> Iterator[bytes | memoryview]:
    for part in parts:
        if isinstance(part, Entries):
            yield from (part.cut(first, first + PIECE).text() for first in range(0, len(part.values), PIECE))
        else:
            yield part


class Turns(Record):
    """Where each cycle stands, among the texts of all."""

    firsts: Integers  # its first text; one more entry has the count
    strides: Integers
    current: Integers  # its text for the next entry,
    left: Integers  # and for how many entries that holds


@native
def join_entries(text: Bytes, bounds: Integers, turns: Turns, target: Bytes) -> int:
    """The cycles' texts are followed by numbers with commas between, and by PADDING. Gives the length written."""
    firsts, current, left = turns.firsts, turns.current, turns.left
    at, start = 0, bounds[len(bounds) - 1]
    while start < len(text) - BLOCK:
        for cycle in range(len(current)):
            turn = current[cycle]
            at = _append(target, at, text, bounds[turn], bounds[turn + 1])
            left[cycle] -= 1
            if left[cycle] == 0:
                left[cycle] = turns.strides[cycle]
                current[cycle] = turn + 1 if turn + 1 < firsts[cycle + 1] else firsts[cycle]
        end = _next_comma(text, start)
        at = _append(target, at, text, start, end)
        start = end + 1
    return at


@native
def _append(target: Bytes, at: int, text: Bytes, start: int, end: int) -> int:
    """It copies whole blocks, and so beyond the new end, which it gives."""
    for done in range(0, end - start, BLOCK):
        target[at + done : at + done + BLOCK] = text[start + done : start + done + BLOCK]
    return at + end - start


@native
def _next_comma(text: Bytes, at: int) -> int:
    """In ASCII, eight bytes at once: less 1, only a zero byte is negative."""
    while True:
        commas = ((_word(text[at:]) ^ COMMA * EACH_BYTE) - EACH_BYTE) >> 7 & EACH_BYTE
        if commas:
            return at + _bytes_before(commas)
        at += 8
