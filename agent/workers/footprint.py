"""The memory of this process."""

import ctypes

import psutil

_LIBC = ctypes.CDLL(None)


def resident_bytes() -> int:
    return int(psutil.Process().memory_info().rss)


def give_back_freed_memory() -> None:
    """glibc keeps what a burst of frames once needed, and the process would never shrink again."""
    if hasattr(_LIBC, "malloc_trim"):
        _LIBC.malloc_trim(0)
