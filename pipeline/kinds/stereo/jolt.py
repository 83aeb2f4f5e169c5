"""Which eye was knocked, on a rig that may be moving: the one whose motion broke step."""

from collections import deque

import cv2
import numpy as np

from rigwatch.pipeline.catalog.kinds import EYES
from rigwatch.pipeline.geometry.features import spread_corners, track
from rigwatch.pipeline.geometry.stereo import Surface
from rigwatch.pipeline.sample.frame import Frame

MEMORY_SECONDS = 1.7

_SIDE = 320
_SHORTEST_STEP = 0.075
_CORNERS = 100
_LEAST_JUMP_SHARE, _MOST_JUMP_SHARE = 0.65, 1.5
"""Of a change of alignment: a jump between these accounts for it."""


class Jolts:
    """Keeps small recent frames of each eye, and looks at them only when the eyes fall out of line."""

    def __init__(self, surface: type[Surface]) -> None:
        self._surface = surface
        self.seconds = MEMORY_SECONDS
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
        frames.append(
            (frame.time, np.ascontiguousarray(np.rot90(frame.to_levels(small), frame.quarter_turns)))
        )
        while frames[0][0] < frame.time - self.seconds:
            frames.popleft()

    def interrupt(self, eye: str) -> None:
        self._frames[eye].clear()

    def shares(self, change: np.ndarray) -> tuple[float, float] | None:
        """How much of a change of alignment each eye made in one jump. None if it did not come in one."""
        (left_times, left), (right_times, right) = (self._jumps(eye, change) for eye in EYES)
        if not len(left) or not len(right):
            return None
        left = left[np.abs(right_times[:, None] - left_times).argmin(axis=1)]
        moment = int(np.argmax(right - left))
        if not _LEAST_JUMP_SHARE < right[moment] - left[moment] < _MOST_JUMP_SHARE:
            return None
        return abs(float(left[moment])), abs(float(right[moment]))

    def _jumps(self, eye: str, change: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The times of an eye's frames, and how far it jumped into each, as a share of the change.

        A jump is an acceleration that the next frame takes back. Unlike speed, that hardly depends on depth.
        """
        limits = self._surface.limits
        along = change / limits**2 / np.sum(np.square(change / limits))
        times, pictures = [time for time, _ in self._frames[eye]], [each for _, each in self._frames[eye]]
        pushes = [
            self._acceleration(*pictures[index : index + 3]) @ along for index in range(len(pictures) - 2)
        ]
        jumps = -np.diff(pushes) / 2
        known = np.isfinite(jumps)
        return np.array(times[2:-1])[known], jumps[known]

    def _acceleration(self, before: np.ndarray, now: np.ndarray, after: np.ndarray) -> np.ndarray:
        points = spread_corners(now, _CORNERS)
        (came, seen), (went, found) = (track(now, other, points, window=11) for other in (before, after))
        fit = self._surface(now.shape).fit(points[seen & found], (came + went - points)[seen & found])
        return np.full(len(self._surface.names), np.nan) if fit is None else fit.values
