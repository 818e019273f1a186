"""Which subexpressions become defined quantities, so that every term stays small.

Lifting adds a variable and an equation and so changes a solver's path. It is kept for what is costly to inline.
"""

import numpy as np

from cpre.arrays import Bytes, Indices
from cpre.formats.graph.nodes import Graph, is_linear, reserved
from cpre.model import Operator
from cpre.native import Record, native

WIDEST_SUM = 40  # distinct variables in a shared expression, or in a sum under a nonlinear function
WIDEST_PRODUCT = 100  # in any other operand
LARGEST = 1500  # operations in an operand
LARGEST_SHARED = 200  # in a shared expression, if all its copies together would have more than
SMALL_SHARED = 3  # operations that are copied even so
MOST_COPIED = 10_000
SATURATED = 1 << 20

# What is known of a node
SHARED = 1
LIFTED = 2
NEEDED = 4  # evaluated whichever way the conditions go
INSIDE = 8  # somewhere under a nonlinear operation
OPERAND = 16  # directly under one
PARTIAL = 32  # may be undefined somewhere


class Survey(Record):
    graph: Graph
    flags: Bytes
    uses: Indices
    sizes: Indices  # upper bounds on the operations under a node,
    widths: Indices  # and on its distinct variables; a lifted node counts as one variable
    visitor: Indices
    stack: Indices
    eager: bool = False


def classify(graph: Graph, roots: Indices, eager: bool = False) -> Bytes:
    """Each node's flags, of which SHARED and LIFTED matter to the split. If `eager`, no shared operand is copied."""
    flags = np.zeros(graph.size, np.uint8)
    if not needs_survey(graph, roots, *np.empty((2, graph.size), np.uint8)):
        return flags
    counts, for_measuring = np.zeros((3, graph.size), np.int32), [reserved(graph.size + 2, np.int32) for _ in range(2)]
    survey = Survey(graph, flags, *counts, *for_measuring)
    survey.eager = eager
    count_uses(survey, roots)
    choose_lifted(survey)
    return flags


@native
def needs_survey(graph: Graph, roots: Indices, sizes: Bytes, widths: Bytes) -> bool:
    """Whether an operation has two users, or a nonlinear one a large operand. In most files none has.

    The sizes and widths are a Survey's upper bounds, in a byte each.
    """
    variables, lefts, rights = graph.variables, graph.left, graph.right
    for node in range(variables, graph.size):
        left, right = lefts[node], rights[node]
        left_size, right_size = _claim(sizes, left, variables), _claim(sizes, right, variables)
        left_width, right_width = _width(widths, left, variables), _width(widths, right, variables)
        is_large = max(left_size, right_size) > LARGEST_SHARED or max(left_width, right_width) > WIDEST_SUM
        if min(left_size, right_size) < 0 or (is_large and not is_linear(graph, node)):
            return True
        sizes[node], widths[node] = min(1 + left_size + right_size, 255), min(left_width + right_width, 255)
    shared_roots = 0
    for root in roots:
        shared_roots += _claim(sizes, root, variables) < 0
    return shared_roots > 0


@native
def _claim(sizes: Bytes, node: int, variables: int) -> int:
    """The node's size for its first user, and -1 for any other."""
    if node < variables:
        return 0
    size, sizes[node] = sizes[node], 0
    return size if size else -1


@native
def _width(widths: Bytes, node: int, variables: int) -> int:
    return widths[node] if node >= variables else node >= 0


@native
def count_uses(survey: Survey, roots: Indices) -> None:
    graph = survey.graph
    for root in roots:
        _use(survey, root, NEEDED)
    for node in range(graph.size - 1, graph.variables - 1, -1):
        if survey.uses[node]:
            passed = survey.flags[node] & (NEEDED | INSIDE)
            if not is_linear(graph, node):
                passed |= INSIDE | OPERAND
            _use(survey, graph.left[node], passed)
            is_branch = graph.operators[node] in (Operator.WHEN, Operator.AND, Operator.OR)
            _use(survey, graph.right[node], passed & ~NEEDED if is_branch else passed)


@native
def _use(survey: Survey, node: int, flags: int) -> None:
    if node >= survey.graph.variables:
        survey.flags[node] |= flags | (SHARED if survey.uses[node] else 0)
        survey.uses[node] += 1


@native
def choose_lifted(survey: Survey) -> None:
    graph = survey.graph
    for node in range(graph.variables, graph.size):
        size, width, flags = 1, 0, survey.flags[node]
        for side in range(2):
            operand = graph.right[node] if side else graph.left[node]
            if operand >= graph.variables:
                size += survey.sizes[operand]
                width += survey.widths[operand]
                flags |= survey.flags[operand] & PARTIAL
            elif operand >= 0:
                width += 1
        survey.flags[node] = flags if _is_total(graph, node) else flags | PARTIAL
        survey.sizes[node], survey.widths[node] = min(size, SATURATED), min(width, SATURATED)
        large = survey.eager or width > WIDEST_SUM or size > LARGEST_SHARED
        if large and _may_lift(survey, node) and _is_costly(survey, node):
            _measure(survey, node)
            if _is_costly(survey, node):
                survey.flags[node] = survey.flags[node] & ~PARTIAL | LIFTED
                survey.sizes[node], survey.widths[node] = 0, 1


@native
def _is_total(graph: Graph, node: int) -> bool:
    operator = graph.operators[node]
    if operator == Operator.POWER and graph.right[node] < 0:
        exponent = graph.numbers[~graph.right[node]]
        return exponent > 0 and exponent == int(exponent)
    return is_linear(graph, node) or operator in (Operator.MULTIPLY, Operator.SQUARE, Operator.SIN, Operator.COS)


@native
def _may_lift(survey: Survey, node: int) -> bool:
    flags, operator = survey.flags[node], survey.graph.operators[node]
    jumps = operator >= Operator.LESS or operator in (Operator.SIGN, Operator.FLOOR, Operator.CEIL, Operator.NOT)
    if jumps or flags & (PARTIAL | NEEDED) == PARTIAL:
        return False
    # A sum is lifted whole, never a partial sum of it.
    return flags & (SHARED | (OPERAND if is_linear(survey.graph, node) else INSIDE)) != 0


@native
def _is_costly(survey: Survey, node: int) -> bool:
    size, uses = survey.sizes[node], survey.uses[node]
    if survey.eager and uses > 1 and size > SMALL_SHARED and survey.flags[node] & INSIDE:
        return True
    widest = WIDEST_SUM if uses > 1 or is_linear(survey.graph, node) else WIDEST_PRODUCT
    return survey.widths[node] > widest or size > LARGEST or (size > LARGEST_SHARED and size * uses > MOST_COPIED)


@native
def _measure(survey: Survey, top: int) -> None:
    """Replace a node's bounds, which count repeated parts twice, by true counts; or stop once it is surely too big."""
    graph = survey.graph
    size, width, depth = 0, 0, 1
    survey.stack[0] = top
    while depth and size <= LARGEST and width <= WIDEST_PRODUCT:
        depth -= 1
        node = survey.stack[depth]
        if node < 0 or survey.visitor[node] == top:
            continue
        survey.visitor[node] = top
        if node < graph.variables or survey.flags[node] & LIFTED:
            width += 1
        else:
            size += 1
            survey.stack[depth], survey.stack[depth + 1] = graph.left[node], graph.right[node]
            depth += 2
    survey.sizes[top], survey.widths[top] = size, width
