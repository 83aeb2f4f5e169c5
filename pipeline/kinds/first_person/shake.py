"""Shaking: the part of the picture's path that is quicker than a walk."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from rigwatch.pipeline.checks.usual import Usual
from rigwatch.pipeline.core.observation import Evidence, State
from rigwatch.pipeline.core.timing import smoothing_weight

_WINDOW_SECONDS = 2.0  # A few steps of a walk.
_SHORTEST_PATH_SECONDS = _WINDOW_SECONDS / 2  # One whole sway.
_FEWEST_SAMPLES = 10  # With fewer, a smooth path fits them all.
_LONGEST_STEP = 0.3  # Seconds. Across a longer one the path starts anew.
_TURNING_HERTZ = 1.0  # Slower movement is the wearer's looking round.
_GAIT_HERTZ = 3.0  # Up to here it is a walk or a run.
_GAIT_OVERTONES = 0.45
"""Footsteps shake a camera by up to this much of the sway that they give it."""
_GAIT_VARIES = 1.4
"""A wearer's sway varies by this factor with no change of pace."""
_GAIT_OF_RATTLING = 0.5
"""Random shaking has this share of itself at the pace of a walk, and must not be its own excuse."""
_THRESHOLD = 0.008
"""The added shake that is a fault. A swing of 1.5% of the width to either side has an RMS of about 1%."""
_TIMES_USUAL = 1.3  # A camera that always shakes needs this many times that.
_STEADYING_SECONDS = 1.0  # So that one bump is no fault.
_HIGHEST_LEVEL = 2.5  # So that a moment of violence does not linger in the average.
_FULL_RATE = 11.0
"""Under this many frames a second a walk looks like shaking too, so it takes more to be a fault."""
_RESTING_TRAVEL, _SETTING_OFF_TRAVEL = 0.003, 0.08
"""Of the width. What was usual at rest says nothing of the way, so a camera that sets off learns anew."""
_FOLLOWING_SECONDS = 120.0  # The usual shake follows the road this slowly.


class Unsteadiness(NamedTuple):
    """Distances from a smooth path, as fractions of the width."""

    shake: float
    gait: float
    """The sway at the pace of a walk."""
    travel: float
    """From end to end of the path."""


class Shake:
    def __init__(self, baseline_seconds: float) -> None:
        self._path: deque[tuple[float, float, float]] = deque()
        self._excess = 0.0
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

    def measure(self) -> Unsteadiness | None:
        """None if frames are too sparse."""
        if len(self._path) < _FEWEST_SAMPLES or self._span() < _SHORTEST_PATH_SECONDS:
            return None
        path = np.array(self._path)
        quick, freedom = self._quicker_than(_GAIT_HERTZ, path)
        swaying, _ = self._quicker_than(_TURNING_HERTZ, path)
        shake, travel = _typical(quick) * math.sqrt(len(path) / freedom), math.dist(*path[[0, -1], 1:])
        return Unsteadiness(shake, _typical(swaying - quick), travel)

    def judge(self, reading: Unsteadiness, seconds: float, learn: bool) -> Evidence | None:
        """Take a reading that stands for this much time."""
        if self._usual.array is None:
            if learn:
                self._usual.learn(np.array(reading), seconds)
            return None
        usual = Unsteadiness(*self._usual.array.tolist())
        if learn and usual.travel < _RESTING_TRAVEL and reading.travel > _SETTING_OFF_TRAVEL:
            self._usual.forget()
            self._excess = 0.0
            return None
        # A wearer who stood while the camera learned may walk, and one who walked may run.
        gait = reading.gait - _GAIT_OF_RATTLING * max(reading.shake - usual.shake, 0)
        normal = usual.shake + _GAIT_OVERTONES * max(gait - _GAIT_VARIES * usual.gait, 0)
        sparseness = max(_FULL_RATE * self._span() / (len(self._path) - 1), 1) ** 2
        added = math.hypot(normal, _THRESHOLD * sparseness) - normal
        margin = max(added, (_TIMES_USUAL - 1) * normal * sparseness)
        excess = min((reading.shake - normal) / margin, _HIGHEST_LEVEL)
        self._excess += (excess - self._excess) * smoothing_weight(seconds, _STEADYING_SECONDS)
        if learn and self._excess < 1:
            self._usual.learn(np.array(reading), seconds)
        detail = f"The picture shakes by {reading.shake:.1%} of its width; normal is {normal:.1%}."
        return Evidence(max(self._excess, 0), detail)

    def dump(self) -> State:
        return {"usual": self._usual.array}

    def restore(self, state: State) -> None:
        # An earlier release stored no travel.
        usual = state["usual"]
        self._usual.restore(None if usual is None else np.append(usual, _SETTING_OFF_TRAVEL)[:3])

    def _span(self) -> float:
        return self._path[-1][0] - self._path[0][0]

    def _quicker_than(self, hertz: float, path: np.ndarray) -> tuple[np.ndarray, int]:
        """That part of the path, and its degrees of freedom."""
        phase = (path[:, 0] - path[0, 0]) / self._span()
        waves = min(round(2 * hertz * self._span()), len(path) // 2 - 1)
        smooth = np.column_stack([phase, phase**2, np.cos(np.pi * np.outer(phase, np.arange(waves)))])
        return path[:, 1:] - smooth @ np.linalg.lstsq(smooth, path[:, 1:])[0], len(path) - smooth.shape[1]


def _typical(offsets: np.ndarray) -> float:
    """The RMS length by way of the median, so that one bump or the end of a quick pan does not count."""
    return math.sqrt(float(np.median(np.sum(offsets**2, axis=1))) / math.log(2))
