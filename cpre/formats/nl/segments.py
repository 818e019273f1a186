"""The segments that follow an .nl file's header, read into arrays."""

import math

import numpy as np

from cpre.arrays import Floats, Indices, Mask
from cpre.formats.graph.nodes import ZERO, apply, empty_graph, number
from cpre.formats.nl.expressions import UNREAD, Expressions, _expression, _variable, no_expressions
from cpre.formats.nl.header import Header
from cpre.formats.nl.scanner import (
    Fault,
    Scanner,
    _at_end,
    _end_record,
    _fail,
    _first_index,
    _index,
    _last_real,
    _letter,
    _natural,
    _real,
    _skip_name,
    _whole,
)
from cpre.model import Operator
from cpre.native import Record, native

CONSTRAINT, OBJECTIVE, DEFINITION, JACOBIAN, GRADIENT, SUFFIX, LOGICAL, FUNCTION = b"COVJGSLF"
PRIMALS, DUALS, ROW_BOUNDS, BOUNDS, COLUMN_COUNTS = b"xdrbk"
RANGE, AT_MOST, AT_LEAST, FREE, EQUAL, COMPLEMENTS = b"012345"
REAL_SUFFIX = 4


class Contents(Record):
    reader: Expressions
    roots: Indices  # each constraint's expression, then each objective's
    has_linear_part: Mask
    lower: Floats
    upper: Floats
    start: Floats
    cost: Floats
    row_lower: Floats
    row_upper: Floats
    duals: Floats
    rows: Indices
    columns: Indices
    values: Floats
    letters_seen: Mask
    entries: int = 0  # the Jacobian's, without zeros
    jacobian_left: int = 0  # entries that the header promises and that have not come yet
    gradient_left: int = 0
    maximize: bool = False
    suffix_kind: int = 0
    suffix_count: int = 0
    suffix_name: int = 0
    suffix_name_end: int = 0


def no_contents(header: Header, scanner: Scanner, capacity: int) -> Contents:
    functions, entries = header.rows + header.objectives, header.jacobian_entries
    return Contents(
        reader=no_expressions(
            scanner, empty_graph(header.variables, capacity), header.defined, header.functions, capacity
        ),
        roots=np.full(functions, UNREAD, np.int32),
        has_linear_part=np.zeros(functions, bool),
        lower=np.empty(header.variables),
        upper=np.empty(header.variables),
        start=np.zeros(header.variables),
        cost=np.zeros(header.variables),
        row_lower=np.empty(header.rows),
        row_upper=np.empty(header.rows),
        duals=np.zeros(header.rows),
        rows=np.empty(entries, np.int32),
        columns=np.empty(entries, np.int32),
        values=np.empty(entries),
        letters_seen=np.zeros(256, bool),
        jacobian_left=entries,
        gradient_left=header.gradient_entries,
    )


@native
def read_to_suffix(contents: Contents) -> bool:
    """Read segments up to the end, a fault, or a suffix, whose values the caller must then take."""
    scanner, row_count = contents.reader.scanner, len(contents.row_lower)
    while not _at_end(scanner):
        letter = _letter(scanner)
        if letter in (ROW_BOUNDS, BOUNDS) and contents.letters_seen[letter]:
            _fail(scanner, Fault.REPEATED, 0)
        contents.letters_seen[letter] = True
        if letter in (CONSTRAINT, JACOBIAN, OBJECTIVE, GRADIENT):
            is_row = letter in (CONSTRAINT, JACOBIAN)
            place = _index(scanner, row_count if is_row else len(contents.roots) - row_count)
            place += 0 if is_row else row_count
            if scanner.fault:
                break
            if letter in (CONSTRAINT, OBJECTIVE):
                _read_function(contents, place)
            else:
                _read_linear_part(contents, place)
        elif letter == DEFINITION:
            _read_definition(contents.reader)
        elif letter == FUNCTION:
            _read_declaration(contents.reader)
        elif letter in (PRIMALS, DUALS):
            count = _natural(scanner, 4)
            read_values(scanner, count, contents.start if letter == PRIMALS else contents.duals, True)
        elif letter == BOUNDS:
            _read_bounds(scanner, contents.lower, contents.upper)
        elif letter == ROW_BOUNDS:
            _read_bounds(scanner, contents.row_lower, contents.row_upper)
        elif letter == COLUMN_COUNTS:
            for _ in range(_index(scanner, max(len(contents.lower), 1))):
                _end_record(scanner)
                _natural(scanner, 4)
            _end_record(scanner)
        elif letter == SUFFIX:
            contents.suffix_kind, contents.suffix_count = _natural(scanner, 4), _natural(scanner, 4)
            contents.suffix_name = _skip_name(scanner)
            contents.suffix_name_end = scanner.cursor.position
            return not scanner.fault
        else:
            _fail(scanner, Fault.LOGICAL if letter == LOGICAL else Fault.SEGMENT, 0)
    return False


@native
def read_values(scanner: Scanner, count: int, values: Floats, are_real: bool) -> None:
    """End the current record, and read pairs of an index and a value."""
    _end_record(scanner)
    for _ in range(count):
        index = _first_index(scanner, len(values))
        value = _real(scanner) if are_real else _whole(scanner, 4)
        if scanner.fault:
            return
        values[index] = value
        _end_record(scanner)


@native
def _read_function(contents: Contents, place: int) -> None:
    scanner = contents.reader.scanner
    if contents.roots[place] != UNREAD:
        _fail(scanner, Fault.REPEATED, 0)
    if place >= len(contents.row_lower) and _natural(scanner, 4) and place == len(contents.row_lower):
        contents.maximize = True
    _end_record(scanner)
    contents.roots[place] = _expression(contents.reader)


@native
def _read_linear_part(contents: Contents, place: int) -> None:
    scanner, row_count = contents.reader.scanner, len(contents.row_lower)
    count = _natural(scanner, 4)
    if contents.has_linear_part[place]:
        _fail(scanner, Fault.REPEATED, 0)
    contents.has_linear_part[place] = True
    if place < row_count:
        contents.jacobian_left -= count
    else:
        contents.gradient_left -= count
    if contents.jacobian_left < 0:
        _fail(scanner, Fault.SURPLUS, 0)
    _end_record(scanner)
    for _ in range(count):
        column = _first_index(scanner, len(contents.lower))
        value = _last_real(scanner)
        if scanner.fault:
            return
        if place == row_count:
            contents.cost[column] += value
        elif place < row_count and value != 0:  # a zero only marks a variable of the nonlinear part
            entry = contents.entries
            contents.rows[entry], contents.columns[entry], contents.values[entry] = place, column, value
            contents.entries += 1


@native
def _read_declaration(reader: Expressions) -> None:
    """Of an imported function. Its library knows its type and its number of arguments too."""
    scanner = reader.scanner
    function = _index(scanner, len(reader.function_names) // 2)
    _natural(scanner, 4)
    _whole(scanner, 4)
    start = _skip_name(scanner)
    if not scanner.fault:
        reader.function_names[2 * function], reader.function_names[2 * function + 1] = start, scanner.cursor.position
    _end_record(scanner)


@native
def _read_definition(reader: Expressions) -> None:
    scanner, graph = reader.scanner, reader.graph
    index = _index(scanner, graph.variables + len(reader.defined))
    if index < graph.variables:
        _fail(scanner, Fault.INDEX, index)
    count, total = _natural(scanner, 4), ZERO
    _natural(scanner, 4)  # where it is used
    _end_record(scanner)
    while count and not scanner.fault:
        variable = _variable(reader)
        product = apply(graph, Operator.MULTIPLY, number(graph, _real(scanner)), variable)
        total = apply(graph, Operator.ADD, total, product)
        _end_record(scanner)
        count -= 1
    total = apply(graph, Operator.ADD, total, _expression(reader))
    if not scanner.fault:
        reader.defined[index - graph.variables] = total


@native
def _read_bounds(scanner: Scanner, lower: Floats, upper: Floats) -> None:
    _end_record(scanner)
    for index in range(len(lower)):
        kind = _letter(scanner)
        if not RANGE <= kind <= EQUAL:
            _fail(scanner, Fault.COMPLEMENTARITY if kind == COMPLEMENTS else Fault.BOUND, 0)
            return
        lower[index] = _real(scanner) if kind in (RANGE, AT_LEAST, EQUAL) else -math.inf
        upper[index] = _real(scanner) if kind in (RANGE, AT_MOST) else lower[index] if kind == EQUAL else math.inf
        _end_record(scanner)
