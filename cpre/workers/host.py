"""What a solving process asks of the operating system: cores, threads, memory and signals."""

import ctypes
import math
import mmap
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress

# Parallel work is by block. More BLAS threads would compete with the workers, and sum in another order.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
INTERRUPTS = (signal.SIGINT, signal.SIGTERM)
CRASHES = (signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGFPE, signal.SIGILL)
LAST_WORDS_SECONDS = 20

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h
LARGEST_HEAP_BLOCK = 32 << 20  # the most that glibc accepts
KEPT_FREE_BYTES = 512 << 20
HUGE_BLOCK, HUGE_BLOCKS = 30 << 20, 10

_crash_handlers: list[object] = []  # the C library holds only their addresses


def usable_cores() -> int:
    """The cores that this process may run on, within its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError), open("/sys/fs/cgroup/cpu.max") as file:
        quota, period = map(int, file.read().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


def tune_process() -> None:
    """Use one BLAS thread, and keep freed memory. Call it before numpy is imported, in a process that is cpre's own.

    By default glibc returns large arrays to the system, and each temporary then pays for fresh pages.
    """
    os.environ.update(ONE_THREAD)
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        libc.mallopt(M_MMAP_THRESHOLD, LARGEST_HEAP_BLOCK)
        libc.mallopt(M_TRIM_THRESHOLD, KEPT_FREE_BYTES)
        _ask_for_huge_pages(libc)


def _ask_for_huge_pages(libc: ctypes.CDLL) -> None:
    """Grow the heap ahead, untouched, and have it paged in 2 MB at a time. Small pages cost a tenth of a large run."""
    libc.malloc.restype = ctypes.c_void_p
    blocks = [libc.malloc(HUGE_BLOCK) for _ in range(HUGE_BLOCKS)]
    for block in filter(None, blocks):
        libc.madvise(ctypes.c_void_p(block & -mmap.PAGESIZE), HUGE_BLOCK, mmap.MADV_HUGEPAGE)
    for block in blocks:
        libc.free(ctypes.c_void_p(block))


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
