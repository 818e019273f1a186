"""Terms of one shape while they are being built: their tables are still separate columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cpre.arrays import Indices, Integers
from cpre.formats.yaml.labels import Column
from cpre.formats.yaml.members import picked
from cpre.model import Family, Operator, Shape, ShapeBuilder, Step

VARIABLE = Shape((Step(Operator.VARIABLE),))
STEPS_PER_VARIABLE = 10  # how operations count towards a term's bulk
OWN_SHAPE_TERMS = 1000  # smaller families keep all constants in columns, so that statements can share a shape


@dataclass(frozen=True, eq=False)
class Terms:
    shape: Shape
    variables: tuple[Column, ...]
    constants: tuple[Column, ...] = ()

    @property
    def is_linear(self) -> bool:
        return self.shape == VARIABLE

    @property
    def bulk(self) -> int:
        """The size of one term, in variables."""
        return max(len(self.variables), len(self.shape.steps) // STEPS_PER_VARIABLE)

    def take(self, entries: Integers) -> "Terms":
        tables = (tuple(picked(column, entries) for column in table) for table in (self.variables, self.constants))
        return Terms(self.shape, *tables)

    def family(self, rows: Indices, weights: Column) -> Family:
        count = len(rows)
        kept = [k for k, column in enumerate(self.constants) if np.ndim(column) or count < OWN_SHAPE_TERMS]
        builder = ShapeBuilder()

        def leaf(step: Step) -> int:
            if step.operator != Operator.CONSTANT:
                return builder.add(step)
            if step.left in kept:
                return builder.constant(kept.index(step.left))
            return builder.number(self.constants[step.left])

        shape = builder.shape(self.shape.fold(leaf, builder.apply)[-1])
        constants = _table([self.constants[k] for k in kept], count, np.float64)
        return Family(shape, _table(self.variables, count, np.int32), constants, rows, np.full(count, weights))


class TermsBuilder(ShapeBuilder):
    """Builds a shape and its columns together. Equal columns are shared."""

    def __init__(self) -> None:
        super().__init__()
        self._variables: list[Column] = []
        self._constants: list[Column] = []

    def data(self, column: Column) -> int:
        return self.constant(_place(column, self._constants))

    def include(self, terms: Terms) -> int:
        def leaf(step: Step) -> int:
            if step.operator == Operator.VARIABLE:
                return self.variable(_place(terms.variables[step.left], self._variables))
            return self.data(terms.constants[step.left]) if step.operator == Operator.CONSTANT else self.add(step)

        return terms.shape.fold(leaf, self.apply)[-1]

    def terms(self, result: int) -> Terms:
        return Terms(self.shape(result), tuple(self._variables), tuple(self._constants))


Operation = Callable[..., int]  # takes a builder and the steps of the operands, and gives the step of the result


def operation_of(operator: Operator) -> Operation:
    return lambda builder, *operands: builder.apply(operator, *operands)


def _place(column: Column, columns: list[Column]) -> int:
    for number, other in enumerate(columns):
        alike = np.shape(other) == np.shape(column) and other.flat[-1] == column.flat[-1]
        if alike and (other is column or (other == column).all()):
            return number
    columns.append(column)
    return len(columns) - 1


def _table(columns: Sequence[Column], count: int, kind: type) -> Any:
    table: Any = np.empty((count, len(columns)), kind)
    for number, column in enumerate(columns):
        table[:, number] = column
    return table
