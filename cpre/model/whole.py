"""Sums and extremes over the whole model, for code that may be given only a piece of it."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from cpre.arrays import Floats, Indices, Mask, largest, lower_median

Value = TypeVar("Value")
Array = TypeVar("Array", bound=NDArray[Any])


class NeedsWholeModel(Exception):
    """The pieces came to a step that they cannot take. The first worker then does all the steps on the whole model."""


class JointProperty(Generic[Value]):
    """A cached property that may wait for other pieces. Python 3.11's would hold a lock on all instances meanwhile."""

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self.compute = compute

    def __get__(self, instance: Any, owner: type | None = None) -> Value:
        if instance is None:
            return cast(Value, self)
        value = vars(instance)[self.compute.__name__] = self.compute(instance)
        return value


class Whole:
    """This is the case of one piece. `cpre.pieces` has that of several, which must all make the same calls in turn.

    Pieces have some variables and rows in common, and agree on their values. Each entry is one piece's own.
    """

    own_variables = own_rows = slice(None)
    variable_numbers: Indices = np.empty(0, np.int32)  # in the whole model, if they are not the piece's

    def require(self) -> None:
        """Raises NeedsWholeModel in a piece."""

    def combined(self, value: Value, operation: Callable[[Any, Any], Any]) -> Value:
        """Of one value from each piece."""
        return value

    def by_variable(self, parts: Array, operation: np.ufunc = np.add) -> Array:
        """In place, from each piece's part of each variable's value."""
        return parts

    def by_row(self, parts: Array, operation: np.ufunc = np.add) -> Array:
        return parts

    def by_group(self, groups: Indices, parts: Sequence[Floats], operations: Sequence[np.ufunc]) -> None:
        """In place, for groups of variables and then rows. Pieces' groups that have an entry in common are one."""

    def lower_median(self, own: Floats) -> float:
        """Of values that are not negative."""
        return lower_median(own)

    def total(self, own: float) -> float:
        return self.combined(own, np.add)

    def largest(self, values: Floats) -> float:
        return self.combined(largest(values), np.maximum)

    def share_of_variables(self, mask: Mask) -> float:
        own = mask[self.own_variables]
        count, size = self.combined(np.array([np.count_nonzero(own), len(own)]), np.add).tolist()
        return count / max(size, 1)

    def any(self, mask: Mask | bool) -> bool:
        return bool(self.combined(np.any(mask), np.logical_or))


WHOLE = Whole()
