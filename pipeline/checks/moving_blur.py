"""A smeared or defocused lens on a moving camera, from the width of edges against what is usual for it."""

import math

import numpy as np

from rigwatch.pipeline.checks.sight import watched
from rigwatch.pipeline.frame import WORKING_SIDE, Frame
from rigwatch.pipeline.metrics.edge_width import edge_widths
from rigwatch.pipeline.observation import Evidence, State
from rigwatch.pipeline.settings import Settings

_THRESHOLD = 0.0046
"""The added σ that is a fault, as a fraction of the picture's shorter side."""
_STREAKED = 1.45
_MEMORY_SECONDS = 120.0
_ANCHOR_SLACK = 0.003
"""How much blur the scenery can explain, against the first baseline. More is a lens that drifts."""
_FEWEST_ROWS = 270


class MovingBlur:
    """Works in variances, since blurs add that way whatever the scene's edges were like."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._usual = 0.0
        self._anchor = math.inf
        self._learned = 0.0

    def observe(self, frame: Frame, learning: float) -> Evidence | None:
        """`learning` is how many seconds of healthy video this frame stands for."""
        gray = _picture(frame)
        ignore = self._settings.ignore
        widths = edge_widths(gray, watched(ignore, gray.shape[::-1]).view(np.uint8) if ignore else None)
        if not widths:
            return None
        variance = (widths[0] / min(gray.shape)) ** 2
        ready = self._learned >= self._settings.baseline_seconds / 2
        added = math.sqrt(max(variance - self._usual, 0)) if ready else 0.0
        level = added / _THRESHOLD
        if widths[-1] > _STREAKED * widths[0] and level > 0.7:
            return None
        if learning and level < 0.8:
            self._learn(variance, learning)
        return Evidence(
            level, f"Edges are blurred by {added:.1%} of the picture's height more than is usual."
        )

    def dump(self) -> State:
        anchor = self._anchor if math.isfinite(self._anchor) else None
        return {"usual": self._usual, "anchor": anchor, "learned": self._learned}

    def restore(self, state: State) -> None:
        self._usual, self._learned = float(state["usual"]), float(state["learned"])
        self._anchor = math.inf if state["anchor"] is None else float(state["anchor"])

    def _learn(self, variance: float, seconds: float) -> None:
        self._learned += seconds
        self._usual += (variance - self._usual) * seconds / min(self._learned, _MEMORY_SECONDS)
        if self._learned >= self._settings.baseline_seconds:
            self._usual = min(self._usual, self._anchor + _ANCHOR_SLACK**2)
            if math.isinf(self._anchor):
                self._anchor = self._usual


def _picture(frame: Frame) -> np.ndarray:
    """The working picture, or a larger one of a letterbox shape whose few rows would hide the blur."""
    rows = min(frame.size_within(WORKING_SIDE))
    return frame.gray(WORKING_SIDE if rows >= _FEWEST_ROWS else WORKING_SIDE * 3 // 2)
