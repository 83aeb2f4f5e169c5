"""When the costly measures fall due."""

import math

from rigwatch.pipeline.core.settings import DEFAULT_RATE, Rate

GOLDEN = (math.sqrt(5) - 1) / 2
_JITTER = 0.4
_SHORTEST_LAPSE = 5.0


class Pacer:
    """Picks frames at a rate in stream time, the same moments for every camera.

    The moments are uneven on purpose: an even beat would lock onto a steady vibration or the
    keyframes, and always see the same phase of them.
    """

    def __init__(self, rate: Rate) -> None:
        self.rate = rate
        self._slot: int | None = None
        self._last_due: float | None = None
        self._interval = 0.0

    def is_due(self, time: float) -> bool:
        rate = DEFAULT_RATE if self.rate == "auto" else self.rate
        if not isinstance(rate, str):
            slot = math.floor(time * rate)
            if time * rate - slot < _JITTER * (slot * GOLDEN % 1):
                slot -= 1
            if slot == self._slot:
                return False
            self._slot = slot
        self.take(time)
        return True

    def take(self, time: float) -> None:
        """The frame of this time is measured."""
        if self._last_due is not None:
            self._interval = max(time - self._last_due, 0.8 * self._interval)
        self._last_due = time

    def waited(self, time: float) -> float:
        return math.inf if self._last_due is None else time - self._last_due

    def interrupt(self) -> None:
        self._slot = self._last_due = None

    @property
    def lapse(self) -> float:
        """How long a reading stays good for."""
        return max(_SHORTEST_LAPSE, 3 * self._interval, 0 if isinstance(self.rate, str) else 3 / self.rate)
