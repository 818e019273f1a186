"""Operations that exist only inside native functions. The translator knows them by name."""

from typing import Protocol

from cpre.arrays import Bytes, Floats, Integers

LANES = 8  # on every processor, so that layouts and the order of sums do not depend on it


class Lanes(Protocol):
    """`LANES` floats in one or more vector registers. A product and a sum may be fused, and then round only once."""

    def __add__(self, other: "Lanes", /) -> "Lanes": ...
    def __sub__(self, other: "Lanes", /) -> "Lanes": ...
    def __mul__(self, other: "Lanes", /) -> "Lanes": ...


_NATIVE_ONLY = "this operation exists only inside a native function"


def load(values: Floats, start: int) -> Lanes:
    raise TypeError(_NATIVE_ONLY)


def gather(values: Floats, start: int, distance: int, picks: int) -> Lanes:
    """Byte i of `picks` chooses lane i among the 2 * LANES of `load` at `start` and at `start + distance`."""
    raise TypeError(_NATIVE_ONLY)


def store(values: Floats, start: int, lanes: Lanes) -> None:
    raise TypeError(_NATIVE_ONLY)


def spread(value: float) -> Lanes:
    """The value in every lane."""
    raise TypeError(_NATIVE_ONLY)


def total(lanes: Lanes) -> float:
    raise TypeError(_NATIVE_ONLY)


def keep(lanes: Lanes, bits: int) -> Lanes:
    """Zero in lane i unless bit i is set."""
    raise TypeError(_NATIVE_ONLY)


def larger(held: Lanes, other: Lanes) -> Lanes:
    """`max(held, abs(other))` in each lane."""
    raise TypeError(_NATIVE_ONLY)


def largest_lane(lanes: Lanes) -> float:
    """No lane may be NaN."""
    raise TypeError(_NATIVE_ONLY)


def prefetch(values: Floats, index: int) -> None:
    """Ask for this entry to be brought into the cache. The index may lie outside the array."""
    raise TypeError(_NATIVE_ONLY)


def has_wide_registers() -> bool:
    """Whether one register holds all the lanes. It is a constant."""
    raise TypeError(_NATIVE_ONLY)


def atomic_read(values: Integers, index: int) -> int:
    """All threads see the atomic operations in one order, and with each what its thread wrote before."""
    raise TypeError(_NATIVE_ONLY)


def atomic_write(values: Integers, index: int, value: int) -> None:
    raise TypeError(_NATIVE_ONLY)


def atomic_add(values: Integers, index: int, change: int) -> int:
    """Returns the value before the change."""
    raise TypeError(_NATIVE_ONLY)


def yield_core() -> None:
    """Let another thread run, if one is ready to."""
    raise TypeError(_NATIVE_ONLY)


def bits_of(value: float) -> int:
    raise TypeError(_NATIVE_ONLY)


def float_from(bits: int) -> float:
    raise TypeError(_NATIVE_ONLY)


def call_address(address: int, words: Integers) -> float:
    """Call the C function `double f(void *)` at this address."""
    raise TypeError(_NATIVE_ONLY)


def parse_float(text: Bytes) -> float:
    """C's `strtod` in the C locale. A byte that cannot continue the number must follow it within the buffer."""
    raise TypeError(_NATIVE_ONLY)
