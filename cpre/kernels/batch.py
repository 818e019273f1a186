"""Families made ready to run."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cpre.arrays import Floats, Indices, Mask, indices_of
from cpre.kernels.calls import expand_at, expanded
from cpre.kernels.compiled import kernel_of
from cpre.kernels.extended import extended_registers
from cpre.kernels.interpreter import CHUNK, Care, Tables, interpret, new_registers
from cpre.kernels.program import GRADIENT, HESSIAN, VALUE, WIDTH, Program
from cpre.model import OBJECTIVE, Family, Operator, Step
from cpre.model.parts import renumbering
from cpre.native.record import address_of

OWN_CALL_TERMS = 512  # smaller families share one call, and are never compiled
LEAST_REPEATS = 2  # terms for each variable, on average
NO_CARE = Care(np.zeros(0, bool), extended_registers(0, 0))


class Job(NamedTuple):
    family: Family
    program: Program
    positions: Indices  # where each term's derivatives go, a row for each term

    def part(self, terms: slice) -> "Job":
        """It shares the tables' memory."""
        family = self.family
        tables: tuple[Any, ...] = (family.variables, family.constants, family.rows, family.weights)
        return Job(Family(family.shape, *(table[terms] for table in tables)), self.program, self.positions[terms])


def batches_of(jobs: Sequence[Job]) -> list["Batch"]:
    """A batch for each large family, and one for the small ones and the terms that do not fill a vector."""
    batches: list[Batch] = []
    small = []
    for job in jobs:
        if job.family.shape.has_calls:
            batches.append(CallingBatch(job))
            continue
        size = len(job.family)
        if size >= OWN_CALL_TERMS and (distinct := _repeated_arguments(job)) is not None:
            batches.append(SharingBatch(job, distinct))
            continue
        whole = size - size % WIDTH if size >= OWN_CALL_TERMS else 0
        if whole:
            batches.append(CompilingBatch(job.part(slice(whole))))
        if whole < size:
            small.append(job.part(slice(whole, size)) if whole else job)
    return [*batches, Batch(small)] if small else batches


def _repeated_arguments(job: Job) -> Indices | None:
    """The distinct variables, if the terms call one costly function of one variable, and mostly repeat each other."""
    family = job.family
    if family.variables.shape[1] != 1 or family.constants.shape[1] or not job.program.is_costly:
        return None
    is_used = np.zeros(family.variables.max() + 1, bool)
    is_used[family.variables] = True
    return indices_of(is_used) if LEAST_REPEATS * np.count_nonzero(is_used) <= len(family) else None


def _joined(arrays: list[Any]) -> Any:
    return arrays[0].reshape(-1) if len(arrays) == 1 else np.concatenate([array.reshape(-1) for array in arrays])


class Batch:
    def __init__(self, jobs: Sequence[Job]) -> None:
        self.families = [job.family for job in jobs]
        codes = [job.program.code for job in jobs]
        layout = [
            (len(family), program.variable_columns, program.constant_columns, len(program.steps), len(program.outputs))
            for family, program, _ in jobs
        ]
        self.tables = Tables(
            order=jobs[0].program.order,
            layout=np.array(layout, np.int64).reshape(-1),
            instructions=_joined([code.instructions for code in codes]),
            numbers=_joined([code.numbers for code in codes]),
            outputs=_joined([code.outputs for code in codes]),
            variables=_joined([family.variables for family in self.families]),
            constants=_joined([family.constants for family in self.families]),
            rows=_joined([family.rows for family in self.families]),
            weights=_joined([family.weights for family in self.families]),
            positions=_joined([job.positions for job in jobs]),
            registers=new_registers(max(code.register_count for code in codes)),
        )
        self.may_fail = any(job.program.may_fail for job in jobs)
        self.needs_care = False  # its last run met a term that was not finite
        self._care: Care | None = None

    def reload(self) -> None:
        """Take up constants and weights that were changed in place."""
        if len(self.families) > 1:
            self.tables.constants[:] = _joined([family.constants for family in self.families])
            self.tables.weights[:] = _joined([family.weights for family in self.families])

    def run(self, x: Floats, by_row: Floats, derivatives: Floats) -> None:
        interpret(self.tables, x, by_row, derivatives, NO_CARE)

    def run_with_care(self, x: Floats, by_row: Floats, derivatives: Floats, fixed: Mask) -> None:
        """The same bits as `run`, but for the terms that are not finite there."""
        if self._care is None:
            columns = max(family.variables.shape[1] for family in self.families)
            self._care = Care(fixed, extended_registers(len(self.tables.registers) // CHUNK, columns))
        self._care.fixed, self._care.terms = fixed, 0
        interpret(self.tables, x, by_row, derivatives, self._care)
        self.needs_care = self._care.terms > 0


class CallingBatch(Batch):
    def __init__(self, job: Job) -> None:
        self.calling, self.order = job.family, job.program.order
        super().__init__([job._replace(family=expanded(job.family, self.order))])
        self.needs_care = True  # always, so that a term which is not finite costs no second round of calls

    def run_with_care(self, x: Floats, by_row: Floats, derivatives: Floats, fixed: Mask) -> None:
        expand_at(self.calling, x, self.order, self.families[0].constants)
        super().run_with_care(x, by_row, derivatives, fixed)
        self.needs_care = True


class SharingBatch(Batch):
    """Terms such as a[i, j] * sin(x[j]): the function is evaluated once for each variable, and the terms read that."""

    def __init__(self, job: Job, distinct: Indices) -> None:
        super().__init__([job])
        family, program, positions = job
        count, numbers = len(distinct), np.arange(len(distinct), dtype=np.int32)
        once = Family(family.shape, distinct[:, None], family.constants[:count], numbers, np.ones(count))
        self._once = Batch([Job(once, program, numbers)])
        # The results are an unused objective, a value for each variable, and a derivative for each.
        self._results, self._derivatives_start = np.empty(1 + 2 * count), 1 + count
        starts = {VALUE: [1], GRADIENT: [1, 1 + count], HESSIAN: [1 + count]}[program.order]
        table = renumbering(distinct, distinct[-1] + 1)[family.variables] + np.array(starts, np.int32)
        columns = tuple(range(len(starts)))
        reading = Program(program.order, len(starts), 0, tuple(Step(Operator.VARIABLE, c) for c in columns), columns)
        self._terms = Batch([Job(replace(family, variables=table), reading, positions)])

    def run(self, x: Floats, by_row: Floats, derivatives: Floats) -> None:
        own_by_row, own_derivatives = np.split(self._results, [self._derivatives_start])
        own_by_row[:], own_derivatives[:] = self.tables.order == HESSIAN, 0  # a Hessian's multipliers are 1
        self._once.run(x, own_by_row, own_derivatives)
        self._terms.run(self._results, by_row, derivatives)


class CompilingBatch(Batch):
    def __init__(self, job: Job) -> None:
        super().__init__([job])
        family, program, positions = job
        self.kernel = kernel_of(program, bool(family.rows.max() == OBJECTIVE))
        self.terms = len(family)
        self.addresses = [
            *map(address_of, (family.variables, family.constants, family.rows, family.weights, positions))
        ]

    def run(self, x: Floats, by_row: Floats, derivatives: Floats) -> None:
        self.kernel.count(self.terms)
        if self.kernel.run is None:
            super().run(x, by_row, derivatives)
        else:
            self.kernel.run(self.terms, *self.addresses, address_of(x), address_of(by_row), address_of(derivatives))
