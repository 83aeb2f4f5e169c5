"""Sparing the costly measures on a picture that is nearly the same as the last one that had them."""

import cv2
import numpy as np

from rigwatch.pipeline.core.settings import Rate
from rigwatch.pipeline.sample.frame import Frame

_PERIODS = 2.6
"""Measures stand for this many periods of the rate. A cast or a slight blur hardly shows in a thumbnail."""
_AUTO_SECONDS, _MOST_FRAMES = 5.0, 3
"""At `auto`, for two keyframes and a frame between them. In doubt, frames come sooner."""
_CHANGED_LEVELS, _CHANGED_SHARE = 8, 0.15
"""A picture is new if this share of its pixels differs by so many grey levels. Traffic changes fewer."""


class Repeats:
    def __init__(self, rate: Rate) -> None:
        self._seconds = (rate == "auto") * _AUTO_SECONDS if isinstance(rate, str) else _PERIODS / max(rate, 1)
        self._measures: dict[str, float | None] = {}
        self._time, self._thumbnail, self._frames = 0.0, np.empty(0), 0
        self._most_changed = 0.0

    def note(self, frame: Frame, measures: dict[str, float | None], live_share: float = 1.0) -> None:
        self._time, self._thumbnail, self._measures = frame.time, frame.thumbnail, measures
        self._frames, self._most_changed = 0, _CHANGED_SHARE * live_share * frame.thumbnail.size

    def measures_for(self, frame: Frame) -> dict[str, float | None]:
        """Empty if the frame needs its own."""
        self._frames += 1
        if not self._measures or frame.time - self._time >= self._seconds or self._frames > _MOST_FRAMES:
            return {}
        changed = np.count_nonzero(cv2.absdiff(frame.thumbnail, self._thumbnail) > _CHANGED_LEVELS)
        return self._measures if changed < self._most_changed else {}
