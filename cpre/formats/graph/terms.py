"""Nonlinear terms keyed by shape, with their variables and numbers taken out into tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cpre.arrays import Bytes, Floats, Indices, Integers
from cpre.formats.graph.lifting import LIFTED, SHARED
from cpre.formats.graph.nodes import Graph, Link, reserved, value_of
from cpre.model import Family, Operator, Shape, Step
from cpre.native import Record, native

# A step is packed as operator | left << LEFT | right << RIGHT.
LEFT, RIGHT = 6, 34
BUCKETS = 1 << 16
HASH_FACTOR = 0x9E3779B97F4A7C15  # 2^64 over the golden ratio


class Shapes(Record):
    """A hash table. Shape k, counted from 1, has steps[ends[k - 1]:ends[k]]."""

    steps: Integers
    buckets: Indices
    ends: Indices
    widths: Indices
    constant_counts: Indices
    term_counts: Indices
    chain: Indices
    count: int = 0


class Tables(Record):
    """Terms one after another. A variable is given by its node, so a lifted one lies past the user's."""

    variables: Indices
    constants: Floats
    rows: Indices
    weights: Floats


class Terms(Record):
    graph: Graph
    flags: Bytes
    shapes: Shapes
    tables: Tables
    shape_numbers: Indices
    seen_in: Indices  # the last term, counted from 1, that met a variable or shared node,
    positions: Indices  # and the step that it is there
    stack: Integers
    results: Indices
    count: int = 0
    variable_count: int = 0
    constant_count: int = 0


def no_terms(graph: Graph, flags: Bytes, capacity: int) -> Terms:
    most_shapes, depth = capacity // 2 + 2, graph.size - graph.variables + 2  # a shape has two steps or more
    by_shape = [reserved(most_shapes, np.int32) for _ in range(5)]
    shapes = Shapes(reserved(capacity, np.int64), reserved(BUCKETS, np.int32), *by_shape)
    by_node = reserved(graph.size, np.int32), reserved(graph.size, np.int32)
    work = *by_node, reserved(2 * depth, np.int64), reserved(depth, np.int32)
    return Terms(graph, flags, shapes, _tables(capacity, capacity, capacity), np.empty(capacity, np.int32), *work)


def _tables(variables: int, constants: int, terms: int) -> Tables:
    return Tables(np.empty(variables, np.int32), np.empty(constants), np.empty(terms, np.int32), np.empty(terms))


def families_of(terms: Terms) -> Iterator[Family]:
    shapes = terms.shapes
    counts = shapes.term_counts[: shapes.count + 1].astype(np.int64)
    sizes = counts * shapes.widths[: len(counts)], counts * shapes.constant_counts[: len(counts)], counts
    tables = _tables(terms.variable_count, terms.constant_count, terms.count)
    variable_ends, constant_ends, term_ends = (np.cumsum(size) - size for size in sizes)
    sort_by_shape(terms, tables, variable_ends, constant_ends, term_ends)
    operators: dict[int, Any] = {operator: operator for operator in (*Operator, *Link)}
    for shape in range(1, shapes.count + 1):
        variables, constants, members, steps = (
            slice(*ends[shape - 1 : shape + 1]) for ends in (variable_ends, constant_ends, term_ends, shapes.ends)
        )
        unpacked = (
            Step(operators[step % (1 << LEFT)], step % (1 << RIGHT) >> LEFT, step >> RIGHT)
            for step in shapes.steps[steps].tolist()
        )
        yield Family(
            Shape(tuple(unpacked)),
            tables.variables[variables].reshape(counts[shape], -1),
            tables.constants[constants].reshape(counts[shape], -1),
            tables.rows[members],
            tables.weights[members],
        )


@native
def sort_by_shape(terms: Terms, target: Tables, variable_at: Integers, constant_at: Integers, at: Integers) -> None:
    source, variable, constant = terms.tables, 0, 0
    for term in range(terms.count):
        shape = terms.shape_numbers[term]
        for _ in range(terms.shapes.widths[shape]):
            target.variables[variable_at[shape]] = source.variables[variable]
            variable_at[shape] += 1
            variable += 1
        for _ in range(terms.shapes.constant_counts[shape]):
            target.constants[constant_at[shape]] = source.constants[constant]
            constant_at[shape] += 1
            constant += 1
        target.rows[at[shape]], target.weights[at[shape]] = source.rows[term], source.weights[term]
        at[shape] += 1


@native
def _add_term(terms: Terms, top: int, row: int, weight: float) -> bool:
    """Walk a term in postorder, writing its steps after the known shapes. False if the tables are full."""
    graph, stack, results, stamp = terms.graph, terms.stack, terms.results, terms.count + 1
    steps = terms.shapes.steps[terms.shapes.ends[terms.shapes.count] :]
    variables, constants = (
        terms.tables.variables[terms.variable_count :],
        terms.tables.constants[terms.constant_count :],
    )
    room = min(len(steps), len(variables), len(constants))
    length, width, constant_count, depth, held, key = 0, 0, 0, 0, 0, 0
    node, operands_done = top, False
    while length < room:
        is_leaf = node < graph.variables or (terms.flags[node] & LIFTED != 0 and node != top)
        remembered = node >= 0 and (is_leaf or terms.flags[node] & SHARED != 0)
        if remembered and terms.seen_in[node] == stamp:
            results[held] = terms.positions[node]
        elif not is_leaf and not operands_done:
            stack[depth] = 2 * node + 1
            depth += 1
            if graph.operators[node] >= Operator.ADD:
                stack[depth] = 2 * graph.right[node]
                depth += 1
            node = graph.left[node]
            continue
        else:
            if node < 0:
                step = Operator.CONSTANT | constant_count << LEFT
                constants[constant_count] = value_of(graph, node)
                constant_count += 1
            elif is_leaf:
                step = Operator.VARIABLE | width << LEFT
                variables[width] = node
                width += 1
            elif graph.operators[node] >= Operator.ADD:
                held -= 2
                step = graph.operators[node] | results[held] << LEFT | results[held + 1] << RIGHT
            else:
                held -= 1
                step = graph.operators[node] | results[held] << LEFT
            if remembered:
                terms.seen_in[node], terms.positions[node] = stamp, length
            steps[length], results[held] = step, length
            key = (key + step + (key >> 29)) * HASH_FACTOR
            length += 1
        held += 1
        if depth == 0:
            shape = _shape_number(terms.shapes, length, key)
            terms.shapes.widths[shape], terms.shapes.constant_counts[shape] = width, constant_count
            terms.shapes.term_counts[shape] += 1
            terms.shape_numbers[terms.count] = shape
            terms.tables.rows[terms.count], terms.tables.weights[terms.count] = row, weight
            terms.count += 1
            terms.variable_count += width
            terms.constant_count += constant_count
            return True
        depth -= 1
        node, operands_done = stack[depth] >> 1, stack[depth] & 1 != 0
    return False


@native
def _shape_number(shapes: Shapes, length: int, key: int) -> int:
    """The number of the shape whose steps were just written, which is kept if it is new."""
    start, bucket = shapes.ends[shapes.count], key >> 40 & BUCKETS - 1
    shape = shapes.buckets[bucket]
    while shape:
        first, same = shapes.ends[shape - 1], 0
        if shapes.ends[shape] - first == length:
            while same < length and shapes.steps[first + same] == shapes.steps[start + same]:
                same += 1
            if same == length:
                return shape
        shape = shapes.chain[shape]
    shapes.count += 1
    shapes.ends[shapes.count], shapes.chain[shapes.count] = start + length, shapes.buckets[bucket]
    shapes.buckets[bucket] = shapes.count
    return shapes.count
