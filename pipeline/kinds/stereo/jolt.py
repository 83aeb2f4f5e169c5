"""Which eye was knocked, on a rig that may be moving: the one whose motion broke step."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rigwatch.pipeline.catalog.kinds import EYES
from rigwatch.pipeline.checks.context import Context
from rigwatch.pipeline.geometry.features import spread_corners, track
from rigwatch.pipeline.geometry.stereo import Surface
from rigwatch.pipeline.sample.frame import Frame

_MEMORY_SECONDS = 4.0
"""On a rough rig a knock can take this long to show in the alignment."""
_SHORTEST_STEP = 0.03
"""Seconds. The closer the frames, the smaller a head's own jerks are beside a knock."""
_CORNERS = 100  # They are tracked on every frame of the memory, so they are few.
_LEAST_JUMP_SHARE, _MOST_JUMP_SHARE = 0.5, 3.0
"""Of a change of alignment: a jump between these accounts for it."""
_SPILL = np.array([-1, 2, -1]) / 3
"""A knock spills into the frames beside it in this pattern, which a head's smoother jerks hardly match."""
_NEIGHBOURS = 5
"""An eye is named if it jumped further than the other by the mean jerk of so many frames around."""


class Knock(NamedTuple):
    size: float
    """In thresholds, of the right eye against the left."""
    own: tuple[float, float] | None
    """How far each eye jumped. None where the ride was too rough to tell."""


@dataclass
class _Picture:
    time: float
    gray: np.ndarray
    acceleration: np.ndarray | None = None
    """Of each measure of the alignment, in thresholds. It is measured when it is first needed."""


class Jolts:
    """Keeps small recent frames of each eye, and looks at them only when the eyes fall out of line."""

    def __init__(self, surface: type[Surface], context: Context) -> None:
        self._surface, self._context = surface, context
        self._pictures: dict[str, deque[_Picture]] = {eye: deque() for eye in EYES}

    def add(self, eye: str, frame: Frame) -> None:
        pictures = self._pictures[eye]
        if pictures and pictures[-1].gray.shape != frame.preview.shape:
            pictures.clear()
        if not pictures or frame.time - pictures[-1].time >= _SHORTEST_STEP:
            pictures.append(_Picture(frame.time, frame.preview))
        while pictures[0].time < frame.time - _MEMORY_SECONDS:
            pictures.popleft()

    def interrupt(self, eye: str) -> None:
        self._pictures[eye].clear()

    def find(self, part: int, change: float, after: float = -math.inf) -> Knock | None:
        """The jump `after` this time that accounts for this change of one measure, in thresholds."""
        (left_times, left), (right_times, right) = (self._jumps(eye, part) for eye in EYES)
        if not len(left) or not len(right):
            return None
        left = left[np.abs(right_times[:, None] - left_times).argmin(axis=1)]
        shares = np.nan_to_num((right - left) / change) * (right_times >= after)
        moment = int(shares.argmax())
        if not _LEAST_JUMP_SHARE < shares[moment] < _MOST_JUMP_SHARE:
            return None
        size = float(right[moment] - left[moment])
        left, right = (np.convolve(np.nan_to_num(each), _SPILL)[1:-1] for each in (left, right))
        # Both eyes share the rig's own jerks, which come in spells.
        distances = np.abs(np.arange(len(right)) - moment)
        around = np.abs(left + right)[(distances >= len(_SPILL)) & (distances <= _NEIGHBOURS)] / 2
        own = abs(float(left[moment])), abs(float(right[moment]))
        return Knock(size, own if abs(own[0] - own[1]) > around.sum() / max(len(around), 1) else None)

    def _jumps(self, eye: str, part: int) -> tuple[np.ndarray, np.ndarray]:
        """A jump is an acceleration that is taken back at once. Unlike speed, it hardly depends on depth."""
        pictures, accelerations = list(self._pictures[eye]), []
        for before, now, after in zip(pictures, pictures[1:], pictures[2:], strict=False):
            if now.acceleration is None:
                now.acceleration = self._acceleration(eye, before.gray, now.gray, after.gray)
            accelerations.append(now.acceleration[part])
        return np.array([each.time for each in pictures[2:-1]]), -np.diff(accelerations) / 2

    def _acceleration(self, eye: str, before: np.ndarray, now: np.ndarray, after: np.ndarray) -> np.ndarray:
        points = spread_corners(now, _CORNERS, self._context.area(eye).mask(now))
        (came, seen), (went, found) = (track(now, other, points, window=11) for other in (before, after))
        fit = self._surface(now.shape).fit(points[seen & found], (came + went - points)[seen & found])
        return (np.nan if fit is None else fit.values) / self._surface.limits
