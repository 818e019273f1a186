"""The objects of one worker, and what can be asked of them."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from cpre.workers.interface import Arguments


class Answer(NamedTuple):
    results: list[Any]
    error: Exception | None  # the first one
    seconds: float


class Holder:
    """A failing object does not stop the next, so that their states do not depend on how they are spread."""

    def __init__(self) -> None:
        self.groups: dict[int, list[Any]] = {}

    def place(self, group: int, factory: Callable[..., Any], arguments: Sequence[Arguments]) -> Answer:
        objects, error, seconds = _attempt(lambda _, each: factory(*each), arguments)
        if error is None:
            self.groups[group] = objects
        return Answer([None] * len(objects), error, seconds)

    def call(self, group: int, method: str, arguments: Sequence[Arguments | None]) -> Answer:
        objects = self.groups[group]
        return _attempt(lambda position, each: getattr(objects[position], method)(*each), arguments)

    def clear(self) -> None:
        self.groups.clear()


def _attempt(action: Callable[[int, Arguments], Any], arguments: Iterable[Arguments | None]) -> Answer:
    start, results, first_error = time.perf_counter(), [], None
    for position, each in enumerate(arguments):
        try:
            results.append(None if each is None else action(position, each))
        except Exception as error:
            results.append(None)
            first_error = first_error or error
    return Answer(results, first_error, time.perf_counter() - start)
