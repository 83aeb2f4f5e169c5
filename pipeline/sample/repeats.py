"""Sparing the costly measures on a picture that is nearly the same as the last one that had them."""

import cv2
import numpy as np

from rigwatch.pipeline.sample.frame import Frame

_LONGEST_SECONDS = 0.8
"""So that the checks still run at least once a second at the default rate."""
_CHANGED_LEVELS, _CHANGED_SHARE = 8, 0.15
"""A picture is new if this share of its pixels differs by so many grey levels. Traffic changes fewer."""


class Repeats:
    """Measures stand for one more frame at most, as a cast or a slight blur hardly shows in a thumbnail."""

    def __init__(self) -> None:
        self._measures: dict[str, float | None] = {}
        self._time, self._thumbnail = 0.0, np.empty(0)

    def note(self, frame: Frame, measures: dict[str, float | None]) -> None:
        self._time, self._thumbnail, self._measures = frame.time, frame.thumbnail, measures

    def measures_for(self, frame: Frame) -> dict[str, float | None]:
        """Empty if the frame needs its own."""
        measures, self._measures = self._measures, {}
        if not measures or frame.time - self._time > _LONGEST_SECONDS:
            return {}
        changed = np.count_nonzero(cv2.absdiff(frame.thumbnail, self._thumbnail) > _CHANGED_LEVELS)
        return measures if changed < _CHANGED_SHARE * self._thumbnail.size else {}
