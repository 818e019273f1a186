"""Why a run ends, and the clock that ends it from outside."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:  # the clock starts before numpy is loaded
    from cpre.arrays import Mask

Status = Literal["optimal", "failed", "infeasible", "unbounded", "limit", "stalled", "interrupted"]


class Stop(Exception):
    """Ends a method. Only the driver may give the status `optimal`, and `infeasible` and `unbounded` are claims
    that stand only if evidence is found.
    """

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(status, message)
        self.status, self.message = status, message


class LostWorker(Stop):
    """A worker died, and the method's objects with it."""


class WeakPenalties(Stop):
    """An end that larger first penalties might avoid."""


class IpoptEnded(Stop):
    """By itself. If it converged, the status is `stalled`, since the optimality test did not end it."""


class UnsatisfiedRows(Stop):
    """A block cannot satisfy these local constraints, which might do better as global ones."""

    def __init__(self, status: Status, message: str, rows: "Mask") -> None:
        super().__init__(status, message)
        self.rows = rows


class Clock:
    """The run's time since `started`, a `time.monotonic` reading, and what it was spent on."""

    def __init__(self, started: float | None = None) -> None:
        self.started = time.monotonic() if started is None else started
        self.limit: float | None = None
        self.interrupted = False
        self.phases: defaultdict[str, float] = defaultdict(float)
        self._current: tuple[str | None, float] = None, self.started

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        return float("inf") if self.limit is None else self.limit - self.elapsed

    @property
    def expired(self) -> bool:
        return self.interrupted or self.remaining <= 0

    def check(self) -> None:
        if self.interrupted:
            raise Stop("interrupted", "Interrupted by a signal.")
        if self.remaining <= 0:
            raise Stop("limit", f"The time limit of {self.limit:g} s was reached.")

    def spent_on(self, name: str) -> float:
        """With the time so far, if that phase is under way."""
        current, since = self._current
        return self.phases[name] + (time.monotonic() - since if current == name else 0.0)

    def _switch(self, name: str | None) -> None:
        (current, since), now = self._current, time.monotonic()
        if current is not None:
            self.phases[current] += now - since
        self._current = name, now

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Book the time under this name, less that of phases inside it."""
        outer = self._current[0]
        self._switch(name)
        try:
            yield
        finally:
            self._switch(outer)
