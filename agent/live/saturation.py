"""Whether a reader ever gets to wait for its camera."""

import time
from collections.abc import Callable
from pathlib import Path

_WINDOW = 1.5
_SATURATED = 0.8
_RELIEF_SECONDS = 5.0


def _seconds_runnable() -> float:
    """How long this thread has run or, where the system tells, waited for a core."""
    try:
        running, queued, _ = Path("/proc/thread-self/schedstat").read_text().split()
    except (OSError, ValueError):
        return time.thread_time()
    return (int(running) + int(queued)) / 1e9


class Saturation:
    """A stream without timestamps, such as MJPEG, shows no lag: read too slowly, it seems a slow camera."""

    def __init__(self, runnable: Callable[[], float] = _seconds_runnable) -> None:
        self.episodes = 0
        self._runnable = runnable
        self._mark: tuple[float, float] | None = None
        self._relieved_until = 0.0

    def needs_relief(self, now: float, settled: bool) -> bool:
        """Ask on the reading thread. The burst with which a stream opens says nothing."""
        if now < self._relieved_until:
            return True
        if not settled:
            self._mark = None
        elif self._mark is None:
            self._mark = now, self._runnable()
        elif now - self._mark[0] >= _WINDOW:
            (began, before), self._mark = self._mark, None
            if self._runnable() - before > _SATURATED * (now - began):
                self._relieved_until = now + _RELIEF_SECONDS
                self.episodes += 1
        return now < self._relieved_until
