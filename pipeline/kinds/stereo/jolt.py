"""Which eye was knocked, on a rig that may be moving: the one whose motion broke step."""

from collections import deque
from itertools import pairwise

import cv2
import numpy as np

from rigwatch.pipeline.catalog.kinds import EYES
from rigwatch.pipeline.frame import Frame
from rigwatch.pipeline.geometry.features import spread_corners, track
from rigwatch.pipeline.geometry.stereo import Surface

MEMORY_SECONDS = 1.5

_SIDE = 320
_SHORTEST_STEP = 0.06
_CORNERS = 120


class Jolts:
    """Keeps small recent frames of each eye, and looks at them only when the eyes fall out of line."""

    def __init__(self, surface: type[Surface]) -> None:
        self._surface = surface
        self._frames: dict[str, deque[tuple[float, np.ndarray]]] = {eye: deque() for eye in EYES}

    def add(self, eye: str, frame: Frame) -> None:
        frames = self._frames[eye]
        if frames and frame.time - frames[-1][0] < _SHORTEST_STEP:
            return
        width, height = frame.size_within(_SIDE)
        # Plain sampling aliases a little, but costs a tenth of shrinking properly.
        small = cv2.resize(frame.luma, (height, width) if frame.quarter_turns % 2 else (width, height))
        if frames and frames[-1][1].shape != (height, width):
            frames.clear()
        frames.append((frame.time, np.rot90(frame.to_levels(small), frame.quarter_turns)))
        while frames[0][0] < frame.time - MEMORY_SECONDS:
            frames.popleft()

    def interrupt(self, eye: str) -> None:
        self._frames[eye].clear()

    def shares(self, change: np.ndarray) -> tuple[float, float] | None:
        """How much of a change of alignment each eye made in one jump. None if it did not come in one."""
        (left_times, left), (right_times, right) = (self._steps(eye, change) for eye in EYES)
        if min(len(left), len(right)) < 3:
            return None
        left = left[np.abs(right_times[:, None] - left_times).argmin(axis=1)]
        jump = int(np.argmax(right - left))
        if right[jump] - left[jump] < 0.5:
            return None
        around = [index for index in (jump - 1, jump + 1) if 0 <= index < len(right)]
        first, second = (abs(float(steps[jump] - steps[around].mean())) for steps in (left, right))
        return first, second

    def _steps(self, eye: str, change: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The times of an eye's frames, and its motion into each as a share of the change."""
        limits = self._surface.limits
        along = change / limits**2 / np.sum(np.square(change / limits))
        steps = []
        for (_, before), (time, after) in pairwise(self._frames[eye]):
            before, after = np.ascontiguousarray(before), np.ascontiguousarray(after)
            points = spread_corners(before, _CORNERS)
            moved, found = track(before, after, points, window=11)
            if (motion := self._surface(before.shape).fit(points[found], moved[found])) is not None:
                steps.append((time, motion.values @ along))
        times, shares = np.reshape(steps, (-1, 2)).T
        return times, shares
