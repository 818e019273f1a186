"""What a solving process asks of the operating system: cores, threads and signals."""

import ctypes
import math
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress

from cpre.workers.heap import keep_freed_memory

# Parallel work is by block. More BLAS threads would compete with the workers, and sum in another order.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
INTERRUPTS = (signal.SIGINT, signal.SIGTERM)
CRASHES = (signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGFPE, signal.SIGILL)
LAST_WORDS_SECONDS = 20

_is_tuned = False
_crash_handlers: list[object] = []  # the C library holds only their addresses


def usable_cores() -> int:
    """The cores that this process may run on, within its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError), open("/sys/fs/cgroup/cpu.max") as file:
        quota, period = map(int, file.read().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


def tune_process() -> None:
    """Use one BLAS thread, and keep freed memory. Call it before numpy is imported, in a process that is cpre's own."""
    global _is_tuned
    _is_tuned = True
    os.environ.update(ONE_THREAD)
    keep_freed_memory()


def is_own_process() -> bool:
    """As opposed to a user's program that calls cpre."""
    return _is_tuned


def can_fork_workers() -> bool:
    """Other systems' libraries do not survive a fork, and a copy would keep the BLAS threads that the user set."""
    return _is_tuned and sys.platform == "linux" and ONE_THREAD.items() <= os.environ.items()


def ignore_interrupts() -> None:
    """Launchers and schedulers signal every process, but the first worker needs the others to gather its point."""
    for number in INTERRUPTS:
        signal.signal(number, signal.SIG_IGN)


def signal_name(number: int) -> str:
    with suppress(ValueError):
        return signal.Signals(number).name
    return f"signal {number}"


def on_native_crash(last_words: Callable[[str], object]) -> None:
    """When native code crashes, call this with the signal's name on the crashed thread, and end the process.

    A Python signal handler would not do: it runs only once the faulting instruction has been passed.
    The heap may be damaged, so an alarm ends last words that hang.
    """

    def handle(number: int) -> None:
        try:
            signal.alarm(LAST_WORDS_SECONDS + 1)
            last_words(signal_name(number))
        finally:
            os._exit(1)

    _crash_handlers.append(handler := ctypes.CFUNCTYPE(None, ctypes.c_int)(handle))
    for number in CRASHES:
        ctypes.CDLL(None).signal(number, handler)
