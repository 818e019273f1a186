"""When a program runs as machine code: at once if an earlier run compiled it, or else when that will repay."""

import ctypes
from collections.abc import Callable
from functools import lru_cache

from cpre.kernels.kept import kernel_entry
from cpre.kernels.program import KERNEL_PARAMETERS, Program
from cpre.native.function import load_code

# Machine code saves about as much on this many terms as compiling takes, whatever the length of the program.
COMPILE_AFTER_TERMS = 5_000_000
LONGEST_COMPILED = 2000  # steps; LLVM's time grows faster than the length
SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_int64, *[ctypes.c_void_p] * len(KERNEL_PARAMETERS))


class Kernel:
    """`run(terms, *addresses of KERNEL_PARAMETERS)` takes a positive multiple of WIDTH terms, once there is code."""

    def __init__(self, program: Program, objective_only: bool) -> None:
        self.run: Callable[..., None] | None = None
        self._program, self._objective_only, self._terms = program, objective_only, 0
        self._entry = kernel_entry(program, objective_only) if len(program.steps) <= LONGEST_COMPILED else None
        if self._entry and (stored := self._entry.load()):
            self._take(*stored)

    def count(self, terms: int) -> None:
        """These are about to be evaluated."""
        self._terms += terms
        if self.run is None and self._entry and self._terms >= COMPILE_AFTER_TERMS:
            from cpre.kernels.compiler import machine_code

            self._entry.store(code := machine_code(self._program, self._objective_only))
            self._take(code)

    def _take(self, code: bytes) -> None:
        self._library = load_code(code)
        self.run = SIGNATURE(self._library.address("kernel"))


@lru_cache(maxsize=1024)
def kernel_of(program: Program, objective_only: bool) -> Kernel:
    """All evaluators of a process share it."""
    return Kernel(program, objective_only)
