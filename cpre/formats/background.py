"""Work for a second core. It gains where one side runs native code, which frees the interpreter."""

import _thread
from collections.abc import Callable
from contextlib import suppress
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Background(Generic[Value]):
    """Work that a thread does, unless its result is wanted before the system lets that thread begin."""

    def __init__(self, work: Callable[[], Value]) -> None:
        self._work, self._lock, self._results = work, _thread.allocate_lock(), list[Value]()
        with suppress(RuntimeError):  # out of threads
            _thread.start_new_thread(self._attempt, ())  # `threading` would wait for it to begin, for milliseconds

    def result(self) -> Value:
        with self._lock:
            if not self._results:
                self._results.append(self._work())
        return self._results[0]

    def _attempt(self) -> None:
        with suppress(Exception):  # it comes again when the result is wanted
            self.result()
