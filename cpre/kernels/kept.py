"""Derivatives and compiled kernels kept in the cache, since making them takes longer than a small solve.

Modelling tools call the solver hundreds of times with terms of the same shapes. Each entry has one place among a
fixed number of files, and replaces what was there, so the cache needs no clearing.
"""

import marshal
import os
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec, source_hash
from typing import Any

from cpre.cache import load, store
from cpre.kernels.program import Program
from cpre.model import Operator, Shape, Step
from cpre.native.definition import file_text
from cpre.native.function import compiler_fingerprint

PLACES = 16384
LARGEST_BYTES = 1 << 18
DERIVING_MODULES = ("kernels.kept", "kernels.derivatives", "kernels.alarms", "model.operators", "model.shape")
COMPILING_MODULES = ("kernels.kept", "kernels.compiler", "kernels.program", "model.operators")


class Entry:
    def __init__(self, folder: str, *key: object) -> None:
        self._key = repr(key)
        self._name = f"{folder}/{int.from_bytes(source_hash(self._key.encode())) % PLACES:x}"

    def load(self) -> list[Any] | None:
        """None if it was not stored, or was replaced."""
        key, *values = marshal.loads(stored) if (stored := load(self._name)) else (None,)
        return values if key == self._key else None

    def store(self, *values: Any) -> None:
        if len(stored := marshal.dumps((self._key, *values), 4)) <= LARGEST_BYTES:
            store(self._name, stored)


def kept(
    derive: Callable[..., Program], shape: Shape, variable_columns: int, constant_columns: int, order: int
) -> Program:
    origin = _digest(DERIVING_MODULES), _casadi_stamp()
    entry = Entry("derivatives", _plain(shape.steps), variable_columns, constant_columns, order, origin)
    if (stored := entry.load()) is not None:
        (steps, outputs, pairs), operators = stored, list(Operator)
        steps = tuple(Step(operators[operator], *rest) for operator, *rest in steps)
        return Program(order, variable_columns, constant_columns, steps, outputs, pairs)
    program = derive(shape, variable_columns, constant_columns, order)
    entry.store(_plain(program.steps), program.outputs, program.pairs)
    return program


def kernel_entry(program: Program, objective_only: bool) -> Entry:
    """The place of this program's machine code."""
    layout = program.order, program.variable_columns, program.constant_columns, objective_only
    origin = _digest(COMPILING_MODULES), compiler_fingerprint()
    return Entry("kernels", _plain(program.steps), program.outputs, layout, origin)


def _plain(steps: tuple[Step, ...]) -> list[tuple[int, int, int, float]]:
    return [(int(step.operator), int(step.left), int(step.right), float(step.number)) for step in steps]


@cache
def _digest(modules: tuple[str, ...]) -> bytes:
    package = os.path.dirname(os.path.dirname(__file__))
    return source_hash(b"".join(file_text(f"{os.path.join(package, *name.split('.'))}.py") for name in modules))


@cache
def _casadi_stamp() -> int:
    casadi = find_spec("casadi")
    return os.stat(casadi.origin).st_mtime_ns if casadi and casadi.origin else 0
