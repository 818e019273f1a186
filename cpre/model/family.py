"""Families: terms of one shape, as tables."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cpre.arrays import Floats, Indices
from cpre.model.operators import Operator
from cpre.model.shape import Shape, ShapeBuilder, Step

OBJECTIVE = -1  # the objective's row number
COMMON_EXPONENTS = (0.0, 1.0, 2.0, 3.0, 4.0)


@dataclass(frozen=True, eq=False)
class Family:
    """Term t adds weights[t] * shape(x[variables[t]], constants[t]) to row rows[t].

    The tables are C-contiguous, with a row for each term. A term may name one variable in several columns.
    """

    shape: Shape
    variables: Indices
    constants: Floats
    rows: Indices
    weights: Floats

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, terms: Any) -> "Family":
        """The terms picked by a mask or by their numbers."""
        numbers = np.flatnonzero(terms) if terms.dtype == bool else terms
        tables: tuple[Any, ...] = (self.variables, self.constants, self.rows, self.weights)
        return Family(self.shape, *(table.take(numbers, axis=0) for table in tables))

    def values(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.weights * self.shape.evaluate(x[self.variables.T], self.constants.T)[-1]


def merged(families: Iterable[Family]) -> tuple[Family, ...]:
    """One family for each shape, and none that is empty."""
    groups: dict[tuple[Shape, int, int], list[Family]] = {}
    for family in families:
        if len(family):
            groups.setdefault((family.shape, family.variables.shape[1], family.constants.shape[1]), []).append(family)
    return tuple(_joined(group) if len(group) > 1 else group[0] for group in groups.values())


def tidied(families: Iterable[Family]) -> tuple[Family, ...]:
    """The form in which readers hand families on: merged, with constants that never vary written into the shape."""
    return merged(_folded(part) for family in merged(families) for part in _split_by_exponent(family))


def _joined(group: list[Family]) -> Family:
    tables = zip(*((family.variables, family.constants, family.rows, family.weights) for family in group), strict=True)
    return Family(group[0].shape, *(np.concatenate(parts) for parts in tables))


def _split_by_exponent(family: Family) -> Iterator[Family]:
    """Small whole powers get shapes of their own: they need no `pow`, and x^0 and x^1 stay differentiable at 0."""
    steps = family.shape.steps
    exponents = [steps[step.right] for step in steps if step.operator == Operator.POWER]
    table = family.constants[:, [step.left for step in exponents if step.operator == Operator.CONSTANT]]
    if (table == table[0]).all():
        yield family
        return
    _, kinds = np.unique(np.where(np.isin(table, COMMON_EXPONENTS), table, -1.0), axis=0, return_inverse=True)
    order = np.argsort(kinds.ravel(), kind="stable")
    for terms in np.split(order, np.cumsum(np.bincount(kinds.ravel()))[:-1]):
        yield family.take(terms)


def _folded(family: Family) -> Family:
    first = family.constants[0]
    varies = np.not_equal(family.constants, first, order="F").any(axis=0)  # by columns, which are few and long
    columns = np.cumsum(varies) - 1
    builder = ShapeBuilder()
    numbers: dict[int, float] = {}

    def leaf(step: Step) -> int:
        if step.operator == Operator.VARIABLE:
            return builder.add(step)
        if step.operator == Operator.CONSTANT and varies[step.left]:
            return builder.constant(int(columns[step.left]))
        value = step.number if step.operator == Operator.NUMBER else float(first[step.left])
        position = builder.number(value)
        numbers[position] = value
        return position

    def apply(operator: Operator, *inputs: int) -> int:
        exponent = numbers.get(inputs[1]) if operator == Operator.POWER else None
        if exponent == 2:
            return builder.apply(Operator.SQUARE, inputs[0])
        if exponent in (0, 1):
            return inputs[0] if exponent else builder.number(1)
        return builder.apply(operator, *inputs)

    shape = builder.shape(family.shape.fold(leaf, apply)[-1])
    constants = family.constants if varies.all() else np.ascontiguousarray(family.constants[:, varies])
    return replace(family, shape=shape, constants=constants)
