"""How much of the video is usable, and which parts are the best and the worst."""

import math
from functools import cached_property

import numpy as np

from rigwatch.pipeline.core.readings import Stretch

_MOST_BINS = 2048  # Bounds the memory.
_LISTED = 5  # Of the best stretches, and of the worst.
_SHORTEST_BINS = 2  # One alone is no stretch.
_USABLE_SHARE = 0.5
"""Of a bin's time, for the whole bin to count as usable."""
_SCORED_SHARE = 0.5
"""Of the fullest stretch's scored time: what another needs to be the best or the worst."""
_RECENT_SECONDS = 60.0  # Over which `usable` is taken.


class Stretches:
    """Sums in bins of a second, which are merged in pairs whenever the recording outgrows them."""

    def __init__(self) -> None:
        self._sums = np.zeros((_MOST_BINS, 3))
        """For each bin: the seconds that were scored, and their sums of quality and of being usable."""
        self._bin_seconds = 1.0
        self._origin: float | None = None
        self._end = 0.0
        self._recent = np.zeros(2)

    @property
    def usable(self) -> float | None:
        """The share of about the last minute that was usable."""
        return float(self._recent[1] / self._recent[0]) if self._recent[0] else None

    def add(self, time: float, seconds: float, quality: float, usable: bool) -> None:
        """Take a score that stands for the seconds up to this time."""
        if self._origin is None:
            self._origin = math.floor(time - seconds)
        while time - self._origin >= _MOST_BINS * self._bin_seconds:
            merged = self._sums.reshape(-1, 2, 3).sum(axis=1)
            self._sums, self._bin_seconds = np.vstack([merged, np.zeros_like(merged)]), 2 * self._bin_seconds
        edges = np.clip((np.array([time - seconds, time]) - self._origin) / self._bin_seconds, 0, None)
        for index in range(int(edges[0]), int(edges[1]) + 1):
            overlap = min(edges[1], index + 1) - max(edges[0], index)
            self._sums[index] += overlap * self._bin_seconds * np.array([1, quality, usable])
        self._recent = self._recent * math.exp(-seconds / _RECENT_SECONDS) + (seconds, seconds * usable)
        self._end = time
        self.__dict__.pop("ranked", None)

    @cached_property
    def ranked(self) -> dict[str, tuple[Stretch, ...]]:
        """The longest usable runs and the longest unusable ones. Lacking either, the extreme few seconds."""
        scored = self._sums[:, 0] > 0
        if not scored.any():
            return {}
        usable = self._sums[:, 2] >= _USABLE_SHARE * self._sums[:, 0]
        return {
            "best": self._runs(scored & usable) or self._extreme(scored, 1),
            "worst": self._runs(scored & ~usable) or self._extreme(scored, -1),
        }

    def _runs(self, chosen: np.ndarray) -> tuple[Stretch, ...]:
        bounds = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
        lengths = bounds[:, 1] - bounds[:, 0]
        longest = np.argsort(-lengths, kind="stable")[:_LISTED]
        return tuple(self._stretch(*bounds[index]) for index in longest if lengths[index] >= _SHORTEST_BINS)

    def _extreme(self, scored: np.ndarray, sign: int) -> tuple[Stretch, ...]:
        seconds, quality = (np.convolve(self._sums[:, k], np.ones(_SHORTEST_BINS), "valid") for k in (0, 1))
        whole = seconds >= _SCORED_SHARE * seconds.max()
        merit = np.where(whole & scored[: len(whole)], sign * quality / np.maximum(seconds, 1e-9), -np.inf)
        first = int(merit.argmax())
        return (self._stretch(first, first + _SHORTEST_BINS),)

    def _stretch(self, first: int, last: int) -> Stretch:
        seconds, quality, _ = self._sums[first:last].sum(axis=0)
        start, end = ((self._origin or 0) + float(index) * self._bin_seconds for index in (first, last))
        return Stretch(max(start, 0.0), min(end, self._end), float(quality / seconds))
