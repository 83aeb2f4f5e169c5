"""`frozen` for one eye of a moving rig: it stops dead, while the other goes on.

Where both eyes share a stream, the live one keeps the encoder's quantiser moving, so the frozen one does not
repeat from keyframe to keyframe.
"""

import cv2
import numpy as np

from rigwatch.pipeline.catalog.kinds import EYES
from rigwatch.pipeline.core.observation import CERTAIN, HEALTHY, Evidence

_MOTION, _LEAST_MEAN_STEP = 0.15, 0.075
"""Of the picture's contrast, so that a dimmed eye moves as much as a bright one."""
_LEAST_CONTRAST = 2.0
"""Grey levels. A flatter picture is blank."""
_MOVING_SHARE, _CLOCK_SHARE = 0.15, 0.03
"""Of the picture: what changes while the rig moves, and what a clock may change in a frozen eye."""
_SAME_SCENE_RATIO = 1.5
"""An eye that changed more than this many times the other as it stopped was covered."""
_SHORTEST_SECONDS = 3.0  # Of motion in the other eye. A stream may hiccup for less.


class Standstill:
    def __init__(self) -> None:
        self.interrupt()

    def interrupt(self) -> None:
        self._time = 0.0
        self._pictures: np.ndarray | None = None
        self._last_step = np.zeros(2)
        self._stopped: dict[str, tuple[float, float]] = {}
        """When an eye stopped, and for how many seconds the other has moved since."""

    def judge(self, time: float, left: np.ndarray, right: np.ndarray) -> dict[str, Evidence]:
        """Take the small colour pictures of one moment."""
        grays = [cv2.cvtColor(each, cv2.COLOR_RGB2GRAY).astype(np.float32) for each in (left, right)]
        contrasts = [each.std() for each in grays]
        if min(contrasts) < _LEAST_CONTRAST:
            self.interrupt()
            return dict.fromkeys(EYES, HEALTHY)
        pictures = np.array([(g - g.mean()) / contrast for g, contrast in zip(grays, contrasts, strict=True)])
        steps = np.abs(pictures - (pictures if self._pictures is None else self._pictures))
        moved = np.mean(steps > _MOTION, axis=(1, 2))
        for own, eye in enumerate(EYES):
            in_step = _LEAST_MEAN_STEP < self._last_step[own] <= _SAME_SCENE_RATIO * self._last_step[1 - own]
            at_rest = moved[1 - own] <= _CLOCK_SHARE and self._evidence(eye) is HEALTHY
            if moved[own] > _CLOCK_SHARE or at_rest:
                self._stopped.pop(eye, None)
            elif moved[1 - own] >= _MOVING_SHARE and (in_step or eye in self._stopped):
                since, seconds = self._stopped.get(eye, (self._time, 0.0))
                self._stopped[eye] = since, seconds + time - self._time
        self._time, self._pictures, self._last_step = time, pictures, steps.mean(axis=(1, 2))
        return {eye: self._evidence(eye) for eye in EYES}

    def _evidence(self, eye: str) -> Evidence:
        since, seconds = self._stopped.get(eye, (0.0, 0.0))
        if seconds < _SHORTEST_SECONDS:
            return HEALTHY
        return Evidence(
            CERTAIN, "This eye's picture has stopped, while the other's moves on.", since, settled=True
        )
