"""Shaking: the part of the picture's path that is quicker than a walk."""

import math
from collections import deque

import numpy as np

from rigwatch.pipeline.checks.usual import Usual
from rigwatch.pipeline.observation import Evidence, State

_WINDOW_SECONDS = 2.0
_FEWEST_SAMPLES = 10
_LONGEST_STEP = 0.3
_GAIT_HERTZ = 3.0
_THRESHOLD = 0.008
"""The added shake that is a fault. A swing of 1.5% of the width to either side has an RMS of about 1%."""
_TIMES_USUAL = 1.4
_STEADYING_SECONDS = 1.0
_FULL_RATE = 11.0
"""Under this many frames a second a walk looks like shaking too, so it takes more to be a fault."""
_FOLLOWING_SECONDS = 120.0


class Shake:
    def __init__(self, baseline_seconds: float) -> None:
        self._path: deque[tuple[float, float, float]] = deque()
        self._steady = 0.0
        self._usual = Usual(0.7 * baseline_seconds, _FOLLOWING_SECONDS)

    def advance(self, time: float, shift: tuple[float, float] | None) -> None:
        """Take the shift since the last frame in fractions of the width, or None if it is not known."""
        if not self._path or time - self._path[-1][0] > _LONGEST_STEP:
            self._path = deque([(time, 0.0, 0.0)])
        elif shift is not None:
            _, x, y = self._path[-1]
            self._path.append((time, x + shift[0], y + shift[1]))
        while len(self._path) > _FEWEST_SAMPLES and self._path[0][0] < time - _WINDOW_SECONDS:
            self._path.popleft()

    def interrupt(self) -> None:
        self._path.clear()

    def measure(self) -> float | None:
        """The RMS distance from a smooth path, as a fraction of the width. None if frames are too sparse."""
        if len(self._path) < _FEWEST_SAMPLES or self._span() < _WINDOW_SECONDS / 2:
            return None
        path = np.array(self._path)
        phase = (path[:, 0] - path[0, 0]) / self._span()
        waves = min(round(2 * _GAIT_HERTZ * self._span()), len(path) // 2 - 1)
        smooth = np.column_stack([phase, phase**2, np.cos(np.pi * np.outer(phase, np.arange(waves)))])
        residual = path[:, 1:] - smooth @ np.linalg.lstsq(smooth, path[:, 1:])[0]
        # The median, so that one bump or the end of a quick pan does not count.
        typical = float(np.median(np.sum(residual**2, axis=1))) / math.log(2)
        return math.sqrt(typical * len(path) / (len(path) - smooth.shape[1]))

    def judge(self, shake: float, seconds: float, learn: bool) -> Evidence | None:
        """Take a reading that stands for this much time."""
        usual = self._usual.value
        if usual is None:
            self._steady = shake
            if learn:
                self._usual.teach(shake, seconds)
            return None
        threshold = _THRESHOLD * max(_FULL_RATE * self._span() / (len(self._path) - 1), 1) ** 2
        margin = max(math.hypot(usual, threshold), _TIMES_USUAL * usual) - usual
        # Capped, so that a moment of violence does not linger in the average.
        capped = min(shake, usual + 2.5 * margin)
        self._steady += (capped - self._steady) * -math.expm1(-seconds / _STEADYING_SECONDS)
        level = max(self._steady - usual, 0) / margin
        if learn and level < 1:
            self._usual.teach(shake, seconds)
        detail = f"The picture shakes by {shake:.1%} of its width; normal is {usual:.1%}."
        return Evidence(level, detail)

    def dump(self) -> State:
        return {"usual": self._usual.array}

    def restore(self, state: State) -> None:
        self._usual.restore(state["usual"])

    def _span(self) -> float:
        return self._path[-1][0] - self._path[0][0]
