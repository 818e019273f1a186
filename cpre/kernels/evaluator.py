"""A model's values and sparse derivatives. Patterns and kernels are made when first needed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from cpre.arrays import Floats, Indices, Mask, indices_of
from cpre.kernels.batch import Batch, CallingBatch, Job, batches_of
from cpre.kernels.calls import expansion
from cpre.kernels.derivatives import program_of
from cpre.kernels.interpreter import all_finite
from cpre.kernels.program import GRADIENT, HESSIAN, VALUE, Program
from cpre.kernels.quadratic import Matrices, MatrixBatch
from cpre.model import OBJECTIVE, Family, Model
from cpre.native import Record, native
from cpre.sparse.pattern import Pattern, add_product, compress

NO_POSITIONS: Indices = np.empty((0, 0), np.int32)
NO_DERIVATIVES = np.empty(0)
AnyBatch: TypeAlias = Batch | MatrixBatch


@dataclass(frozen=True, eq=False)
class Evaluation:
    objective: float
    rows: Floats
    gradient: Floats
    jacobian: Floats  # in the order of Evaluator.jacobian_pattern

    @property
    def is_finite(self) -> bool:
        parts = (self.objective, self.rows, self.gradient, self.jacobian)
        return all(np.isfinite(part).all() for part in parts)


@dataclass(frozen=True)
class _Layout:
    pattern: Pattern
    batches: list[AnyBatch]
    extra: Indices  # Jacobian: where the linear entries go. Hessian: the entries that count twice.


class LinearPart(Record):
    cost: Floats
    row_offset: Floats
    rows: Indices
    columns: Indices
    values: Floats
    offset: float


class Evaluator:
    """Where a function is undefined the results hold NaN or infinity. Every call returns new arrays.

    `fixed` are the variables that can take one value, by default those with equal bounds. They count as data, so that
    sqrt(a x) with a fixed at 0 has a derivative by x.
    """

    def __init__(self, model: Model, fixed: Mask | None = None) -> None:
        self.model = model
        self.fixed: Mask = model.lower == model.upper if fixed is None else fixed

    def values(self, x: Floats) -> tuple[float, Floats]:
        """The objective and the rows."""
        x = self._checked(x)
        by_row, _ = self._run(self._value_batches, x, lambda: (self._linear_values(x), NO_DERIVATIVES))
        return float(by_row[0]), by_row[1:]

    def evaluate(self, x: Floats) -> Evaluation:
        """Values and first derivatives."""
        x, batches = self._checked(x), self._first.batches
        by_row, derivatives = self._run(batches, x, lambda: (self._linear_values(x), self._linear_derivatives.copy()))
        return Evaluation(float(by_row[0]), by_row[1:], derivatives[: len(x)], derivatives[len(x) :])

    def hessian(self, x: Floats, objective_weight: float, duals: Floats) -> Floats:
        """The lower triangle of the Hessian of objective_weight * f + duals'c, in the order of `hessian_pattern`."""
        x, layout = self._checked(x), self._second
        multipliers = np.empty(self.model.row_count + 1)
        multipliers[0], multipliers[1:] = objective_weight, duals
        size = len(layout.pattern)
        _, entries = self._run(layout.batches, x, lambda: (multipliers, np.zeros(size + len(layout.extra))))
        if len(layout.extra):
            entries[layout.extra] += 2 * entries[size:]
        return entries[:size]

    def is_defined(self, evaluation: Evaluation) -> bool:
        return not self.model.whole.any(not evaluation.is_finite)

    def lagrangian_gradient(self, evaluation: Evaluation, duals: Floats) -> Floats:
        """The gradient of f + duals'c."""
        return evaluation.gradient + self.jacobian_pattern.transposed_times(evaluation.jacobian, duals)

    @property
    def jacobian_pattern(self) -> Pattern:
        return self._first.pattern

    @property
    def hessian_pattern(self) -> Pattern:
        return self._second.pattern

    @property
    def operations(self) -> int:
        """Arithmetic operations in one evaluation of the values."""
        terms = sum(len(family) * (family.shape.operations + 2) for family in self.model.families)
        return terms + 2 * (len(self.model.linear.values) + int(np.count_nonzero(self.model.cost)))

    def reload(self) -> None:
        """Take up changes made in place to the model's constants, weights, costs and linear values."""
        made = vars(self)
        made.pop("_linear_derivatives", None)
        if "_matrices" in made:
            self._matrices.reload()
        layouts = (made[name].batches for name in ("_first", "_second") if name in made)
        for batches in (made.get("_value_batches", []), *layouts):
            for batch in batches:
                batch.reload()

    def _run(
        self, batches: list[AnyBatch], x: Floats, begin: Callable[[], tuple[Floats, Floats]]
    ) -> tuple[Floats, Floats]:
        """Add the terms to what `begin` gives; once more, with care, if a sum is not finite."""
        sums, unchecked = begin(), False
        for batch in batches:
            if batch.needs_care:
                batch.run_with_care(x, *sums, self.fixed)
            else:
                batch.run(x, *sums)
                unchecked |= batch.may_fail
        if unchecked and not all_finite(*sums):
            sums = begin()
            for batch in batches:
                batch.run_with_care(x, *sums, self.fixed)
        return sums

    def _checked(self, x: Floats) -> Floats:
        if x.shape != self.model.lower.shape:
            raise ValueError(f"the point has shape {x.shape}, the model {self.model.variable_count} variables")
        return np.ascontiguousarray(x, np.float64)

    def _linear_values(self, x: Floats) -> Floats:
        by_row = np.empty(len(self._linear.row_offset) + 1)
        evaluate_linear(self._linear, x, by_row)
        return by_row

    @cached_property
    def _linear(self) -> LinearPart:
        model, linear = self.model, self.model.linear
        return LinearPart(model.cost, model.row_offset, linear.rows, linear.columns, linear.values, model.offset)

    @cached_property
    def _linear_derivatives(self) -> Floats:
        jacobian = np.bincount(self._first.extra, self.model.linear.values, len(self._first.pattern))
        return np.concatenate([self.model.cost, jacobian], dtype=np.float64)

    @cached_property
    def _matrices(self) -> Matrices:
        return Matrices(self.model)

    def _batches(self, jobs: list[Job], matrix_positions: Indices, order: int) -> list[AnyBatch]:
        matrices = self._matrices
        dense = [MatrixBatch(matrices, matrix_positions, order == HESSIAN)] if matrices.count else []
        return [*batches_of(jobs), *dense]

    @cached_property
    def _value_batches(self) -> list[AnyBatch]:
        jobs = [Job(family, _program(family, VALUE), NO_POSITIONS) for family in self._matrices.rest]
        return self._batches(jobs, NO_POSITIONS, VALUE)

    @cached_property
    def _first(self) -> _Layout:
        """Derivatives go to one array: the gradient, then the Jacobian."""
        model, families = self.model, self._matrices.rest
        in_rows = [family.rows != OBJECTIVE for family in families]
        parts = [f if mask.all() else f.take(mask) for f, mask in zip(families, in_rows, strict=True)]
        rows = [model.linear.rows, *(np.repeat(part.rows, part.variables.shape[1]) for part in parts)]
        columns = [model.linear.columns, *(part.variables.reshape(-1) for part in parts)]
        slots, in_jacobian = NO_POSITIONS, NO_POSITIONS
        if self._matrices.count:
            slot_rows, slots = self._matrices.slots()
            in_jacobian = indices_of((slots >= 0) & (slot_rows != OBJECTIVE))
            rows, columns = [*rows, slot_rows[in_jacobian]], [*columns, slots[in_jacobian]]
        pattern, places = compress(np.concatenate(rows), np.concatenate(columns), model.row_count, model.variable_count)
        start = len(model.linear.rows)
        places[start:] += model.variable_count
        jobs = []
        for family, part, mask in zip(families, parts, in_rows, strict=True):
            positions = places[start : start + part.variables.size].reshape(part.variables.shape)
            start += part.variables.size
            if len(part) == 0:
                positions = family.variables
            elif len(part) < len(family):
                positions, of_rows = family.variables.copy(), positions
                positions[mask] = of_rows
            jobs.append(Job(family, _program(family, GRADIENT), positions))
        if len(in_jacobian):
            slots[in_jacobian] = places[start:]
        return _Layout(pattern, self._batches(jobs, slots, GRADIENT), places[: len(model.linear.rows)])

    @cached_property
    def _second(self) -> _Layout:
        programs = ((family, _program(family, HESSIAN)) for family in self._matrices.rest)
        curved = [(family, program) for family, program in programs if program.pairs]
        ends = np.cumsum([0, *(len(family) * len(program.pairs) for family, program in curved)])
        rows, columns = np.empty(ends[-1], np.int32), np.empty(ends[-1], np.int32)
        repeated = np.empty(ends[-1], np.int32)
        count = 0
        for (family, program), start in zip(curved, ends, strict=False):
            pairs = np.array(program.pairs, np.int32)
            width = program.variable_columns
            count = list_hessian_entries(family.variables, width, pairs, start, rows, columns, repeated, count)
        size, cells = self.model.variable_count, NO_POSITIONS
        if self._matrices.count:
            is_present, cell_rows, cell_columns = self._matrices.cells()
            rows, columns = np.append(rows, cell_rows), np.append(columns, cell_columns)
        pattern, places = compress(rows, columns, size, size)
        if self._matrices.count:
            cells = np.full(len(is_present), -1, np.int32)
            cells[is_present] = places[ends[-1] :]
        # Where two columns name one variable, their mixed derivative lands twice on the diagonal.
        doubled, which = np.unique(places[repeated[:count]], return_inverse=True)
        places[repeated[:count]] = len(pattern) + which
        jobs = [
            Job(family, program, places[start:end].reshape(len(family), -1))
            for (family, program), start, end in zip(curved, ends, ends[1:], strict=False)
        ]
        return _Layout(pattern, self._batches(jobs, cells, HESSIAN), doubled)


def term_results(family: Family, x: Floats, fixed: Mask, order: int = VALUE) -> tuple[Floats, Floats]:
    """Each term's value, and for the order GRADIENT a table of its derivatives."""
    count, columns = len(family), family.variables.shape[1] if order == GRADIENT else 0
    apart = replace(family, rows=np.arange(count, dtype=np.int32))
    values, derivatives = np.zeros(count + 1), np.zeros(count * columns)
    job = Job(apart, _program(family, order), np.arange(count * columns, dtype=np.int32))
    (CallingBatch(job) if family.shape.has_calls else Batch([job])).run_with_care(x, values, derivatives, fixed)
    return values[1:], derivatives.reshape(count, columns)


def _program(family: Family, order: int) -> Program:
    shape, constant_columns = family.shape, family.constants.shape[1]
    if shape.has_calls:
        shape, constant_columns = expansion(shape, constant_columns, order)
    return program_of(shape, family.variables.shape[1], constant_columns, order)


@native
def evaluate_linear(part: LinearPart, x: Floats, by_row: Floats) -> None:
    objective = 0.0
    for variable in range(len(x)):
        if part.cost[variable] != 0:
            objective += part.cost[variable] * x[variable]
    by_row[0] = part.offset + objective
    by_row[1:] = part.row_offset
    add_product(part.rows, part.columns, part.values, x, by_row[1:])


@native
def list_hessian_entries(
    variables: Indices,
    width: int,
    pairs: Indices,
    entry: int,
    rows: Indices,
    columns: Indices,
    repeated: Indices,
    count: int,
) -> int:
    for term in range(0, len(variables), width):
        for pair in range(0, len(pairs), 2):
            first, second = variables[term + pairs[pair]], variables[term + pairs[pair + 1]]
            rows[entry], columns[entry] = max(first, second), min(first, second)
            if first == second and pairs[pair] != pairs[pair + 1]:
                repeated[count] = entry
                count += 1
            entry += 1
    return count
