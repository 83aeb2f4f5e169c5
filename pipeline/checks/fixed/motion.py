"""`moved` and `shaky`, from the poses of a camera that should be at rest."""

import math
from collections import deque

import numpy as np

from rigwatch.pipeline.core.observation import LEVEL_OF_DOUBT, Evidence
from rigwatch.pipeline.core.ranks import median, quantile
from rigwatch.pipeline.geometry.homography import Pose

_ROLL_LIMIT = 1.3  # Degrees. This and the next two are about two thirds of the moves that must be caught.
_SHIFT_LIMIT = 0.026  # Of the width.
_ZOOM_LIMIT = 0.05  # As a logarithm.
_SHEAR_LIMIT = 0.06  # Sideways shift over height.
_SHAKE_LIMIT = 0.004  # Of the width: well above the error of alignment.
_SHAKE_OVER_USUAL = 2.5  # On a mount that always sways, it takes this many times that.
_SHAKE_SECONDS = 4.0  # Long enough for a slow sway, and within the hold.
_FEWEST_POSES = 6  # With fewer, one bump would pass for shaking.
_POSE_SECONDS = 0.13  # The least time between two.


def moved(pose: Pose) -> Evidence:
    readings = (
        (abs(pose.roll_degrees) / _ROLL_LIMIT, f"has turned by {pose.roll_degrees:+.1f}°"),
        (pose.shift / _SHIFT_LIMIT, f"has shifted by {pose.shift:.1%} of its width"),
        (abs(math.log(pose.zoom)) / _ZOOM_LIMIT, f"has zoomed by {pose.zoom - 1:+.0%}"),
        (abs(pose.shear) / _SHEAR_LIMIT, f"has sheared by {pose.shear:+.2f}"),
    )
    level, reading = max(readings)
    return Evidence(level, f"The picture {reading}; normal is 0.")


def shake_of(poses: list[Pose]) -> float:
    """How far the picture jumps about, as a fraction of the width. A bump, a move or a pan gives 0."""
    if len(poses) <= 1:
        return 0.0
    steps = np.diff(
        [(pose.shift_x, pose.shift_y, math.radians(pose.roll_degrees) / 3) for pose in poses], axis=0
    )
    jumps = np.square(steps - [median(axis) for axis in steps.T]).sum(axis=1)
    return math.sqrt(quantile(jumps, 0.55) / 2)


def _limit(usual: float) -> float:
    return max(_SHAKE_LIMIT, _SHAKE_OVER_USUAL * usual)


class Shake:
    """The shake over the last few seconds."""

    def __init__(self) -> None:
        self._poses: deque[tuple[float, Pose]] = deque()

    def add(self, time: float, pose: Pose) -> float | None:
        # At full frame rate, neighbouring poses would be too alike to show a slow sway.
        if not self._poses or time - self._poses[-1][0] >= _POSE_SECONDS:
            self._poses.append((time, pose))
        while len(self._poses) > _FEWEST_POSES and self._poses[0][0] < time - _SHAKE_SECONDS:
            self._poses.popleft()
        if len(self._poses) < _FEWEST_POSES:
            return None
        return shake_of([each for _, each in self._poses])

    def has_jumped(self, usual: float) -> bool:
        """Whether the last step alone is halfway to those of a fault."""
        if len(self._poses) <= 1:
            return False
        (_, before), (_, now) = self._poses[-2], self._poses[-1]
        step = math.hypot(now.shift_x - before.shift_x, now.shift_y - before.shift_y)
        return step > LEVEL_OF_DOUBT * _limit(usual)

    def evidence(self, shake: float, usual: float) -> Evidence:
        level = shake / _limit(usual)
        detail = f"The picture shakes by {shake:.1%} of its width; normal is {usual:.1%}."
        return Evidence(level, detail, self._poses[-1][0] - _SHAKE_SECONDS / 2)
