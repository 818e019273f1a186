"""Models of known structure for the tests of partitioning, and the rules that every partition obeys."""

import numpy as np

from cpre.model import OBJECTIVE, Family, Linear, Model, NumberedNames, Operator, ShapeBuilder
from cpre.partition import BORDER


def product_family(table, rows):
    table = np.ascontiguousarray(table, np.int32)
    builder = ShapeBuilder()
    result = builder.apply(Operator.SQUARE, builder.variable(0))
    for column in range(1, table.shape[1]):
        result = builder.apply(Operator.MULTIPLY, result, builder.variable(column))
    rows = np.broadcast_to(rows, len(table)).astype(np.int32)
    return Family(builder.shape(result), table, np.zeros((len(table), 0)), rows, np.ones(len(table)))


def model_of(size, rows, terms=(), *, nonlinear=(), defined=0):
    """Linear rows given as lists of variables, then a row for each line of `nonlinear`; `terms` are the objective's."""
    count = len(rows) + len(nonlinear)
    owners = np.repeat(np.arange(len(rows), dtype=np.int32), [len(row) for row in rows])
    columns = np.array([variable for row in rows for variable in row], np.int32)
    families = [product_family(terms, OBJECTIVE)] if len(terms) else []
    families += [product_family(nonlinear, np.arange(len(rows), count))] if len(nonlinear) else []
    return Model(
        np.full(size, -np.inf), np.full(size, np.inf), np.zeros(size), np.zeros(size), 0.0,
        np.zeros(count), np.zeros(count), np.zeros(count), Linear(owners, columns, np.ones(len(columns))),
        tuple(families), NumberedNames("x", size - defined), NumberedNames("c", count - defined), defined=defined,
    )  # fmt: skip


def chain_rows(length, first=0):
    return [[first + index, first + index + 1] for index in range(length - 1)]


def grid_rows(height, width):
    """A five-point stencil at each node."""
    steps = ((0, 0), (0, 1), (1, 0), (0, -1), (-1, 0))
    return [
        [(i + a) * width + j + b for a, b in steps if 0 <= i + a < height and 0 <= j + b < width]
        for i in range(height)
        for j in range(width)
    ]


def shuffled(size, rows, seed):
    """The same rows in another order, over renumbered variables."""
    generator = np.random.default_rng(seed)
    numbers = generator.permutation(size)
    return [numbers[rows[row]].tolist() for row in generator.permutation(len(rows))]


def random_model(generator):
    """Any mix of empty, long and repeating rows, unused and popular variables, and objective terms."""
    size = int(generator.choice([1, 2, 3, 5, 12, 60, 700]))
    popularity = generator.random(size) ** generator.choice([0, 40]) + 1e-3
    lengths = generator.choice([0, 1, 2, 3, size], generator.integers(2 * size), p=[0.1, 0.2, 0.4, 0.295, 0.005])
    rows = [generator.choice(size, length, p=popularity / popularity.sum()).tolist() for length in lengths]
    terms, nonlinear = (generator.integers(size, size=(generator.choice([0, size // 3]), 2)) for _ in range(2))
    return model_of(size, rows, terms, nonlinear=nonlinear)


def entries(model):
    """The row and the variable of every entry, read straight from the model."""
    rows, columns = [model.linear.rows], [model.linear.columns]
    for family in model.families:
        rows.append(np.repeat(family.rows, family.variables.shape[1]))
        columns.append(family.variables.ravel())
    rows, columns = np.concatenate(rows), np.concatenate(columns)
    return rows[rows != OBJECTIVE], columns[rows != OBJECTIVE]


def assert_valid(model, partition):
    assert partition.variable_block.shape == (model.variable_count,)
    assert partition.row_block.shape == (model.row_count,)
    assert partition.variable_block.dtype == partition.row_block.dtype == np.int32
    assert set(partition.variable_block.tolist()) - {BORDER} == set(range(partition.block_count))
    assert set(partition.row_block.tolist()) <= set(range(BORDER, partition.block_count))
    rows, columns = entries(model)
    of_row, of_variable = partition.row_block[rows], partition.variable_block[columns]
    assert ((of_row == of_variable) | (of_row == BORDER) | (of_variable == BORDER)).all()
    assert set(rows[of_row != BORDER].tolist()) == set(rows[(of_row != BORDER) & (of_variable != BORDER)].tolist())
