"""The same expressions in fewer shapes, by giving every summand a factor and every product a single one.

Writers leave out a factor of 1 and put a sign for -1, so that sums of k variables come in 3^k shapes.
"""

import numpy as np

from cpre.arrays import Floats, Indices
from cpre.formats.graph.nodes import Graph, apply, empty_graph, is_linear, number, value_of
from cpre.model import Operator
from cpre.native import Record, native

GROWTH = 3  # an operation gains at most a factor on each operand


class Rewriting(Record):
    """Node k of the old graph is factors[k] * cores[k] in the new."""

    old: Graph
    new: Graph
    factors: Floats
    cores: Indices


def with_uniform_factors(graph: Graph, roots: Indices) -> tuple[Graph, Indices]:
    new, new_roots = empty_graph(graph.variables, GROWTH * (graph.size - graph.variables) + len(roots)), roots.copy()
    rewrite(Rewriting(graph, new, np.ones(graph.size), np.arange(graph.size, dtype=np.int32)), new_roots)
    return new, new_roots


@native
def rewrite(work: Rewriting, roots: Indices) -> None:
    old, new = work.old, work.new
    for node in range(old.variables, old.size):
        operator, left, right = old.operators[node], old.left[node], old.right[node]
        if operator in (Operator.ADD, Operator.SUBTRACT):
            second = _summand(work, right, 1.0 if operator == Operator.ADD else -1.0)
            work.cores[node] = apply(new, Operator.ADD, _summand(work, left, 1.0), second)
        elif operator == Operator.NEGATE:
            work.factors[node], work.cores[node] = -work.factors[left], work.cores[left]
        elif operator == Operator.MULTIPLY:
            work.factors[node], work.cores[node] = _factor(work, left) * work.factors[right], work.cores[right]
            if left >= 0:
                work.cores[node] = apply(new, operator, work.cores[left], work.cores[right])
        elif is_linear(old, node):
            work.factors[node], work.cores[node] = work.factors[left] / _factor(work, right), work.cores[left]
        else:
            work.cores[node] = apply(new, operator, _whole(work, left), _whole(work, right))
    for index in range(len(roots)):
        roots[index] = _whole(work, roots[index])


@native
def _factor(work: Rewriting, node: int) -> float:
    return value_of(work.old, node) if node < 0 else work.factors[node]


@native
def _whole(work: Rewriting, node: int) -> int:
    return work.cores[node] if node >= 0 and work.factors[node] == 1 else _scaled(work, node, 1.0)


@native
def _summand(work: Rewriting, node: int, sign: float) -> int:
    is_sum = node >= 0 and work.old.operators[node] in (Operator.ADD, Operator.SUBTRACT)
    return work.cores[node] if is_sum and sign == 1 else _scaled(work, node, sign)


@native
def _scaled(work: Rewriting, node: int, sign: float) -> int:
    factor = number(work.new, sign * _factor(work, node))
    return factor if node < 0 else apply(work.new, Operator.MULTIPLY, factor, work.cores[node])
