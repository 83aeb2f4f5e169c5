"""The lens's fisheye coefficient, gathered from the camera's own turns."""

import math
import statistics
from collections import deque

from rigwatch.pipeline.core.observation import State
from rigwatch.pipeline.geometry.fisheye import fisheye_coefficient
from rigwatch.pipeline.geometry.links import Link

_SMALLEST_TURN = 0.03  # Of the width. A smaller one shows no bending.
_FEWEST, _MOST = 3, 15  # Readings in the median.
_EAGER_SECONDS, _IDLE_SECONDS = 1.5, 20.0  # Between readings, until there are enough and after.


class Lens:
    def __init__(self) -> None:
        self._readings: deque[float] = deque(maxlen=_MOST)
        self._tried = -math.inf

    @property
    def fisheye(self) -> float | None:
        return statistics.median(self._readings) if len(self._readings) >= _FEWEST else None

    def take(self, time: float, link: Link, shape: tuple[int, ...]) -> None:
        pause = _IDLE_SECONDS if len(self._readings) == _MOST else _EAGER_SECONDS
        if link.pose.shift >= _SMALLEST_TURN and time - self._tried >= pause:
            self._tried = time
            if (coefficient := fisheye_coefficient(link.source, link.target, shape)) is not None:
                self._readings.append(coefficient)

    def dump(self) -> State:
        return {"readings": list(self._readings)}

    def restore(self, state: State) -> None:
        self._readings.extend(float(reading) for reading in state["readings"])
