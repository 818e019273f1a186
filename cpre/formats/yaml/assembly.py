"""Collects variables, rows and the objective, and makes the model of them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cpre.arrays import Floats, Indices, Integers
from cpre.errors import InputError
from cpre.formats.refusals import check_size
from cpre.formats.yaml.forms import Form, total
from cpre.formats.yaml.frame import Frame
from cpre.formats.yaml.labels import Column
from cpre.model import OBJECTIVE, Family, Linear, Model, Names
from cpre.model.family import tidied
from cpre.settings import Limits


class NotFinite(InputError):
    def __init__(self, place: str = "") -> None:
        super().__init__(f"{place}a coefficient or constant is not finite: check the data")


class DefinitionNeeded(Exception):
    pass


@dataclass
class _Rows:
    """Functions with consecutive numbers from 0."""

    count: int = 0
    offsets: list[Floats] = field(default_factory=list)
    linear: list[Linear] = field(default_factory=list)
    families: list[Family] = field(default_factory=list)

    def add(self, form: Form) -> None:
        for part in form.parts:
            rows: Indices = np.add(part.all_rows(form.size), self.count, dtype=np.int32)
            if part.terms.is_linear:
                columns = np.broadcast_to(part.terms.variables[0], rows.shape)
                self.linear.append(Linear(rows, columns, np.broadcast_to(part.weights, rows.shape)))
            else:
                self.families.append(part.terms.family(rows, part.weights))
        self.offsets.append(np.broadcast_to(form.constant, (form.size,)))
        self.count += form.size

    def shifted(self, shift: int) -> tuple[list[Linear], list[Family]]:
        linear = [replace(entries, rows=entries.rows + shift) for entries in self.linear]
        return linear, [replace(family, rows=family.rows + shift) for family in self.families]


class Assembly:
    """All the user's variables must be added before any defined quantity."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._variable_count = self._entries = 0
        self._variables: list[tuple[Floats, ...]] = []
        self._row_bounds: list[tuple[Floats, ...]] = []
        self._objective, self._constraints, self._definitions = _Rows(), _Rows(), _Rows()
        self._is_guarded = self._is_closed = False

    @property
    def next_number(self) -> int:
        """That of the next defined quantity."""
        return self._variable_count + self._definitions.count

    @contextmanager
    def closed_to_definitions(self) -> Iterator[None]:
        """Inside, `define` raises DefinitionNeeded."""
        self._is_closed = True
        try:
            yield
        finally:
            self._is_closed = False

    @contextmanager
    def guarding(self, is_guarded: bool) -> Iterator[None]:
        """Marks what is built inside as needed only where some condition on the variables holds."""
        before = self._is_guarded
        self._is_guarded |= is_guarded
        try:
            yield
        finally:
            self._is_guarded = before

    def may_define(self, form: Form) -> bool:
        """A defined quantity is computed at every point, also where a condition would have passed it by."""
        return not (self._is_guarded and any(part.terms.may_be_undefined for part in form.parts))

    def add_variables(self, lower: Floats, upper: Floats, start: Floats) -> int:
        """Gives the first one's number."""
        self._variables.append((lower, upper, start))
        self._variable_count += len(start)
        check_size(self._variable_count, "variables", "max_set_size", self._limits)
        return self._variable_count - len(start)

    def add_objective(self, form: Form, frame: Frame) -> None:
        self._add(self._objective, form, frame)

    def add_constraints(self, lower: Column, form: Form, upper: Column, frame: Frame) -> None:
        self._add(self._constraints, form, frame)
        self._row_bounds.append((frame.full(lower), frame.full(upper)))
        check_size(self._constraints.count, "constraints", "max_set_size", self._limits)

    def define(self, form: Form) -> Integers:
        """The numbers of new variables that equal the form's rows."""
        if self._is_closed:
            raise DefinitionNeeded
        numbers = self.next_number + np.arange(form.size)
        own = Form.of_variables(form.size, numbers).scaled(np.float64(-1))
        self._add(self._definitions, total([form, own], form.size), None)
        return numbers

    def model(self, name: str, maximize: bool, variable_names: Names, row_names: Names) -> Model:
        defined = self._definitions.count
        zeros, infinite = np.zeros(defined), np.full(defined, np.inf)
        lower, upper, start = _concatenated([*self._variables, (-infinite, infinite, zeros)])
        row_lower, row_upper = _concatenated([*self._row_bounds, (zeros, zeros)])
        costs, objective_families = self._objective.shifted(OBJECTIVE)
        defining, defining_families = self._definitions.shifted(self._constraints.count)
        cost = _joined(costs)
        return Model(
            lower=lower,
            upper=upper,
            start=start,
            cost=np.bincount(cost.columns, cost.values, len(start)).astype(float, copy=False),
            offset=float(sum(offset[0] for offset in self._objective.offsets)),
            row_lower=row_lower,
            row_upper=row_upper,
            row_offset=np.concatenate([np.zeros(0), *self._constraints.offsets, *self._definitions.offsets]),
            linear=_joined(self._constraints.linear + defining),
            families=tidied(objective_families + self._constraints.families + defining_families),
            variable_names=variable_names,
            row_names=row_names,
            name=name,
            maximize=maximize,
            defined=defined,
        )

    def _add(self, target: _Rows, form: Form, frame: Frame | None) -> None:
        self._entries += sum(form.size if part.rows is None else len(part.rows) for part in form.parts)
        check_size(self._entries, "terms", "max_terms", self._limits)
        for values, rows in ((form.constant, None), *((part.weights, part.rows) for part in form.parts)):
            if form.size and not (finite := np.isfinite(values)).all():
                row = int(np.argmin(finite))
                raise NotFinite(frame.place(row if rows is None else rows[row]) if frame else "")
        target.add(form)


def _concatenated(blocks: Sequence[tuple[Any, ...]]) -> list[Any]:
    return [np.concatenate(pieces) for pieces in zip(*blocks, strict=True)]


def _joined(blocks: list[Linear]) -> Linear:
    nothing = np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0)
    return Linear(*_concatenated([nothing, *((block.rows, block.columns, block.values) for block in blocks)]))
