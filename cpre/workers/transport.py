"""What a back end supplies: a way to start workers and to move bytes. Scheduling is the pool's."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import Any

Frames = list[Any]  # one message: flat buffers of bytes

# Waking a sleeping core takes longer than many calls do, so a worker with a core of its own polls this long first.
# It yields between polls: on a busy machine the worker that it waits for may be on the same core.
SPIN_SECONDS = 0.002


class Transport(ABC):
    """Reaches workers 1, 2, ... from worker 0."""

    capacity: int

    @abstractmethod
    def start(self, count: int) -> int:
        """Start workers up to `count`, this one included, without waiting for them. Returns how many it reached."""

    @abstractmethod
    def send(self, worker: int, frames: Frames) -> None:
        """The frames must stay unchanged until the worker has answered."""

    @abstractmethod
    def receive(self) -> tuple[int, Frames]:
        """The next message from any worker. Raises WorkerLost, or Breakdown for a worker that cannot be replaced."""

    @abstractmethod
    def abandon(self, workers: Collection[int]) -> None:
        """These workers owe answers that will never be read."""
