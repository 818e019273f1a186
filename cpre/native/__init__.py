"""Loops that numpy cannot express, written in a subset of Python and compiled through LLVM.

A function marked `@native` is compiled with its module on first call, and the machine code is cached on disk.
Loading it costs milliseconds, where importing numba costs half a second in every process.

The subset:

- Values are `int` (64 bits, wrapping), `float`, `bool`, `Lanes`, the array types of `cpre.arrays`, and `Record`s.
  Parameters and results are annotated. A local keeps the type of its first assignment.
- Statements: assignment (also of tuples, and augmented), `if`, `while`, `for` over a `range` or an array, `break`,
  `continue`, `return`. `a[i:j]` is a view; `a[i:j] = number` fills and `a[i:j] = b[k:l]` copies.
- Calls: other native functions, `len`, `abs`, `min`, `max`, `int`, `float`, `math` functions, and those exported here.
- Module-level numbers and enumeration members are constants.
- Nothing is allocated and nothing is raised: the caller passes work arrays, and failure is a return value.
- Unlike Python, `//` and `%` truncate towards zero, a negative index does not wrap, and indices are unchecked.
  With `CPRE_CHECK_BOUNDS=1` in the environment, a bad index prints its file and line and ends the process.
"""

from cpre.native.function import native
from cpre.native.intrinsics import LANES, Lanes, bits_of, float_from, load, parse_float, spread, store, total
from cpre.native.record import Record

__all__ = [
    "LANES", "Lanes", "Record", "bits_of", "float_from", "load", "native", "parse_float", "spread", "store", "total",
]  # fmt: skip
