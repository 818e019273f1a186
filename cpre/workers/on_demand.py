"""Child processes whose modules are loaded with the first child. Importing them is a twentieth of a small solve."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from cpre.workers.host import usable_cores
from cpre.workers.transport import Frames, Transport

if TYPE_CHECKING:
    from cpre.workers.processes import Children


class ChildrenOnDemand(Transport):
    def __init__(self, preload: Sequence[str]) -> None:
        self.capacity, self._preload, self._is_alone = usable_cores(), preload, True

    @cached_property
    def _children(self) -> "Children":
        from cpre.workers.processes import Children

        self._is_alone = False
        return Children(self._preload)

    def fork_server_now(self) -> None:
        self._children.fork_server_now()

    def start(self, count: int) -> int:
        return 1 if count == 1 and self._is_alone else self._children.start(count)

    def join(self, pairs: Iterable[tuple[int, int]]) -> None:
        if not self._is_alone:
            self._children.join(pairs)

    def send(self, worker: int, frames: Frames) -> None:
        self._children.send(worker, frames)

    def receive(self, worker: int | None) -> tuple[int, Frames]:
        return self._children.receive(worker)

    def abandon(self) -> None:
        self._children.abandon()

    def close(self) -> None:
        if not self._is_alone:
            self._children.close()
