"""What the machine allows this process."""

import resource
from contextlib import suppress

_MOST_DESCRIPTORS = 65536


def raise_descriptor_limit() -> None:
    """The usual soft limit of 1,024 is a few hundred cameras over UDP."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _MOST_DESCRIPTORS if hard == resource.RLIM_INFINITY else min(hard, _MOST_DESCRIPTORS)
    if soft != resource.RLIM_INFINITY and soft < wanted:
        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
