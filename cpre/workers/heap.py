"""The C library's heap, set for large arrays that come and go. Only glibc has these settings."""

import ctypes
import mmap
import sys
import threading
from functools import cache

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_MMAP_MAX = -1, -3, -4  # from glibc's malloc.h
USUAL_MAPPINGS = 65536  # its default for M_MMAP_MAX
LARGEST_HEAP_BLOCK = 32 << 20  # the most that it accepts
KEPT_FREE_BYTES = 512 << 20
HUGE_PAGED_BYTES = 300 << 20
PAGING_STEP = 4 << 20


@cache
def _glibc() -> ctypes.CDLL | None:
    if sys.platform != "linux" or not hasattr(libc := ctypes.PyDLL(None), "malloc_trim"):
        return None
    libc.malloc.restype = ctypes.c_void_p
    libc.malloc.argtypes = libc.malloc_trim.argtypes = [ctypes.c_size_t]
    libc.realloc.argtypes = [ctypes.c_void_p, ctypes.c_size_t]
    libc.madvise.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int]
    libc.free.argtypes = [ctypes.c_void_p]
    return libc


def keep_freed_memory() -> None:
    """By default glibc returns large arrays to the system, and each temporary then pays for fresh pages.

    The heap also grows ahead, untouched, to be paged in 2 MB at a time. Small pages cost a tenth of a large run.
    """
    if libc := _glibc():
        libc.mallopt(M_MMAP_THRESHOLD, LARGEST_HEAP_BLOCK)
        libc.mallopt(M_TRIM_THRESHOLD, KEPT_FREE_BYTES)
        libc.mallopt(M_MMAP_MAX, 0)
        if block := libc.malloc(HUGE_PAGED_BYTES):
            libc.madvise(block & -mmap.PAGESIZE, HUGE_PAGED_BYTES, mmap.MADV_HUGEPAGE)
            libc.free(block)
        libc.mallopt(M_MMAP_MAX, USUAL_MAPPINGS)


def page_in_ahead(size: int) -> None:
    """Have a thread touch this much of the kept heap. In a virtual machine, fresh memory can cost 2 ms a megabyte."""

    def touch(libc: ctypes.CDLL, block: int) -> None:
        """From the end, since glibc shrinks a block in place: each part can then be used as soon as it is ready."""
        for start in range(size - PAGING_STEP, 0, -PAGING_STEP):
            ctypes.memset(block + start, 0, PAGING_STEP)
            libc.realloc(block, start)
        libc.free(block)

    size = min(size, HUGE_PAGED_BYTES - LARGEST_HEAP_BLOCK)
    if (libc := _glibc()) and (block := libc.malloc(size)):
        threading.Thread(target=touch, args=(libc, block), daemon=True).start()


def release_freed_memory() -> None:
    if libc := _glibc():
        libc.malloc_trim(0)
