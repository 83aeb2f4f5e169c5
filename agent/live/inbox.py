"""The frames between a reader and the analysis."""

import threading
from collections import deque
from dataclasses import dataclass

from rigwatch.pipeline.sample.frame import Frame

MAX_SECONDS = 1.0
MAX_BYTES = 16 << 20
MAX_PACKETS = 4096
"""How many packets a frame can speak for."""
_FEWEST_FRAMES = 2
_MOST_FRAMES = 64


@dataclass(slots=True)
class Arrival:
    frame: Frame
    read_at: float
    follows: bool = True
    """False for the first frame after a reconnect, a jump in time or the cut of a loop."""


class Inbox:
    """Never makes the reader wait. When full it skips a frame, whose packets the next one then carries.

    The pipeline takes frame rate and damage from the packets, so it cannot mistake skipping for either.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: deque[Arrival] = deque()
        self.skipped = 0

    def put(self, arrival: Arrival) -> bool:
        """Whether there are now more frames waiting than before."""
        with self._lock:
            self._waiting.append(arrival)
            if not self._is_overfull(arrival):
                return True
            self._skip_one()
            return False

    def take(self) -> Arrival | None:
        with self._lock:
            return self._waiting.popleft() if self._waiting else None

    def next_time(self) -> float | None:
        with self._lock:
            return self._waiting[0].frame.time if self._waiting else None

    def _is_overfull(self, newest: Arrival) -> bool:
        count, frame = len(self._waiting), newest.frame
        return count > _FEWEST_FRAMES and (
            count > _MOST_FRAMES
            or count * sum(plane.nbytes for plane in (frame.luma, *(frame.chroma or ()))) > MAX_BYTES
            or newest.read_at - self._waiting[0].read_at > MAX_SECONDS
        )

    def _skip_one(self) -> None:
        # A keyframe is spared if it can be: only keyframes tell a still scene from a frozen one.
        spared = self._waiting[0].frame.keyframe and not self._waiting[1].frame.keyframe
        index = 1 if spared else 0
        _merge(self._waiting[index], self._waiting[index + 1])
        del self._waiting[index]
        self.skipped += 1


def _merge(skipped: Arrival, successor: Arrival) -> None:
    """Let the successor speak for a frame that will not be analysed."""
    if successor.follows:
        successor.frame.packets = (skipped.frame.packets + successor.frame.packets)[-MAX_PACKETS:]
        successor.follows = skipped.follows
