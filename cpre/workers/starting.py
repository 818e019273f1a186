"""Ways to start a child: a fresh interpreter, or a fork server and its forks. The caller's script never runs again."""

import fcntl
import os
import select
import signal
import socket
import sys
import warnings
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from itertools import count
from typing import Any, NoReturn

from cpre.workers import forking
from cpre.workers.channel import send_descriptors
from cpre.workers.forking import ORDER, READY, REPORT
from cpre.workers.heap import release_freed_memory
from cpre.workers.host import CRASHES

EXIT_SECONDS = 2  # for a child that has closed its socket
# The package is loaded from its place, since this process may have found it in the current folder.
BOOT = """\
import sys
sys.path[:] = {path!r}
from importlib.util import module_from_spec, spec_from_file_location
spec = spec_from_file_location("cpre", {package!r})
sys.modules["cpre"] = module_from_spec(spec)
spec.loader.exec_module(sys.modules["cpre"])
from cpre.precompiled import Precompiled
Precompiled().install()
from cpre.workers.{module} import main
main(*{arguments!r})
"""


class Interpreter:
    """Runs `main` of a module of this package, with the other end of `connection` and these arguments."""

    def __init__(self, module: str, *arguments: Any) -> None:
        import subprocess

        self.connection, theirs = socket.socketpair()
        with theirs:
            boot = BOOT.format(
                path=[entry for entry in sys.path if isinstance(entry, str) and os.path.isabs(entry)],
                package=sys.modules["cpre"].__file__,
                module=module,
                arguments=(theirs.fileno(), *arguments),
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
                self.connection.close()
                raise

    def exit_code(self) -> int | None:
        from subprocess import TimeoutExpired

        with suppress(TimeoutExpired):
            return self.process.wait(EXIT_SECONDS)
        return None

    def kill(self) -> None:
        _kill_group(self.process.pid)

    def reap(self) -> None:
        self.process.communicate()


class Copy:
    """This process, forked to be the fork server. Its other threads must hold no lock, and it no model."""

    def __init__(self, preload: Sequence[str]) -> None:
        self.connection, theirs = socket.socketpair()
        with theirs, warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # about those threads
            try:
                self._process = os.fork()
            except OSError:
                self.connection.close()
                raise
            if not self._process:
                _become_server(self.connection.detach(), theirs.fileno(), preload)
        with suppress(OSError):
            os.setpgid(self._process, 0)  # in both processes, so that it holds whichever runs first

    def kill(self) -> None:
        _kill_group(self._process)

    def reap(self) -> None:
        with suppress(ChildProcessError):  # an ignored SIGCHLD is inherited, and leaves nothing to wait for
            os.waitpid(self._process, 0)


def _become_server(parents_end: int, descriptor: int, preload: Sequence[str]) -> NoReturn:
    """First drop what a fresh interpreter would not have."""
    try:
        release_freed_memory()  # the parent would have to copy each of these pages to use it
        os.close(parents_end)
        os.setpgid(0, 0)
        signal.set_wakeup_fd(-1)
        for number in CRASHES:
            signal.signal(number, signal.SIG_DFL)
        descriptor = fcntl.fcntl(descriptor, fcntl.F_DUPFD, 3)  # the command may have had no standard streams
        nothing = os.open(os.devnull, os.O_RDWR)
        for stream in (0, 1):
            os.dup2(nothing, stream)
        for other in set(map(int, os.listdir("/proc/self/fd"))) - {0, 1, 2, descriptor}:
            with suppress(OSError):  # that of the listing itself is closed already
                os.close(other)
        forking.main(descriptor, preload)
    finally:
        os._exit(1)


def _kill_group(leader: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


class ForkServer:
    def __init__(self, process: Interpreter | Copy) -> None:
        self._process, self.connection = process, process.connection
        self.numbers, self._codes = count(), dict[int, int]()
        self._poller = select.poll()
        self._poller.register(self.connection, select.POLLIN)

    @property
    def has_forked(self) -> bool:
        return self.code_of(READY, 0) is not None

    def code_of(self, number: int, seconds: float) -> int | None:
        """None if that worker has not ended in time, or the server has."""
        with suppress(ConnectionError):
            while number not in self._codes and self._poller.poll(1000 * seconds):
                if not (report := self.connection.recv(REPORT.size, socket.MSG_WAITALL)):
                    break
                self._codes.update([REPORT.unpack(report)])
        return self._codes.get(number)

    def close(self) -> None:
        self._process.kill()
        self._process.reap()
        self.connection.close()


class Forked:
    def __init__(self, server: ForkServer, spin_seconds: float) -> None:
        self._server, self._number = server, next(server.numbers)
        with ExitStack() as handed_on, ExitStack() as kept:
            self.connection, theirs = socket.socketpair()
            kept.enter_context(self.connection)
            handed_on.enter_context(theirs)
            lifeline, self._lifeline = os.pipe()
            kept.callback(os.close, self._lifeline)
            handed_on.callback(os.close, lifeline)
            send_descriptors(server.connection, ORDER.pack(self._number, spin_seconds), [theirs.fileno(), lifeline])
            kept.pop_all()

    def exit_code(self) -> int | None:
        return self._server.code_of(self._number, EXIT_SECONDS)

    def kill(self) -> None:
        os.close(self._lifeline)

    def reap(self) -> None:
        if self._server.has_forked:
            self.exit_code()
