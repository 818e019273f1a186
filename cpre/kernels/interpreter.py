"""Run programs over their tables, one instruction for many terms at a time. Nothing is compiled for a shape."""

import math

import numpy as np

from cpre.arrays import Floats, Indices, Integers, Mask, line_aligned
from cpre.kernels.extended import Extended, _repair
from cpre.kernels.program import HESSIAN
from cpre.kernels.scalars import _combination, _function
from cpre.model import Operator
from cpre.native import LANES, Record, load, native, spread, store

CHUNK = 64  # terms in a register
LAYOUT_WIDTH = 5


class Tables(Record):
    """The tables of one or more families, end to end."""

    order: int
    layout: Integers  # for each family: terms, variable columns, constant columns, instructions, outputs
    instructions: Indices
    numbers: Floats
    outputs: Indices
    variables: Indices
    constants: Floats
    rows: Indices
    weights: Floats
    positions: Indices
    registers: Floats


def new_registers(count: int) -> Floats:
    return line_aligned(CHUNK * count, np.zeros)


class Care(Record):
    """With this, terms whose results are not finite are computed again, as `cpre.kernels.extended` describes."""

    fixed: Mask
    extended: Extended
    terms: int = 0  # how many needed it


@native
def interpret(tables: Tables, x: Floats, by_row: Floats, derivatives: Floats, care: Care) -> None:
    """`by_row` has the objective first: it receives the values, or for a Hessian it holds the multipliers."""
    instructions, numbers, outputs = tables.instructions, tables.numbers, tables.outputs
    variables, constants, positions = tables.variables, tables.constants, tables.positions
    rows, weights, registers = tables.rows, tables.weights, tables.registers
    for family in range(0, len(tables.layout), LAYOUT_WIDTH):
        layout = tables.layout[family:]
        terms, variable_columns, constant_columns, length, width = layout[0], layout[1], layout[2], layout[3], layout[4]
        for first in range(0, terms, CHUNK):
            size = min(CHUNK, terms - first)
            stride = (size + LANES - 1) // LANES * LANES
            for position in range(length):
                operator, left = instructions[4 * position], instructions[4 * position + 2]
                target = registers[instructions[4 * position + 1] * stride :]
                if operator == Operator.VARIABLE:
                    for term in range(size):
                        target[term] = x[variables[term * variable_columns + left]]
                elif operator == Operator.CONSTANT:
                    for term in range(size):
                        target[term] = constants[term * constant_columns + left]
                elif operator == Operator.NUMBER:
                    for term in range(0, size, LANES):
                        store(target, term, spread(numbers[position]))
                else:
                    right = instructions[4 * position + 3]
                    _apply(operator, size, target, registers[left * stride :], registers[right * stride :])
            for term in range(size if len(care.fixed) else 0):
                if _is_finite(registers[term:], stride, outputs[:width]):
                    continue
                care.terms += 1
                if weights[term] == 0:
                    for output in outputs[:width]:
                        registers[output * stride + term] = 0
                    continue
                extended = care.extended
                _load(extended, variables[term * variable_columns :][:variable_columns], x, care.fixed)
                own, has_value = constants[term * constant_columns :], tables.order != HESSIAN
                _repair(
                    extended, instructions, numbers[:length], outputs[:width], own, has_value, registers[term:], stride
                )
            used = _scatter(
                tables.order, registers, stride, outputs[:width], rows[:size], weights, positions, by_row, derivatives
            )
            variables, constants = variables[size * variable_columns :], constants[size * constant_columns :]
            rows, weights, positions = rows[size:], weights[size:], positions[used:]
        instructions, numbers, outputs = instructions[4 * length :], numbers[length:], outputs[width:]


@native
def _is_finite(registers: Floats, stride: int, outputs: Indices) -> bool:
    for output in outputs:  # noqa: SIM110
        if not math.isfinite(registers[output * stride]):
            return False
    return True


@native
def _load(extended: Extended, variables: Indices, x: Floats, fixed: Mask) -> None:
    for column in range(len(variables)):
        extended.variables[column], extended.fixed[column] = x[variables[column]], fixed[variables[column]]


@native
def _scatter(
    order: int,
    registers: Floats,
    stride: int,
    outputs: Indices,
    rows: Indices,
    weights: Floats,
    positions: Indices,
    by_row: Floats,
    derivatives: Floats,
) -> int:
    size = len(rows)
    if order != HESSIAN:
        _add_values(registers[outputs[0] * stride :], rows, weights, by_row)
        outputs = outputs[1:]
    # A loop over few outputs costs more than its body, so the compiler gets their number as a constant.
    if len(outputs) == 1:
        _add_derivatives(order, registers, stride, outputs[:1], rows, weights, positions, by_row, derivatives)
    elif len(outputs) > 1:
        _add_derivatives(order, registers, stride, outputs, rows, weights, positions, by_row, derivatives)
    return size * len(outputs)


@native
def _add_values(values: Floats, rows: Indices, weights: Floats, by_row: Floats) -> None:
    """The sum of a long row stays in a register, where each addition need not wait for the last store."""
    if rows[0] != rows[len(rows) // 4]:
        for term in range(len(rows)):
            by_row[rows[term] + 1] += weights[term] * values[term]
        return
    term = 0
    while term < len(rows):
        row = rows[term]
        value = by_row[row + 1]
        while term < len(rows) and rows[term] == row:
            value += weights[term] * values[term]
            term += 1
        by_row[row + 1] = value


@native
def _add_derivatives(
    order: int,
    registers: Floats,
    stride: int,
    outputs: Indices,
    rows: Indices,
    weights: Floats,
    positions: Indices,
    by_row: Floats,
    derivatives: Floats,
) -> None:
    size = len(rows)
    for term in range(size):
        factor = weights[term] * by_row[rows[term] + 1] if order == HESSIAN else weights[term]
        if order != HESSIAN or factor != 0:  # the term may be undefined where it does not count
            for column in range(len(outputs)):
                derivatives[positions[term * len(outputs) + column]] += (
                    factor * registers[outputs[column] * stride + term]
                )


@native
def _apply(operator: int, size: int, target: Floats, left: Floats, right: Floats) -> None:
    """The commonest operators work on whole vectors. Lanes past `size` hold numbers that nothing uses."""
    if operator in (Operator.MULTIPLY, Operator.SQUARE):
        for term in range(0, size, LANES):
            store(target, term, load(left, term) * load(right, term))
    elif operator == Operator.ADD:
        for term in range(0, size, LANES):
            store(target, term, load(left, term) + load(right, term))
    elif operator == Operator.SUBTRACT:
        for term in range(0, size, LANES):
            store(target, term, load(left, term) - load(right, term))
    elif operator == Operator.NEGATE:
        for term in range(0, size, LANES):
            store(target, term, load(left, term) * spread(-1.0))
    elif operator == Operator.DIVIDE:
        for term in range(size):
            target[term] = left[term] / right[term]
    elif operator == Operator.SQRT:
        for term in range(size):
            target[term] = math.sqrt(left[term])
    elif operator < Operator.ADD:
        for term in range(size):
            target[term] = _function(operator, left[term])
    else:
        for term in range(size):
            target[term] = _combination(operator, left[term], right[term])


@native
def all_finite(first: Floats, second: Floats) -> bool:
    count = 0
    for value in first:
        count += int(abs(value) < math.inf)
    for value in second:
        count += int(abs(value) < math.inf)
    return count == len(first) + len(second)
