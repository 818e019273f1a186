"""What a back end supplies: a way to start workers and to move bytes. Scheduling is the pool's."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

Frames = list[Any]  # one message: flat buffers of bytes

# Waking a sleeping core takes longer than many calls do, and on a busy host it slows the core that wakes it.
# So a worker with a core of its own polls this long first, which spans most waits within a solve.
# It yields between polls: on a busy machine the worker that it waits for may be on the same core.
SPIN_SECONDS = 0.1


class Links(ABC):
    """One worker's way to the others."""

    @abstractmethod
    def send(self, worker: int, frames: Frames) -> None:
        """The frames must stay unchanged until the worker has read them."""

    @abstractmethod
    def receive(self, worker: int | None) -> tuple[int, Frames]:
        """The next message from this worker, or from any, and who sent it.

        The first worker gets WorkerLost when any other has died, or Breakdown if that cannot be replaced.
        The others get EOFError when they are to end.
        """


class Transport(Links):
    """The first worker's."""

    capacity: int

    @abstractmethod
    def start(self, count: int) -> int:
        """Start workers up to `count`, this one included, without waiting for them. Returns how many it reached."""

    def join(self, pairs: Iterable[tuple[int, int]]) -> None:
        """Let these pairs of workers reach each other, where not all can."""

    @abstractmethod
    def abandon(self) -> None:
        """Workers owe answers that will never be read."""
