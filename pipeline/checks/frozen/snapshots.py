"""`frozen` for a source of snapshots, where time is counted in pictures.

Each is coded by itself, so a frozen camera gives the very same pixels and a live one never does. But many
webcams renew their picture less often than they are asked for it.
"""

from collections import deque
from statistics import median_low

import numpy as np

from rigwatch.pipeline.core.observation import CERTAIN, Evidence
from rigwatch.pipeline.sample.frame import Frame

_SHORTEST_INTERVAL = 0.75  # Seconds. Pictures that come sooner are video.
_FEWEST_REPEATS = 4  # A webcam may well serve one picture a few times.
_TIMES_USUAL = 2  # And one that always does gets this many times its usual count.
_CLOCK_SHARE = 0.06  # Of the blocks, which a clock may change.
_FEWEST_TELLING = 0.2  # Of the blocks. A blacker picture repeats by right.


class Snapshots:
    def __init__(self) -> None:
        self.runs: deque[int] = deque([0, 0, 0], maxlen=3)
        """How often each of the last pictures was repeated."""
        self._intervals: deque[float] = deque(maxlen=3)
        self._time: float | None = None
        self._repeats = 0
        self._since = 0.0

    def follow(self, frame: Frame) -> bool:
        """Take every frame. Gives whether the source is one of snapshots."""
        before, self._time = self._time, frame.time
        if not (frame.keyframe and all(packet.keyframe for packet in frame.packets)):
            self._intervals.clear()
            self._time = None
        elif before is not None:
            self._intervals.append((frame.time - before) / max(len(frame.packets), 1))
        return bool(self._intervals) and median_low(self._intervals) >= _SHORTEST_INTERVAL

    def compare(self, earlier: float, changed: np.ndarray, telling: np.ndarray) -> None:
        """Take the blocks that differ from the last picture, and those with light enough to show noise."""
        if telling.mean() < _FEWEST_TELLING:
            self._repeats = 0
        elif changed.mean() > _CLOCK_SHARE:
            self.runs.append(self._repeats)
            self._repeats = 0
        else:
            self._since = self._since if self._repeats else earlier
            self._repeats += 1

    def evidence(self) -> Evidence:
        usual = median_low(self.runs)
        if self._repeats < max(_FEWEST_REPEATS, _TIMES_USUAL * usual):
            return Evidence(0.0, settled=True)
        normal = f"{usual + 1} times" if usual else "once"
        detail = f"The same picture has come {self._repeats + 1} times in a row; normal is {normal}."
        return Evidence(CERTAIN, detail, self._since, settled=True)
