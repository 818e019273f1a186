"""Loops that numpy cannot express, written in a subset of Python and compiled through LLVM.

A function marked `@native` is compiled with its module on first call, and the machine code is cached on disk.
Loading it costs milliseconds, where importing numba costs half a second in every process.

The subset, outside which a function is refused with a `SyntaxError` when its module is compiled:

- Values are `int`, `float`, `bool`, `Lanes`, the array types of `cpre.arrays`, and `Record`s. Parameters and results
  are annotated. Numbers named at module level, those of `math`, and members of an `IntEnum` are constants.
- A local has the type of its first assignment, and `a if test else b` that of `a`. A number is widened where needed,
  from bool to int to float, and never narrowed. Outside a condition, the operands of `and` and `or` have one type.
- Statements: assignment (also of tuples, annotated and augmented), `if`, `while`, `for` over a `range` or an array,
  `break`, `continue`, `return`. Every path assigns a local before reading it, and returns a result if there is one.
- Operators: all but `**`, `@` and `is`; `//` and `%` for integers only; `in` with a tuple written out.
- `a[i:j]` is a view; `a[i:j] = number` fills and `a[i:j] = b[k:l]` copies.
- Calls: other native functions, `len`, `abs`, `min`, `max`, `bool`, `int`, `float`, the functions exported here, and
  those of `math` that C also has.
- Nothing is allocated and nothing is raised: the caller passes work arrays, and failure is a return value.

All this means what it does in Python, except that:

- An `int` has 64 bits and wraps. `//` and `%` truncate towards zero.
- An array's element is read as an `int`, `float` or `bool`, as from a list. An `int` is cut to size when stored.
- An `int` is rounded to a float before it meets one, and before `/`. `int` of a float saturates, and is 0 for NaN.
- Where Python raises on floats, the result is infinite or NaN. `math.floor`, `ceil` and `trunc` give floats.

These are the caller's duty, and the outcome is undefined otherwise. With `CPRE_CHECK_BOUNDS=1` in the environment, a
breach of the first two prints its function and line and ends the process.

- Indices and the ends of slices lie within the array, and so are not negative. A copy's two sides are equally long.
- An integer divisor and a range's step are not zero, and a shift is by 0 to 63 bits.
- An integer quotient, and the first value beyond a range, fit in 64 bits.
- Arrays of different types do not share memory.
"""

from cpre.native.function import native
from cpre.native.intrinsics import (
    LANES,
    Lanes,
    atomic_add,
    atomic_read,
    atomic_write,
    bits_of,
    float_from,
    gather,
    has_wide_registers,
    keep,
    larger,
    largest_lane,
    load,
    parse_float,
    prefetch,
    spread,
    store,
    total,
    yield_core,
)
from cpre.native.record import Record

__all__ = [
    "LANES",
    "Lanes",
    "Record",
    "atomic_add",
    "atomic_read",
    "atomic_write",
    "bits_of",
    "float_from",
    "gather",
    "has_wide_registers",
    "keep",
    "larger",
    "largest_lane",
    "load",
    "native",
    "parse_float",
    "prefetch",
    "spread",
    "store",
    "total",
    "yield_core",
]
