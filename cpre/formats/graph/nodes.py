"""An expression graph that native parsers build.

An expression is an integer: a variable's index, a later index for an operation, or ~k for the k-th number.
Operands come before their operation, and operations on numbers alone are folded as they are built.
"""
# ruff: noqa: E701

import math
import mmap
from collections.abc import Iterator
from contextlib import suppress
from enum import IntEnum
from typing import Any

import numpy as np

from cpre.arrays import Bytes, Floats, Indices
from cpre.errors import InputError
from cpre.model import Operator
from cpre.native import Record, native
from cpre.settings import Limits

ZERO = -1  # the number 0, and the right operand of an operation that takes one
MOST_ENTRIES = 2**30  # of any table here, whatever the limits say: indices have 32 bits
LEAST_MAPPED_BYTES = 1 << 18


class Link(IntEnum):
    """What a call of an imported function is made of, until its terms become families."""

    TEXT = 61  # on the left, a number that stands for a string
    ARGUMENT = 62  # the arguments before it or ZERO, and one more
    CALL = 63  # the function's number, and its arguments

    @property
    def operands(self) -> int:
        return 2


class Graph(Record):
    variables: int
    operators: Bytes
    left: Indices
    right: Indices
    numbers: Floats
    size: int
    number_count: int
    full: bool = False  # the arrays ran out, so the graph is wrong and must be built again in larger ones


def empty_graph(variables: int, capacity: int) -> Graph:
    nodes = variables + capacity
    operands = np.empty((2, nodes), np.int32)
    operators, numbers = np.empty(nodes, np.uint8), np.empty(capacity + 1)
    operators[:variables], numbers[~ZERO] = 0, 0.0
    return Graph(variables, operators, operands[0], operands[1], numbers, variables, 1)


def reserved(count: int, kind: type) -> Any:
    """Zeros of which few will be touched. The system clears only those pages, where the heap would clear them all."""
    size = count * np.dtype(kind).itemsize
    if size >= LEAST_MAPPED_BYTES:
        with suppress(OSError):
            return np.frombuffer(mmap.mmap(-1, size, mmap.MAP_PRIVATE), kind)
    return np.zeros(count, kind)


def capacities(guess: int, limits: Limits) -> Iterator[int]:
    """Growing sizes for arrays that native code fills. Asking for one past the limit refuses the model."""
    most = min(limits.max_terms, MOST_ENTRIES)
    while guess < most:
        yield guess
        guess *= 4
    yield most
    raise InputError(
        f"the expressions have more than {most:,} nodes: if that is intended, raise the limit with --option max_terms=N"
    )


@native
def value_of(graph: Graph, constant: int) -> float:
    return graph.numbers[~constant]


@native
def number(graph: Graph, value: float) -> int:
    if graph.number_count == len(graph.numbers):
        graph.full = True
        return ZERO
    graph.numbers[graph.number_count] = value
    graph.number_count += 1
    return -graph.number_count


@native
def apply(graph: Graph, operator: int, left: int, right: int) -> int:
    if left < 0 and right < 0 and operator < Link.TEXT:
        return number(graph, _evaluate(operator, value_of(graph, left), value_of(graph, right)))
    if right < 0 and operator in (Operator.ADD, Operator.MULTIPLY):
        left, right = right, left
    if left < 0:
        is_zero = value_of(graph, left) == 0
        if is_zero and operator in (Operator.MULTIPLY, Operator.WHEN):
            return ZERO
        if operator == Operator.WHEN or (is_zero and operator == Operator.ADD):
            return right
    elif right < 0 and operator == Operator.POWER:
        exponent = value_of(graph, right)
        if exponent == 0 or exponent == 1:
            return left if exponent == 1 else number(graph, 1.0)
        if exponent == 2:
            operator, right = Operator.SQUARE, ZERO
    elif left == right and operator == Operator.MULTIPLY:
        operator, right = Operator.SQUARE, ZERO
    node = graph.size
    if node == len(graph.operators):
        graph.full = True
        return ZERO
    graph.operators[node], graph.left[node], graph.right[node] = operator, left, right
    graph.size += 1
    return node


@native
def if_else(graph: Graph, condition: int, if_true: int, if_false: int) -> int:
    otherwise = apply(graph, Operator.WHEN, apply(graph, Operator.NOT, condition, ZERO), if_false)
    return apply(graph, Operator.ADD, apply(graph, Operator.WHEN, condition, if_true), otherwise)


@native
def signed_power(graph: Graph, base: int, exponent: int) -> int:
    """sign(base) |base|^exponent, with the sign 1 at 0, so that the derivative there is right."""
    twice = apply(graph, Operator.MULTIPLY, number(graph, 2.0), apply(graph, Operator.LESS, base, ZERO))
    size = apply(graph, Operator.POWER, apply(graph, Operator.ABS, base, ZERO), exponent)
    return apply(graph, Operator.MULTIPLY, apply(graph, Operator.SUBTRACT, number(graph, 1.0), twice), size)


@native
def apply_all(graph: Graph, operator: int, operands: Indices) -> int:
    """A chain of one operation over one or more operands."""
    result = operands[0]
    for operand in operands[1:]:
        result = apply(graph, operator, result, operand)
    return result


@native
def is_linear(graph: Graph, node: int) -> bool:
    """Whether this operation adds its operands, or scales one by a number."""
    operator = graph.operators[node]
    if operator == Operator.MULTIPLY:
        return graph.left[node] < 0
    if operator == Operator.DIVIDE:
        return graph.right[node] < 0 and value_of(graph, graph.right[node]) != 0
    return operator in (Operator.ADD, Operator.SUBTRACT, Operator.NEGATE)


# fmt: off
@native
def _evaluate(operator: int, left: float, right: float) -> float:
    if operator == Operator.NEGATE: return -left
    if operator == Operator.SQUARE: return left * left
    if operator == Operator.SQRT: return math.sqrt(left)
    if operator == Operator.EXP: return math.exp(left)
    if operator == Operator.LOG: return math.log(left)
    if operator == Operator.LOG10: return math.log10(left)
    if operator == Operator.LOG1P: return math.log1p(left)
    if operator == Operator.EXPM1: return math.expm1(left)
    if operator == Operator.LOGISTIC: return 1 / (1 + math.exp(-left))
    if operator == Operator.SIN: return math.sin(left)
    if operator == Operator.COS: return math.cos(left)
    if operator == Operator.TAN: return math.tan(left)
    if operator == Operator.ASIN: return math.asin(left)
    if operator == Operator.ACOS: return math.acos(left)
    if operator == Operator.ATAN: return math.atan(left)
    if operator == Operator.SINH: return math.sinh(left)
    if operator == Operator.COSH: return math.cosh(left)
    if operator == Operator.TANH: return math.tanh(left)
    if operator == Operator.ASINH: return math.asinh(left)
    if operator == Operator.ACOSH: return math.acosh(left)
    if operator == Operator.ATANH: return math.atanh(left)
    if operator == Operator.ERF: return math.erf(left)
    if operator == Operator.ABS: return abs(left)
    if operator == Operator.SIGN: return (left > 0) - (left < 0)
    if operator == Operator.FLOOR: return math.floor(left)
    if operator == Operator.CEIL: return math.ceil(left)
    if operator == Operator.NOT: return left == 0
    if operator == Operator.ADD: return left + right
    if operator == Operator.SUBTRACT: return left - right
    if operator == Operator.MULTIPLY: return left * right
    if operator == Operator.DIVIDE: return left / right
    if operator == Operator.POWER: return math.pow(left, right)
    if operator == Operator.ATAN2: return math.atan2(left, right)
    if operator == Operator.HYPOT: return math.hypot(left, right)
    if operator == Operator.REMAINDER: return math.fmod(left, right)
    if operator == Operator.MIN: return min(left, right)
    if operator == Operator.MAX: return max(left, right)
    if operator == Operator.LESS: return left < right
    if operator == Operator.LESS_EQUAL: return left <= right
    if operator == Operator.EQUAL: return left == right
    if operator == Operator.NOT_EQUAL: return left != right
    if operator == Operator.AND: return left != 0 and right != 0
    if operator == Operator.OR: return left != 0 or right != 0
    return right if left != 0 else 0.0
# fmt: on
