"""How a camera is mounted, and how its picture lies against its learned background."""

import math
from dataclasses import dataclass
from typing import Literal

from rigwatch.pipeline.geometry.homography import Pose

Mount = Literal["fixed", "moving", "either"]
"""`either` is judged as fixed while it rests on a learned view, and as moving otherwise."""


@dataclass(frozen=True, slots=True)
class ViewReading:
    pose: Pose
    """Against the camera's first healthy view."""
    examined: float = math.inf
    """The time of the picture that was measured. Those since were so like it that they were not."""
