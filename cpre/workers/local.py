"""One worker: this process."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from cpre.workers.interface import Arguments, Group, Workers


class LocalWorkers(Workers):
    def __init__(self) -> None:
        self.seconds = 0.0

    @property
    def capacity(self) -> int:
        return 1

    def use(self, count: int) -> None:
        pass

    def place(self, factory: Callable[..., Any], arguments: Sequence[Arguments]) -> Group:
        return LocalGroup(self, [factory(*each) for each in arguments])

    def clear(self) -> None:
        pass

    def busy_seconds(self) -> list[float]:
        return [self.seconds]


class LocalGroup(Group):
    def __init__(self, workers: LocalWorkers, objects: list[Any]) -> None:
        self.workers, self.objects = workers, objects

    def __len__(self) -> int:
        return len(self.objects)

    def call_each(self, method: str, arguments: Sequence[Arguments | None]) -> list[Any]:
        start = time.perf_counter()
        pairs = zip(self.objects, arguments, strict=True)
        results = [None if each is None else getattr(held, method)(*each) for held, each in pairs]
        self.workers.seconds += time.perf_counter() - start
        return results
