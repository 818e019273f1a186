"""The fields of an .nl file's records, as text or binary. After a fault every read gives zero."""

import math
from enum import IntEnum, auto

from cpre.arrays import Bytes
from cpre.formats.decimals import Cursor, _decimal, _digit
from cpre.native import Record, float_from, native

SPACE, TAB, RETURN, NEWLINE, COMMENT, COLON = b" \t\r\n#:"
LARGEST_INTEGER = 2**31 - 1


class Fault(IntEnum):
    NONE = 0
    CUT_SHORT = auto()
    NUMBER = auto()
    INDEX = auto()
    SEGMENT = auto()
    REPEATED = auto()
    EXPRESSION = auto()
    OPERATOR = auto()
    UNDEFINED = auto()
    SURPLUS = auto()
    BOUND = auto()
    COMPLEMENTARITY = auto()
    LOGICAL = auto()
    FUNCTION = auto()
    NO_ROOM = auto()


class Scanner(Record):
    cursor: Cursor
    binary: bool
    big_endian: bool
    opcode_bytes: int
    fault: int = 0
    fault_position: int = 0
    fault_detail: int = 0


@native
def _fail(scanner: Scanner, fault: int, detail: int) -> int:
    if not scanner.fault:
        scanner.fault, scanner.fault_position, scanner.fault_detail = fault, scanner.cursor.position, detail
    scanner.cursor.position = len(scanner.cursor.data)
    return 0


@native
def _has_field(scanner: Scanner) -> bool:
    """Move to the next field of a text record."""
    cursor = scanner.cursor
    if cursor.position >= len(cursor.data):
        _fail(scanner, Fault.CUT_SHORT, 0)
        return False
    while cursor.data[cursor.position] in (SPACE, TAB):
        cursor.position += 1
    return True


@native
def _at_end(scanner: Scanner) -> bool:
    """Move to the next record, past blank and comment lines, and tell if there is none."""
    cursor = scanner.cursor
    while cursor.position < len(cursor.data):
        if scanner.binary or cursor.data[cursor.position] > COMMENT:
            return False
        if cursor.data[cursor.position] == COMMENT:
            _end_record(scanner)
        elif cursor.data[cursor.position] in (SPACE, TAB, RETURN, NEWLINE):
            cursor.position += 1
        else:
            return False
    return True


@native
def _letter(scanner: Scanner) -> int:
    if _at_end(scanner):
        return _fail(scanner, Fault.CUT_SHORT, 0)
    scanner.cursor.position += 1
    return scanner.cursor.data[scanner.cursor.position - 1]


@native
def _end_record(scanner: Scanner) -> None:
    data, at = scanner.cursor.data, scanner.cursor.position
    if scanner.binary or at >= len(data):
        return
    if data[at] != NEWLINE:
        if data[at] not in (SPACE, TAB, RETURN, COMMENT):
            _fail(scanner, Fault.NUMBER, 0)
            return
        while data[at] != NEWLINE:
            at += 1
    scanner.cursor.position = at + 1


@native
def _packed(scanner: Scanner, size: int) -> int:
    """A signed binary integer of `size` bytes."""
    data, at, value = scanner.cursor.data, scanner.cursor.position, 0
    if at + size > len(data):
        return _fail(scanner, Fault.CUT_SHORT, 0)
    for place in range(size):
        value = value << 8 | data[at + (place if scanner.big_endian else size - 1 - place)]
    scanner.cursor.position = at + size
    return value << 64 - 8 * size >> 64 - 8 * size


@native
def _natural(scanner: Scanner, size: int) -> int:
    """A whole number from 0, of `size` bytes if binary."""
    value = 0
    if scanner.binary:
        value = _packed(scanner, size)
    elif _has_field(scanner):
        data, at = scanner.cursor.data, scanner.cursor.position
        while _digit(data[at]) <= 9 and value <= LARGEST_INTEGER:
            value = 10 * value + _digit(data[at])
            at += 1
        if at == scanner.cursor.position:
            return _fail(scanner, Fault.NUMBER, 0)
        scanner.cursor.position = at
    return value if 0 <= value <= LARGEST_INTEGER else _fail(scanner, Fault.INDEX, value)


@native
def _plain_field(data: Bytes, at: int, follower: int) -> int:
    """For up to nine digits and that byte: the number times 16, plus the bytes that they take. Otherwise -1."""
    value, length = 0, 0
    while length < 9 and _digit(data[at + length]) <= 9:
        value = 10 * value + _digit(data[at + length])
        length += 1
    return 16 * value + length + 1 if length and data[at + length] == follower else -1


@native
def _quick_natural(scanner: Scanner, follower: int, count: int) -> int:
    """Move past a number below `count` and the byte after it, if the text is just that. Otherwise -1."""
    cursor = scanner.cursor
    if scanner.binary or cursor.position >= len(cursor.data):
        return -1
    field = _plain_field(cursor.data, cursor.position, follower)
    if not 0 <= field >> 4 < count:
        return -1
    cursor.position += field & 15
    return field >> 4


@native
def _index(scanner: Scanner, count: int) -> int:
    """A number below `count`; it may be used only if there is no fault."""
    value = _natural(scanner, 4)
    return value if value < count else _fail(scanner, Fault.INDEX, value)


@native
def _real(scanner: Scanner) -> float:
    value = 0.0
    if scanner.binary:
        value = float_from(_packed(scanner, 8))
    elif _has_field(scanner):
        value = _decimal(scanner.cursor)
    return float(_fail(scanner, Fault.NUMBER, 0)) if math.isnan(value) else value


@native
def _first_index(scanner: Scanner, count: int) -> int:
    """As `_index`, and quicker where a record goes on."""
    index = _quick_natural(scanner, SPACE, count)
    return index if index >= 0 else _index(scanner, count)


@native
def _last_real(scanner: Scanner) -> float:
    """A number and the end of its record. Most are whole."""
    whole = _quick_natural(scanner, NEWLINE, LARGEST_INTEGER)
    if whole >= 0:
        return float(whole)
    value = _real(scanner)
    _end_record(scanner)
    return value


@native
def _whole(scanner: Scanner, size: int) -> float:
    """A signed whole number used as a real one."""
    return float(_packed(scanner, size)) if scanner.binary else _real(scanner)


@native
def _skip_string(scanner: Scanner) -> int:
    """Move past a length and that many bytes, and give where they started."""
    cursor, length = scanner.cursor, _natural(scanner, 4)
    start = cursor.position + (not scanner.binary)
    if scanner.fault or start + length > len(cursor.data):
        return _fail(scanner, Fault.CUT_SHORT, 0)
    if not scanner.binary and cursor.data[cursor.position] != COLON:
        return _fail(scanner, Fault.EXPRESSION, 0)
    cursor.position = start + length
    return start


@native
def _skip_name(scanner: Scanner) -> int:
    """Move past a name, and give where it started."""
    cursor = scanner.cursor
    if scanner.binary:
        return _skip_string(scanner)
    if not _has_field(scanner):
        return 0
    start = cursor.position
    while cursor.data[cursor.position] > COMMENT:
        cursor.position += 1
    return start
