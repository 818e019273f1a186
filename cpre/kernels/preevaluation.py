"""A model over some of its variables, with all that depends only on the others computed in advance."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from cpre.arrays import Floats, Indices, Mask
from cpre.kernels.evaluator import Evaluator, term_results
from cpre.model import OBJECTIVE, Family, Model, Operator, Shape, ShapeBuilder, Step
from cpre.model.operators import ON_ARRAYS
from cpre.model.parts import ABSENT, part_of, renumbering, terms_with


@dataclass(frozen=True)
class _Split:
    """A shape cut in two: `free` reads the results of the `held` steps of the whole as its constants."""

    free: Shape
    held: tuple[int, ...]


@lru_cache(maxsize=16384)
def _split(shape: Shape, is_free: tuple[bool, ...], in_advance: bool) -> _Split:
    builder, columns = ShapeBuilder(), np.cumsum(is_free) - 1
    placed: dict[int, int] = {}
    held: dict[int, int] = {}

    def operand(position: int) -> int:
        if position in placed:
            return placed[position]
        if shape.steps[position].operator == Operator.NUMBER:
            return builder.add(shape.steps[position])
        return builder.constant(held.setdefault(position, len(held)))

    for position, step in enumerate(shape.steps):
        if step.operator == Operator.VARIABLE and is_free[step.left]:
            placed[position] = builder.variable(int(columns[step.left]))
        elif any(source in placed or not in_advance for source in step.inputs):
            placed[position] = builder.apply(step.operator, *map(operand, step.inputs))
    return _Split(builder.shape(operand(len(shape.steps) - 1)), tuple(held))


class _PartlyHeld:
    """Terms of one family with the same columns free. Unless `in_advance`, held variables just become constants."""

    def __init__(self, whole: Family, is_free: tuple[bool, ...], in_advance: bool = True) -> None:
        # In order of a held variable, so that neighbours add to different free ones and need not wait for each other.
        self.whole = whole = whole.take(np.argsort(whole.variables[:, is_free.index(False)], kind="stable"))
        self.is_free = is_free
        self.split = _split(whole.shape, is_free, in_advance)
        variables = np.ascontiguousarray(whole.variables[:, list(is_free)])
        constants = np.zeros((len(whole), len(self.split.held)))
        self.family = Family(self.split.free, variables, constants, whole.rows, whole.weights)

    def hold(self, x: Floats) -> None:
        def leaf(step: Step) -> Any:
            if step.operator == Operator.VARIABLE:
                return None if self.is_free[step.left] else x.take(self.whole.variables[:, step.left])
            return self.whole.constants[:, step.left] if step.operator == Operator.CONSTANT else step.number

        def apply(operator: Operator, *operands: Any) -> Any:
            return None if any(operand is None for operand in operands) else ON_ARRAYS[operator](*operands)

        with np.errstate(all="ignore"):
            results = self.whole.shape.fold(leaf, apply)
        for column, position in enumerate(self.split.held):
            self.family.constants[:, column] = results[position]


def _partly_held(group: Family, is_free: tuple[bool, ...], held_at: Floats | None) -> _PartlyHeld:
    """What would be infinite or undefined in advance stays in the term, which may have a limit there."""
    terms = _PartlyHeld(group, is_free)
    if held_at is None:
        return terms
    terms.hold(held_at)
    return terms if np.isfinite(terms.family.constants).all() else _PartlyHeld(group, is_free, in_advance=False)


def _by_free_columns(family: Family, is_free: Mask) -> Iterator[tuple[Family, tuple[bool, ...]]]:
    free = is_free.take(family.variables)
    if free.all():
        yield family, (True,) * free.shape[1]
        return
    packed = np.packbits(free, axis=1)
    keys = packed[:, 0] if packed.shape[1] == 1 else np.unique(packed, axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(keys, kind="stable")
    for terms in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        yield family.take(terms), tuple(free[terms[0]].tolist())


class Restriction:
    """`model` has only these variables and rows of the whole, in this order. Call `hold` before using it.

    Objective terms without a free variable drop out; `dropped_objective` gives their sum. If the other variables never
    move, give the whole model's point as `held_at` instead of calling `hold`.
    """

    def __init__(self, whole: Model, variables: Indices, rows: Indices, held_at: Floats | None = None) -> None:
        self.whole, self.variables, self.rows = whole, variables, rows
        self._is_free = np.zeros(whole.variable_count, bool)
        self._is_free[variables] = True
        self._row = renumbering(rows, whole.row_count)
        families: list[Family] = []
        self._partly_held: list[_PartlyHeld] = []
        self._held_in_rows: list[Family] = []
        for family in whole.families:
            wanted = self._row.take(family.rows) != ABSENT
            if not self._is_free.all():
                wanted &= (family.rows != OBJECTIVE) | terms_with(family, self._is_free)
            if not wanted.any():
                continue
            for group, free in _by_free_columns(family if wanted.all() else family.take(wanted), self._is_free):
                if all(free):
                    families.append(group)
                elif any(free):
                    self._partly_held.append(_partly_held(group, free, held_at))
                    families.append(self._partly_held[-1].family)
                else:
                    self._held_in_rows.append(group)
        linear = whole.linear
        in_rows, on_free = self._row.take(linear.rows) != ABSENT, self._is_free.take(linear.columns)
        self._held_linear = linear.take(in_rows & ~on_free)
        self.model = part_of(whole, variables, rows, linear.take(in_rows & on_free), families)
        if held_at is not None:
            self.hold(held_at)

    @cached_property
    def evaluator(self) -> Evaluator:
        return Evaluator(self.model)

    def hold(self, x: Floats) -> None:
        """Hold the other variables at their values in the whole model's `x`. This changes `model` in place."""
        for group in self._partly_held:
            group.hold(x)
        linear = self._held_linear
        rows = np.concatenate([linear.rows, *(family.rows for family in self._held_in_rows)])
        values = np.concatenate([linear.values * x[linear.columns], *(self._values(f, x) for f in self._held_in_rows)])
        held = np.bincount(self._row[rows], values, len(self.rows))
        self.model.row_offset[:] = self.whole.row_offset[self.rows] + held
        self.evaluator.reload()

    def dropped_objective(self, x: Floats) -> float:
        """The whole objective minus that of `model`."""
        held = ~self._is_free
        total = self.whole.offset + float(np.sum(self.whole.cost[held] * x[held]))
        for family in self.whole.families if held.any() else ():
            dropped = (family.rows == OBJECTIVE) & held.take(family.variables).all(axis=1)
            total += float(self._values(family.take(dropped), x).sum())
        return total

    def _values(self, family: Family, x: Floats) -> Floats:
        values = family.values(x)
        return values if np.isfinite(values).all() else term_results(family, x, ~self._is_free)[0]
