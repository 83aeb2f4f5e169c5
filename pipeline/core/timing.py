"""Averages, pauses and steps in stream time."""

import math


def smoothing_weight(seconds: float, time_constant: float) -> float:
    """The weight, in an exponential average, of a reading that stands for this much time."""
    return -math.expm1(-max(seconds, 0.0) / time_constant)


class Stopwatch:
    """The time from each reading to the next."""

    def __init__(self) -> None:
        self._last = math.inf

    def lap(self, time: float) -> float:
        """0 for the first reading."""
        seconds, self._last = max(time - self._last, 0.0), time
        return seconds


class Backoff:
    """Lets something costly be tried again after ever longer waits, in seconds."""

    def __init__(self, first_wait: float, longest_wait: float) -> None:
        self._first_wait, self._longest_wait = first_wait, longest_wait
        self.reset()

    def reset(self) -> None:
        self._wait, self._next = self._first_wait, -math.inf

    def is_due(self, time: float) -> bool:
        if time < self._next:
            return False
        self._next, self._wait = time + self._wait, min(1.6 * self._wait, self._longest_wait)
        return True
