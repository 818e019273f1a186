"""Threads that poll in native code between calls, and sleep only after a longer pause.

Waking a sleeping core can take as long as a solve. On a busy host it also takes the caller's core away for a time.
"""

import _thread
import atexit
import os
import time
from _queue import Empty, SimpleQueue  # `queue` would import more
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from cpre.arrays import Integers
from cpre.native import atomic_add, atomic_read, atomic_write, native, yield_core
from cpre.native.function import prepared_call
from cpre.native.intrinsics import call_address
from cpre.subsolvers.factorisation.team import _wait_for_zero

POLLS = 100_000  # some tens of milliseconds, which spans the rest of an iteration
IDLE_SECONDS = 2.0  # after which a helper ends, so that none stays behind in a user's program
# Each thread has a row of numbers: whether its call is untaken and undone, how long it polls, and the call.
UNTAKEN, UNDONE, PATIENCE, ENTRY, WORDS = range(5)
ROW, MOST_THREADS = 32, 256


class Helpers:
    """A helper that comes late is turned away, so the work must be such that the calling thread can do it all."""

    def __init__(self) -> None:
        self._reset()
        os.register_at_fork(after_in_child=self._reset)
        atexit.register(self._stop_polling)

    def _reset(self) -> None:
        self._rows, self._in_use = np.zeros((MOST_THREADS, ROW), np.int64), _thread.allocate_lock()
        self.alarms: dict[int, SimpleQueue[None]] = {}  # of each thread that exists
        self._polling: set[int] = set()

    def run_together(self, work: Callable[..., None], arguments: Sequence[tuple[Any, ...]], lingers: bool) -> None:
        """One call of a native function here, and each other in a helper, which polls on if it `lingers`."""
        if not self._in_use.acquire(blocking=False):  # by another thread's solve
            work(*arguments[0])
            return
        try:
            rows = self._rows[: len(arguments)]
            for number, (row, each) in enumerate(zip(rows, arguments, strict=False)):
                entry, words = prepared_call(work, each)
                row[PATIENCE], row[ENTRY] = POLLS * lingers, entry
                row[WORDS : WORDS + len(words) // 8] = np.frombuffer(words, np.int64)
                if number and number not in self._polling:
                    self._wake(number)
            lead(rows.reshape(-1))
        finally:
            self._in_use.release()

    def _wake(self, number: int) -> None:
        if (alarm := self.alarms.get(number)) is not None:
            alarm.put(None)
            return
        self.alarms[number] = SimpleQueue()
        try:
            _thread.start_new_thread(self._serve, (number,))  # `threading` would wait for it to start
        except RuntimeError:  # out of threads
            del self.alarms[number]

    def _serve(self, number: int) -> None:
        with suppress(Empty):
            while True:
                self._polling.add(number)
                follow(self._rows[number])
                self._polling.remove(number)
                self.alarms[number].get(timeout=IDLE_SECONDS)
        del self.alarms[number]

    def _stop_polling(self) -> None:
        """The interpreter's clean-up may unmap the code that they run."""
        self._rows[:, PATIENCE], deadline = 0, time.monotonic() + IDLE_SECONDS
        while self._polling and time.monotonic() < deadline:
            time.sleep(1e-4)


@native
def lead(rows: Integers) -> None:
    for start in range(ROW, len(rows), ROW):
        atomic_write(rows, start + UNDONE, 1)
        atomic_write(rows, start + UNTAKEN, 1)
    call_address(rows[ENTRY], rows[WORDS:])
    for start in range(ROW, len(rows), ROW):
        if atomic_add(rows, start + UNTAKEN, -1) <= 0:
            _wait_for_zero(rows, start + UNDONE)


@native
def follow(row: Integers) -> None:
    polls = 0
    while polls <= atomic_read(row, PATIENCE):
        polls += 1
        if atomic_read(row, UNTAKEN) > 0 and atomic_add(row, UNTAKEN, -1) > 0:
            call_address(row[ENTRY], row[WORDS:])
            atomic_write(row, UNDONE, 0)
            polls = 0
        else:
            yield_core()


HELPERS = Helpers()
