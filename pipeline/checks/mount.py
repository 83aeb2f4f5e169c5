"""How a camera is mounted, and how its picture lies against its learned background."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rigwatch.pipeline.geometry.homography import Pose

Mount = Literal["fixed", "moving", "either"]
"""`either` is judged as fixed while it rests on a learned view, and as moving otherwise."""


@dataclass(frozen=True, slots=True)
class ViewReading:
    time: float
    matrix: np.ndarray
    """The homography from the first healthy background to the picture, in pixels of `Frame.gray()`."""
    pose: Pose
    gain: float
    """Brightness against the learned background."""
    lvi: float | None
    examined: float = math.inf
    """The time of the picture that was measured. Those since were so like it that they were not."""
