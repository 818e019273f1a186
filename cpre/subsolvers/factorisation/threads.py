"""Threads that sleep between calls. Starting one would take a quarter as long as a solve with a factor of 10 MB."""

import _thread
import os
from _queue import Empty, SimpleQueue  # `queue` would import more
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

IDLE_SECONDS = 2.0  # after which a helper ends, so that none stays behind in a user's program


class Helpers:
    """A helper that comes late is turned away, so the work must be such that the calling thread can do it all."""

    def __init__(self) -> None:
        self._reset()
        os.register_at_fork(after_in_child=self._reset)

    def _reset(self) -> None:
        self._calls: SimpleQueue[tuple[Callable[..., None], tuple[Any, ...], _thread.LockType]] = SimpleQueue()
        self.count = 0

    def run_together(self, work: Callable[..., None], arguments: Sequence[tuple[Any, ...]]) -> None:
        """One call in this thread, and each other in a helper. Native code releases the interpreter lock."""
        with suppress(RuntimeError):  # out of threads
            while self.count < len(arguments) - 1:
                _thread.start_new_thread(self._serve, ())  # `threading` would wait for it to start
                self.count += 1
        calls = [(work, each, _thread.allocate_lock()) for each in arguments[1 : self.count + 1]]
        try:
            for call in calls:
                self._calls.put(call)
            work(*arguments[0])
        finally:
            for _, _, lock in calls:
                lock.acquire()  # for good, which turns away a helper that has not begun yet

    def _serve(self) -> None:
        try:
            with suppress(Empty):
                while True:
                    _help(*self._calls.get(timeout=IDLE_SECONDS))
        finally:
            self.count -= 1


def _help(work: Callable[..., None], arguments: tuple[Any, ...], lock: _thread.LockType) -> None:
    if lock.acquire(blocking=False):
        try:
            work(*arguments)
        finally:
            lock.release()


HELPERS = Helpers()
