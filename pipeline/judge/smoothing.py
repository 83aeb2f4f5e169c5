"""Filters in stream time, which one wild frame cannot move."""

import math
from bisect import bisect_left, insort
from collections import deque
from collections.abc import Mapping

from rigwatch.pipeline.catalog.measures import MEASURES
from rigwatch.pipeline.core.timing import smoothing_weight

_MIN_SAMPLES = 3  # The fewest of which a median ignores one.
_TIME_CONSTANT = 0.5  # Seconds.


class RunningMedian:
    """The median of the last `seconds`, and of at least three samples however sparse they are."""

    def __init__(self, seconds: float = 1.0) -> None:
        self._seconds = seconds
        self._sorted: list[float] = []
        self.samples: deque[tuple[float, float]] = deque()

    def add(self, time: float, value: float) -> float:
        self.samples.append((time, value))
        insort(self._sorted, value)
        while len(self.samples) > _MIN_SAMPLES and self.samples[0][0] <= time - self._seconds:
            del self._sorted[bisect_left(self._sorted, self.samples.popleft()[1])]
        return self.value

    @property
    def value(self) -> float:
        return self._sorted[(len(self._sorted) - 1) // 2]


class Smoother:
    """A running median followed by an exponential average."""

    def __init__(self, time: float, value: float) -> None:
        self._median = RunningMedian()
        self.time = time
        self.value = self._median.add(time, value)

    def add(self, time: float, value: float) -> None:
        median = self._median.add(time, value)
        if len(self._median.samples) >= _MIN_SAMPLES:
            self.value += (median - self.value) * smoothing_weight(time - self.time, _TIME_CONSTANT)
        self.time = time


class SmoothedMeasures:
    """The present value of each measure of one subject."""

    def __init__(self) -> None:
        self._smoothers: dict[str, Smoother] = {}

    def update(self, time: float, measures: Mapping[str, float | None]) -> dict[str, float]:
        """Take new readings, and give back those that have a finite value."""
        finite = {}
        for name, value in measures.items():
            if value is None or not math.isfinite(value):
                self._smoothers.pop(name, None)
                continue
            finite[name] = value = float(value)
            if name in self._smoothers and (name not in MEASURES or MEASURES[name].smoothed):
                self._smoothers[name].add(time, value)
            else:
                self._smoothers[name] = Smoother(time, value)
        return finite

    def expire(self, before: float) -> None:
        self._smoothers = {name: each for name, each in self._smoothers.items() if each.time >= before}

    def values(self) -> dict[str, float]:
        return {name: smoother.value for name, smoother in self._smoothers.items()}
