"""A large text file on two cores: the expressions on one, and the start, bounds and linear parts on the other."""

from functools import partial

from cpre.formats.background import Background
from cpre.formats.decimals import POWERS_OF_FIVE, Cursor
from cpre.formats.graph.nodes import ZERO
from cpre.formats.nl.header import Header
from cpre.formats.nl.scanner import Scanner
from cpre.formats.nl.segments import Contents, no_contents, read_to_suffix

LEAST_BYTES = 2_000_000
LONGEST_LINE = 60  # of a bound or a start value, to limit a search
PARTS = {  # of the contents, by the letter of their segment
    "x": ("start",),
    "d": ("duals",),
    "r": ("row_lower", "row_upper"),
    "b": ("lower", "upper"),
    "J": ("rows", "columns", "values", "entries", "jacobian_left"),
    "G": ("cost", "gradient_left"),
}


def start_of_numbers(data: bytes, header: Header) -> int | None:
    """Where the segments x, r and k probably begin a part without expressions. `Numbers.join` tells if they do."""
    if header.binary or header.functions or len(data) < LEAST_BYTES:  # a string could hold anything
        return None
    start = _last_line(data, b"k", 0, len(data))
    for letter, lines in ((b"r", header.rows + header.variables), (b"x", header.variables)):
        found = _last_line(data, letter, max(start - LONGEST_LINE * (lines + 2), 0), start)
        if found > 0 and not _last_line(data, b"O", found, start):
            start = found
    return start or None


def _last_line(data: bytes, letter: bytes, begin: int, end: int) -> int:
    """That starts with this letter, or 0. A search for one byte is many times faster, and fails only in comments."""
    found = data.rfind(letter, begin, end)
    return max(found, 0) if found <= 0 or data[found - 1] == ord("\n") else data.rfind(b"\n" + letter, begin, found) + 1


class Numbers:
    """Reads from `start` on into arrays of its own, while the caller reads up to there."""

    def __init__(self, contents: Contents, header: Header, start: int) -> None:
        self.contents, cursor = contents, contents.reader.scanner.cursor
        self.own = no_contents(header, Scanner(Cursor(cursor.data, POWERS_OF_FIVE, start), False, False, 4), 0)
        self.own.roots[:] = ZERO  # so that an expression is a fault here
        cursor.data = cursor.data[:start]
        self._reading = Background(partial(read_to_suffix, self.own))

    def join(self) -> bool:
        """Complete the caller's contents. False if the file must be read in one piece, which also places any fault."""
        has_suffix, first, second = self._reading.result(), self.contents, self.own
        has_fault = first.reader.scanner.fault or second.reader.scanner.fault
        if has_fault or has_suffix or (first.letters_seen & second.letters_seen).any():
            return False
        for letter, names in PARTS.items():
            for name in names if second.letters_seen[ord(letter)] else ():
                setattr(first, name, getattr(second, name))
        first.letters_seen[:] |= second.letters_seen
        return True
