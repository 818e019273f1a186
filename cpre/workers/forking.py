"""A process that forks workers, on Linux. It holds the imports, but no model and no thread, so that is safe.

It is sent a number, a socket and a lifeline for each worker, and reports the number and exit code of each that ends.
"""

import os
import select
import signal
import socket
import struct
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from cpre.workers.channel import NO_SIGNAL
from cpre.workers.child import work
from cpre.workers.host import ignore_interrupts, tune_process
from cpre.workers.serving import import_ahead

ORDER, REPORT = struct.Struct("qd"), struct.Struct("qq")  # an order also says how long the worker polls
READY = -1  # in place of a number, before the first fork


def main(descriptor: int, preload: Sequence[str]) -> NoReturn:
    ignore_interrupts()
    tune_process()
    import_ahead(["numpy", *preload])
    control, numbers = socket.socket(fileno=descriptor), dict[int, int]()
    woken, waking = os.pipe2(os.O_NONBLOCK)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    signal.set_wakeup_fd(waking, warn_on_full_buffer=False)
    poller = select.poll()
    for watched in (descriptor, woken):
        poller.register(watched, select.POLLIN)
    with suppress(OSError):  # the parent has gone, or the system has no process to spare
        control.sendall(REPORT.pack(READY, 0), NO_SIGNAL)
        while True:
            if poller.poll()[0][0] == woken:
                os.read(woken, 4096)
                _report_deaths(control, numbers)
                continue
            order, descriptors, _, _ = socket.recv_fds(control, ORDER.size, 2)
            if len(descriptors) < 2:
                break
            number, spin_seconds = ORDER.unpack(order)
            if not (process := os.fork()):
                _become_worker(descriptors[0], descriptors[1], spin_seconds, [control.detach(), woken, waking])
            numbers[process] = number
            for each in descriptors:
                os.close(each)
    os._exit(0)


def _become_worker(connection: int, lifeline: int, spin_seconds: float, unused: list[int]) -> NoReturn:
    try:
        os.setpgid(0, 0)
        signal.set_wakeup_fd(-1)
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        os.dup2(lifeline, 0)
        for descriptor in (lifeline, *unused):
            os.close(descriptor)
        work(connection, (), spin_seconds)
    finally:
        os._exit(1)


def _report_deaths(control: socket.socket, numbers: dict[int, int]) -> None:
    while numbers and (ended := os.waitpid(-1, os.WNOHANG))[0]:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(ended[0], signal.SIGKILL)  # any outside solver that it ran
        control.sendall(REPORT.pack(numbers.pop(ended[0]), os.waitstatus_to_exitcode(ended[1])), NO_SIGNAL)
