"""Workers as child processes. Each is a fresh interpreter, so the caller's script is neither forked nor run again."""

import os
import select
import signal
import socket
import subprocess
import sys
from collections.abc import Collection, Sequence
from contextlib import suppress

from cpre.workers.channel import Channel, first_readable
from cpre.workers.host import signal_name, usable_cores
from cpre.workers.interface import WorkerLost
from cpre.workers.transport import SPIN_SECONDS, Frames, Transport

EXIT_SECONDS = 2  # for a child that has closed its socket
# The package is loaded from its place, since this process may have found it in the current folder.
BOOT = """\
import sys
sys.path[:] = {path!r}
from importlib.util import module_from_spec, spec_from_file_location
spec = spec_from_file_location("cpre", {package!r})
sys.modules["cpre"] = module_from_spec(spec)
spec.loader.exec_module(sys.modules["cpre"])
from cpre.workers.child import main
main(*{arguments!r})
"""


class Child:
    def __init__(self, preload: Sequence[str], spin_seconds: float) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            boot = BOOT.format(
                path=[entry for entry in sys.path if isinstance(entry, str) and os.path.isabs(entry)],
                package=sys.modules["cpre"].__file__,
                arguments=(theirs.fileno(), list(preload), spin_seconds),
            )
            try:
                self.process = subprocess.Popen(
                    [sys.executable, "-P", "-c", boot],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    pass_fds=[theirs.fileno()],
                    process_group=0,
                )
            except OSError:
                ours.close()
                raise
        self.channel, self.descriptor = Channel(ours), ours.fileno()

    def cause_of_death(self) -> str:
        try:
            code = self.process.wait(EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            return "closed its connection"
        if code == -signal.SIGKILL:
            return "was ended by SIGKILL, perhaps for lack of memory"
        return f"was ended by {signal_name(-code)}" if code < 0 else f"exited with code {code}"

    def kill(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)

    def reap(self) -> None:
        self.channel.close()
        self.process.communicate()


class Children(Transport):
    def __init__(self, preload: Sequence[str]) -> None:
        self.capacity, self._preload = usable_cores(), preload
        self._children: dict[int, Child] = {}
        self._workers: dict[int, int] = {}  # by descriptor
        self._poller = select.poll()
        self._spin_seconds = 0.0

    def start(self, count: int) -> int:
        for worker in range(1, count):
            if worker not in self._children:
                self._spin_seconds = SPIN_SECONDS if count <= self.capacity else 0.0
                try:
                    self._children[worker] = child = Child(self._preload, self._spin_seconds)
                except OSError:  # out of processes, descriptors or memory: fewer workers give the same answer
                    return worker
                self._workers[child.descriptor] = worker
                self._poller.register(child.descriptor, select.POLLIN)
        return count

    def send(self, worker: int, frames: Frames) -> None:
        self._children[worker].channel.post(frames)

    def receive(self) -> tuple[int, Frames]:
        worker = self._workers[first_readable(self._poller, self._spin_seconds)]
        try:
            return worker, self._children[worker].channel.receive()
        except EOFError:
            cause = self._children[worker].cause_of_death()
            self.abandon([worker])
            raise WorkerLost(f"worker {worker} {cause}.") from None

    def abandon(self, workers: Collection[int]) -> None:
        """End them. The next `start` replaces them."""
        ended = [self._children.pop(worker) for worker in workers if worker in self._children]
        for child in ended:
            child.kill()
        for child in ended:
            self._poller.unregister(child.descriptor)
            del self._workers[child.descriptor]
            child.reap()

    def close(self) -> None:
        self.abandon(list(self._children))
