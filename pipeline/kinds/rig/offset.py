"""How far a view has moved, in units of the thresholds of `misaligned`."""

from __future__ import annotations

import math
from dataclasses import dataclass

from rigwatch.pipeline.geometry.drift import Drift
from rigwatch.pipeline.geometry.homography import Pose
from rigwatch.pipeline.geometry.overlap import Canvas

_SHIFT_THRESHOLD = 0.024  # Of the width. All three are about as for `moved`.
_TURN_THRESHOLD = 1.2  # Degrees.
_GROWTH_THRESHOLD = 0.05  # As a share.


@dataclass(frozen=True, slots=True)
class Offset:
    """A drift in units of the thresholds of `misaligned`, with signs."""

    x: float
    y: float
    turn: float
    growth: float

    @classmethod
    def of(cls, drift: Drift, canvas: Canvas) -> Offset:
        x, y = (drift.shift / (canvas.camera_width * _SHIFT_THRESHOLD)).tolist()
        return cls(x, y, drift.turn / _TURN_THRESHOLD, drift.growth / _GROWTH_THRESHOLD)

    @classmethod
    def of_pose(cls, pose: Pose) -> Offset:
        x, y = pose.shift_x / _SHIFT_THRESHOLD, pose.shift_y / _SHIFT_THRESHOLD
        return cls(x, y, pose.roll_degrees / _TURN_THRESHOLD, (pose.zoom - 1) / _GROWTH_THRESHOLD)

    def __sub__(self, other: Offset) -> Offset:
        return Offset(self.x - other.x, self.y - other.y, self.turn - other.turn, self.growth - other.growth)

    @property
    def level(self) -> float:
        return max(math.hypot(self.x, self.y), abs(self.turn), abs(self.growth))

    @property
    def shift(self) -> tuple[float, float]:
        """In fractions of the width."""
        return self.x * _SHIFT_THRESHOLD, self.y * _SHIFT_THRESHOLD

    @property
    def degrees(self) -> float:
        return self.turn * _TURN_THRESHOLD

    def describe(self) -> str:
        if self.level == abs(self.turn):
            return f"turned by {abs(self.degrees):.1f}°"
        if self.level == abs(self.growth):
            return f"zoomed by {abs(self.growth) * _GROWTH_THRESHOLD:.0%}"
        return f"shifted by {math.hypot(*self.shift):.1%} of its width"
