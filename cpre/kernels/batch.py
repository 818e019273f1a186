"""Families made ready to run. A shape is interpreted until it has done enough work to repay compiling it."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from cpre.arrays import Floats, Indices
from cpre.kernels.interpreter import CHUNK, Tables, interpret
from cpre.kernels.program import Program
from cpre.model import OBJECTIVE, Family

if TYPE_CHECKING:
    from cpre.kernels.compiler import Kernel

OWN_CALL_TERMS = 512  # smaller families share one call, and are never compiled
# Compiling takes about as long as interpreting this many terms, whatever the length of the program.
COMPILE_AFTER_TERMS = 1_500_000
LONGEST_COMPILED = 2000  # steps; LLVM's time grows faster than the length

_kernels: WeakKeyDictionary[Program, dict[bool, "Kernel"]] = WeakKeyDictionary()
_interpreted_terms: WeakKeyDictionary[Program, Counter[bool]] = WeakKeyDictionary()


class Job(NamedTuple):
    family: Family
    program: Program
    positions: Indices  # where each term's derivatives go, a row for each term


def batches_of(jobs: Sequence[Job]) -> list["Batch"]:
    small = [job for job in jobs if len(job.family) < OWN_CALL_TERMS]
    large = [CompilingBatch(job) for job in jobs if len(job.family) >= OWN_CALL_TERMS]
    return [*large, *([Batch(small)] if small else [])]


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
            registers=np.empty(CHUNK * max(code.register_count for code in codes)),
        )

    def reload(self) -> None:
        """Take up constants and weights that were changed in place."""
        if len(self.families) > 1:
            self.tables.constants[:] = _joined([family.constants for family in self.families])
            self.tables.weights[:] = _joined([family.weights for family in self.families])

    def run(self, x: Floats, by_row: Floats, derivatives: Floats) -> None:
        interpret(self.tables, x, by_row, derivatives)


class CompilingBatch(Batch):
    def __init__(self, job: Job) -> None:
        super().__init__([job])
        self.job = job
        self.objective_only = bool(job.family.rows.max() == OBJECTIVE)
        self.kernel: Kernel | None = None

    def run(self, x: Floats, by_row: Floats, derivatives: Floats) -> None:
        if self.kernel is None and not self._compile_if_due():
            super().run(x, by_row, derivatives)
            return
        assert self.kernel is not None
        self.kernel.run(*self._arguments, x.ctypes.data, by_row.ctypes.data, derivatives.ctypes.data)
        if self._remainder is not None:
            self._remainder.run(x, by_row, derivatives)

    def _compile_if_due(self) -> bool:
        family, program, positions = self.job
        done = _interpreted_terms.setdefault(program, Counter())
        done[self.objective_only] += len(family)
        if done[self.objective_only] < COMPILE_AFTER_TERMS or len(program.steps) > LONGEST_COMPILED:
            return False
        from cpre.kernels.compiler import WIDTH, Kernel

        kernels = _kernels.setdefault(program, {})
        if self.objective_only not in kernels:
            kernels[self.objective_only] = Kernel(program, self.objective_only)
        self.kernel = kernels[self.objective_only]
        whole = len(family) - len(family) % WIDTH
        tables: tuple[Any, ...] = (family.variables, family.constants, family.rows, family.weights)
        self._arguments = (whole, *(table.ctypes.data for table in (*tables, positions)))
        rest = Job(Family(family.shape, *(table[whole:] for table in tables)), program, positions[whole:])
        self._remainder = Batch([rest]) if len(rest.family) else None
        return True
