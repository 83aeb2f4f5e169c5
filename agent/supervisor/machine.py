"""What the machine allows this process."""

import math
import os
import resource
from contextlib import suppress
from pathlib import Path

_MOST_DESCRIPTORS = 65536


def usable_cpus(quota_file: Path = Path("/sys/fs/cgroup/cpu.max")) -> int:
    """A container sees all of its host's cores, whatever its quota."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = quota_file.read_text().split()
        count = min(count, math.ceil(int(quota) / int(period)))
    return max(count, 1)


def raise_descriptor_limit() -> None:
    """The usual soft limit of 1,024 is a few hundred cameras over UDP."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _MOST_DESCRIPTORS if hard == resource.RLIM_INFINITY else min(hard, _MOST_DESCRIPTORS)
    if soft != resource.RLIM_INFINITY and soft < wanted:
        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
