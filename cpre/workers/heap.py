"""The C library's heap, set for large arrays that come and go. Only glibc has these settings."""

import ctypes
import mmap
import os
import resource
import sys
import threading
from contextlib import suppress
from functools import cache

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_MMAP_MAX = -1, -3, -4  # from glibc's malloc.h
USUAL_MAPPINGS = 65536  # its default for M_MMAP_MAX
LARGEST_HEAP_BLOCK = 32 << 20  # the most that it accepts
RESERVE_BYTES, SMALL_RESERVE_BYTES = 2000 << 20, 300 << 20  # glibc takes its settings as 32-bit numbers
MOST_PAGED_AHEAD = 256 << 20
PAGING_STEP = 4 << 20


@cache
def _glibc() -> ctypes.CDLL | None:
    if sys.platform != "linux" or not hasattr(libc := ctypes.PyDLL(None), "malloc_trim"):
        return None
    libc.malloc.restype = libc.realloc.restype = ctypes.c_void_p
    libc.malloc.argtypes = libc.malloc_trim.argtypes = [ctypes.c_size_t]
    libc.realloc.argtypes = [ctypes.c_void_p, ctypes.c_size_t]
    libc.madvise.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int]
    libc.free.argtypes = [ctypes.c_void_p]
    return libc


def keep_freed_memory() -> None:
    """By default glibc returns large arrays to the system, and each temporary then pays for fresh pages.

    The heap also gets a reserve of untouched addresses, to be paged in 2 MB at a time. Small pages cost a tenth of a
    large run. Arrays that do not fit there are mapped and returned as usual.
    """
    if libc := _glibc():
        reserve = RESERVE_BYTES if _addresses_are_free() else SMALL_RESERVE_BYTES
        libc.mallopt(M_MMAP_THRESHOLD, LARGEST_HEAP_BLOCK)
        libc.mallopt(M_TRIM_THRESHOLD, reserve + LARGEST_HEAP_BLOCK)
        libc.mallopt(M_MMAP_MAX, 0)
        if block := libc.malloc(reserve):
            libc.madvise(block & -mmap.PAGESIZE, reserve, mmap.MADV_HUGEPAGE)
            libc.free(block)
        libc.mallopt(M_MMAP_MAX, USUAL_MAPPINGS)


def _addresses_are_free() -> bool:
    """Some clusters count untouched addresses as memory: by a limit on each process, or by strict overcommit."""
    limits = {resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)}
    if limits != {resource.RLIM_INFINITY}:
        return False
    with suppress(OSError), open("/proc/sys/vm/overcommit_memory", "rb") as mode:
        return mode.read(1) != b"2" and os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE > 2 * RESERVE_BYTES
    return False


def page_in_ahead(size: int) -> None:
    """Have a thread touch this much of the kept heap. In a virtual machine, fresh memory can cost 2 ms a megabyte."""

    def touch(libc: ctypes.CDLL, block: int) -> None:
        """From the end, since glibc shrinks a block in place: each part can then be used as soon as it is ready."""
        for start in range(size - PAGING_STEP, 0, -PAGING_STEP):
            ctypes.memset(block + start, 0, PAGING_STEP)
            block = libc.realloc(block, start) or block  # a preloaded allocator, such as jemalloc, may move it
        libc.free(block)

    size = min(size, MOST_PAGED_AHEAD)
    if (libc := _glibc()) and (block := libc.malloc(size)):
        try:
            threading.Thread(target=touch, args=(libc, block), daemon=True).start()
        except RuntimeError:  # the system has no thread to spare
            libc.free(block)


def release_freed_memory() -> None:
    if libc := _glibc():
        libc.malloc_trim(0)
