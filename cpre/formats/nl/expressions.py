"""An .nl file's expressions, which are in prefix form, read into a graph without recursion."""

import numpy as np

from cpre.arrays import Bytes, Indices, Integers
from cpre.formats.graph.nodes import ZERO, Graph, Link, apply, apply_all, if_else, number, reserved, signed_power
from cpre.formats.nl.opcodes import DIRECT, LISTED, OPERAND_COUNTS, Opcode
from cpre.formats.nl.scanner import (
    NEWLINE,
    Fault,
    Scanner,
    _end_record,
    _fail,
    _index,
    _last_real,
    _letter,
    _natural,
    _plain_field,
    _skip_string,
    _whole,
)
from cpre.model import Operator
from cpre.native import Record, native

OPERATION, VARIABLE, REAL, SHORT, LONG, CALL, STRING = b"ovnslfh"
UNREAD = -(2**31)
LONGEST_TEXT = 2**16  # a string is known by its start times this, plus its length
REMEMBERED_TEXTS = 64


class Expressions(Record):
    scanner: Scanner
    graph: Graph
    defined: Indices  # the expressions of the file's defined variables
    operators: Bytes  # by opcode
    operand_counts: Bytes
    open_codes: Indices  # for each operation being read: its opcode, or ~k for the function k,
    open_starts: Indices  # and where its operands start and end
    open_ends: Indices
    operands: Indices
    function_names: Integers  # where each starts and ends in the file
    texts: Integers  # the latest different strings
    text_count: int = 0


def no_expressions(scanner: Scanner, graph: Graph, defined: int, functions: int, capacity: int) -> Expressions:
    codes = range(max(OPERAND_COUNTS) + 1)
    operators = np.array([DIRECT.get(code, 0) for code in codes], np.uint8)
    counts = np.array([OPERAND_COUNTS.get(code, 0) for code in codes], np.uint8)
    codes_read, starts, ends = (reserved(capacity, np.int32) for _ in range(3))
    stacks = codes_read, starts, ends, np.empty(capacity, np.int32)
    calls = np.zeros(2 * functions, np.int64), np.zeros(REMEMBERED_TEXTS, np.int64)
    return Expressions(scanner, graph, np.full(defined, UNREAD, np.int32), operators, counts, *stacks, *calls)


@native
def _variable(reader: Expressions) -> int:
    variables = reader.graph.variables
    index = _index(reader.scanner, variables + len(reader.defined))
    if reader.scanner.fault:
        return ZERO
    if index < variables:
        return index
    if reader.defined[index - variables] == UNREAD:
        return _fail(reader.scanner, Fault.UNDEFINED, index) + ZERO
    return reader.defined[index - variables]


@native
def _expression(reader: Expressions) -> int:
    scanner, graph, operands = reader.scanner, reader.graph, reader.operands
    cursor, data, counts, is_text = scanner.cursor, scanner.cursor.data, reader.operand_counts, not scanner.binary
    depth, held, result = 0, 0, ZERO
    while not scanner.fault:
        if graph.full or max(depth, held) == len(operands):
            _fail(scanner, Fault.NO_ROOM, 0)
            break
        # Most records of a text file are a letter and a number, and are read without the scanner's checks.
        at, line, letter = cursor.position, -1, 0
        if is_text and at + 1 < len(data):
            letter = data[at]
            line = _plain_field(data, at + 1, NEWLINE) if letter in (OPERATION, VARIABLE) else -1
        if letter == OPERATION and 0 <= line >> 4 < len(counts) and 0 < counts[line >> 4] < LISTED:
            cursor.position = at + 1 + (line & 15)
            reader.open_codes[depth], reader.open_starts[depth] = line >> 4, held
            reader.open_ends[depth] = held + counts[line >> 4]
            depth += 1
            continue
        is_plain = letter == VARIABLE and 0 <= line >> 4 < graph.variables
        if is_plain or letter == REAL:
            cursor.position = at + 1 + (line & 15 if is_plain else 0)
        else:
            letter = _letter(scanner)
        if is_plain:
            result = line >> 4
        elif letter == REAL:
            result = number(graph, _last_real(scanner))
        elif letter == OPERATION:
            code = _natural(scanner, scanner.opcode_bytes)
            reader.open_codes[depth], reader.open_starts[depth] = code, held
            reader.open_ends[depth] = min(held + _operand_count(reader, code), len(operands) + 1)
            depth += 1
            if reader.open_ends[depth - 1] > held:
                continue
            depth -= 1
            result = ZERO  # an empty sum
        elif letter == CALL:
            function, count = _function(reader), _natural(scanner, 4)
            _end_record(scanner)
            if count:
                reader.open_codes[depth], reader.open_starts[depth] = ~function, held
                reader.open_ends[depth] = min(held + count, len(operands) + 1)
                depth += 1
                continue
            result = _call(graph, function, operands[:0])
        elif letter == STRING and depth and reader.open_codes[depth - 1] < 0:
            result = apply(graph, Link.TEXT, number(graph, _text(reader)), ZERO)
        else:
            result = _leaf(reader, letter)
        while depth and held + 1 == reader.open_ends[depth - 1]:
            depth -= 1
            code, start = reader.open_codes[depth], reader.open_starts[depth]
            operands[held] = result
            if code < 0:
                result = _call(graph, ~code, operands[start : held + 1])
            elif reader.operators[code]:
                result = apply(graph, reader.operators[code], operands[start], result if held > start else ZERO)
            else:
                result = _compound(graph, code, operands[start : held + 1])
            held = start
        if depth == 0:
            return result
        operands[held] = result
        held += 1
    return ZERO


@native
def _function(reader: Expressions) -> int:
    function = _index(reader.scanner, len(reader.function_names) // 2)
    if not reader.scanner.fault and not reader.function_names[2 * function + 1]:
        return _fail(reader.scanner, Fault.FUNCTION, function)
    return function


@native
def _call(graph: Graph, function: int, arguments: Indices) -> int:
    listed = ZERO
    for argument in arguments:
        listed = apply(graph, Link.ARGUMENT, listed, argument)
    return apply(graph, Link.CALL, number(graph, function), listed)


@native
def _text(reader: Expressions) -> int:
    """Equal strings mostly get one number, so that their terms share a shape."""
    scanner, data = reader.scanner, reader.scanner.cursor.data
    start = _skip_string(scanner)
    length = scanner.cursor.position - start
    _end_record(scanner)
    if scanner.fault or length >= LONGEST_TEXT:
        return _fail(scanner, Fault.EXPRESSION, 0)
    for text in reader.texts[: min(reader.text_count, REMEMBERED_TEXTS)]:
        same = 0
        while (
            text % LONGEST_TEXT == length and same < length and data[text // LONGEST_TEXT + same] == data[start + same]
        ):
            same += 1
        if same == length == text % LONGEST_TEXT:
            return text
    reader.texts[reader.text_count % REMEMBERED_TEXTS] = start * LONGEST_TEXT + length
    reader.text_count += 1
    return start * LONGEST_TEXT + length


@native
def _operand_count(reader: Expressions, code: int) -> int:
    scanner = reader.scanner
    count = reader.operand_counts[code] if code < len(reader.operand_counts) else 0
    if count == 0:
        return _fail(scanner, Fault.OPERATOR, code)
    _end_record(scanner)
    if count != LISTED:
        return count
    count = _natural(scanner, 4)
    if count == 0 and code != Opcode.SUM:
        return _fail(scanner, Fault.EXPRESSION, 0)
    _end_record(scanner)
    return 2 * count if code == Opcode.PIECEWISE else count


@native
def _leaf(reader: Expressions, letter: int) -> int:
    scanner, result = reader.scanner, ZERO
    if letter == VARIABLE:
        result = _variable(reader)
    elif letter in (SHORT, LONG):
        result = number(reader.graph, _whole(scanner, 2 if letter == SHORT else 4))
    else:
        _fail(scanner, Fault.EXPRESSION, 0)
    _end_record(scanner)
    return result


@native
def _compound(graph: Graph, code: int, operands: Indices) -> int:
    first, last = operands[0], operands[len(operands) - 1]
    if code in (Opcode.SUM, Opcode.COUNT):
        return apply_all(graph, Operator.ADD, operands)
    if code in (Opcode.MIN, Opcode.MAX):
        return apply_all(graph, Operator.MIN if code == Opcode.MIN else Operator.MAX, operands)
    if code in (Opcode.ALL, Opcode.ANY):
        return apply_all(graph, Operator.AND if code == Opcode.ALL else Operator.OR, operands)
    if code in (Opcode.IF, Opcode.IMPLIES):
        return if_else(graph, first, operands[1], last)
    if code in (Opcode.AT_LEAST, Opcode.COUNT_AT_MOST):
        return apply(graph, Operator.LESS_EQUAL, last, first)
    if code in (Opcode.GREATER, Opcode.COUNT_BELOW):
        return apply(graph, Operator.LESS, last, first)
    if code == Opcode.SIGNED_POWER:
        return signed_power(graph, first, last)
    if code == Opcode.EXCESS:
        return apply(graph, Operator.MAX, apply(graph, Operator.SUBTRACT, first, last), ZERO)
    if code == Opcode.QUOTIENT:
        return _towards_zero(graph, apply(graph, Operator.DIVIDE, first, last), 0.0)
    if code in (Opcode.ROUND, Opcode.TRUNCATE):
        scale = apply(graph, Operator.POWER, number(graph, 10.0), last)
        scaled = apply(graph, Operator.MULTIPLY, scale, first)
        return apply(graph, Operator.DIVIDE, _towards_zero(graph, scaled, 0.5 if code == Opcode.ROUND else 0.0), scale)
    if code == Opcode.NUMBER_OF:
        matches = ZERO
        for operand in operands[1:]:
            matches = apply(graph, Operator.ADD, matches, apply(graph, Operator.EQUAL, first, operand))
        return matches
    return _piecewise(graph, operands[: len(operands) - 1], last)


@native
def _towards_zero(graph: Graph, value: int, allowance: float) -> int:
    """sign(value) floor(|value| + allowance)"""
    size = apply(graph, Operator.ADD, apply(graph, Operator.ABS, value, ZERO), number(graph, allowance))
    sign = apply(graph, Operator.SIGN, value, ZERO)
    return apply(graph, Operator.MULTIPLY, sign, apply(graph, Operator.FLOOR, size, ZERO))


@native
def _piecewise(graph: Graph, pieces: Indices, argument: int) -> int:
    """The function that is 0 at 0, from slopes with breakpoints between: each break adds a hinge."""
    result = apply(graph, Operator.MULTIPLY, pieces[0], argument)
    for place in range(1, len(pieces), 2):
        beyond = apply(graph, Operator.MAX, argument, pieces[place])
        hinge = apply(graph, Operator.SUBTRACT, beyond, apply(graph, Operator.MAX, ZERO, pieces[place]))
        change = apply(graph, Operator.SUBTRACT, pieces[place + 1], pieces[place - 1])
        result = apply(graph, Operator.ADD, result, apply(graph, Operator.MULTIPLY, change, hinge))
    return result
