"""The part of the frame that holds the picture: a fisheye's circle, or what bars and masks leave."""

import cv2
import numpy as np

from rigwatch.pipeline.checks.usual import Usual
from rigwatch.pipeline.observation import State

_DEAD_LEVEL = 14.0
"""Light that scatters round a fisheye's circle stays under this."""
_LIT_LEVEL = 40.0
"""With a dimmer picture, black is no sign of anything."""
_SMALLEST_SHARE = 0.015
_MOST_DEAD = 0.7
_FOLLOWING_SECONDS = 30.0
_UPDATE_SECONDS = 10.0


class LiveArea:
    """All that has ever shown light. So it only grows, and a cover never becomes a mask."""

    def __init__(self, learning_seconds: float) -> None:
        self._usual = Usual(learning_seconds, _FOLLOWING_SECONDS)
        self._brightest: np.ndarray | None = None
        self._waited = 0.0
        self.mask: np.ndarray | None = None
        """At the size of the sketch. None for the whole frame."""

    def learn(self, sketch: np.ndarray, seconds: float) -> None:
        if self._brightest is not None and self.mask is None:
            return
        self._usual.teach(sketch, seconds)
        self._waited += seconds
        if (usual := self._usual.array) is not None and (
            self._brightest is None or self._waited >= _UPDATE_SECONDS
        ):
            self._update(usual if self._brightest is None else np.maximum(self._brightest, usual))

    def dump(self) -> State:
        return {"brightest": self._brightest}

    def restore(self, state: State) -> None:
        if state["brightest"] is not None:
            self._update(np.asarray(state["brightest"], np.float32))

    def _update(self, brightest: np.ndarray) -> None:
        self._brightest, self._waited, self.mask = brightest, 0.0, None
        black = (brightest < _DEAD_LEVEL).astype(np.uint8)
        _, labels, stats, _ = cv2.connectedComponentsWithStats(black, connectivity=4)
        dead = (stats[:, cv2.CC_STAT_AREA] >= _SMALLEST_SHARE * black.size)[labels.astype(np.intp)] & (
            black > 0
        )
        if 0 < dead.mean() < _MOST_DEAD and np.median(brightest[~dead]) > _LIT_LEVEL:
            self.mask = ~dead
