"""The memory of this process."""

import ctypes
import resource
import sys
from pathlib import Path

_LIBC = ctypes.CDLL(None)


def resident_bytes() -> int:
    try:
        return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()
    except OSError:
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        return peak if sys.platform == "darwin" else peak * 1024


def give_back_freed_memory() -> None:
    """glibc keeps what a burst of frames once needed, and the process would never shrink again."""
    if hasattr(_LIBC, "malloc_trim"):
        _LIBC.malloc_trim(0)
