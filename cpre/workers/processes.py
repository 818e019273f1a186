"""Workers as child processes."""

import signal
import socket
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress

from cpre.workers.channel import Channels
from cpre.workers.host import signal_name, usable_cores
from cpre.workers.interface import WorkerLost
from cpre.workers.starting import Copy, Forked, ForkServer, Interpreter
from cpre.workers.transport import SPIN_SECONDS, Transport


def _cause_of_death(code: int | None) -> str:
    if code is None:
        return "closed its connection"
    if code == -signal.SIGKILL:
        return "was ended by SIGKILL, perhaps for lack of memory"
    return f"was ended by {signal_name(-code)}" if code < 0 else f"exited with code {code}"


class Children(Channels, Transport):
    def __init__(self, preload: Sequence[str]) -> None:
        super().__init__()
        self.capacity, self._preload = usable_cores(), preload
        self._children: dict[int, Interpreter | Forked] = {}
        self._joined: set[tuple[int, int]] = set()
        self._server: ForkServer | None = None

    def fork_server_now(self) -> None:
        """From this process, which spares it the imports."""
        with suppress(OSError):
            self._server = ForkServer(Copy(self._preload))

    def start(self, count: int) -> int:
        missing = range(len(self._children) + 1, count)
        for worker in missing:
            self.spin_seconds = SPIN_SECONDS if count <= self.capacity else 0.0
            try:
                self._children[worker] = child = self._new_child(len(missing) > 1)
            except OSError:  # out of processes, descriptors or memory: fewer workers give the same answer
                return worker
            self.add(worker, child.connection)
        return count

    def _new_child(self, is_one_of_several: bool) -> Interpreter | Forked:
        """Other systems' libraries do not survive a fork. A server that has died is not replaced."""
        if self._server is None and is_one_of_several and sys.platform == "linux":
            self._server = ForkServer(Interpreter("forking", list(self._preload)))
        if self._server is not None:
            with suppress(ConnectionError):
                return Forked(self._server, self.spin_seconds)
        return Interpreter("child", list(self._preload), self.spin_seconds)

    def join(self, pairs: Iterable[tuple[int, int]]) -> None:
        for pair in pairs:
            if pair[0] and pair not in self._joined:
                for worker, other, connection in zip(pair, reversed(pair), socket.socketpair(), strict=True):
                    with connection:
                        self.channels[worker].introduce(other, connection)
                self._joined.add(pair)

    def lose(self, worker: int) -> None:
        raise WorkerLost(f"worker {worker} {_cause_of_death(self._children[worker].exit_code())}.")

    def abandon(self) -> None:
        """End them all, since any may be waiting for another. The next `start` replaces them."""
        ended, self._children, self._joined = self._children, {}, set()
        for child in ended.values():
            child.kill()
        for worker, child in ended.items():
            self.remove(worker)
            child.reap()

    def close(self) -> None:
        self.abandon()
        if self._server is not None:
            self._server.close()
            self._server = None
