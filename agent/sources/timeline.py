"""From a stream's timestamps to seconds that can be relied on."""

from collections.abc import Callable
from itertools import pairwise
from statistics import median

WILD_JUMP_SECONDS = 60.0
"""A recording that skips more than this has had its clock set. A shorter gap is believed."""

_LIVE_SLACK_SECONDS = 10.0
_DEEPEST_REORDERING = 20


class Timeline:
    """Keeps real gaps, and repairs timestamps that are missing, stand still, run backwards or leap.

    With the `clock` of a live stream, a gap is believed as far as that much time has really passed.
    """

    def __init__(self, start: float, interval: float, clock: Callable[[], float] | None = None) -> None:
        self.interval = interval
        """The usual time from one packet to the next."""
        self.latest = start - interval
        self.jumped = False
        """Whether the packet that was placed last came after a jump."""
        self._clock = clock
        self._arrival = clock() if clock else 0.0
        self._offset: float | None = None
        self._previous: float | None = None
        self._recent: list[float] = []
        self._repeats = 0

    @property
    def end(self) -> float:
        return self.latest + self.interval

    def place(self, stamp: float | None, keyframe: bool = False) -> float:
        """The time of the next packet in decoding order, from its timestamp in seconds."""
        waited = self._wait()
        self.jumped = False
        self._repeats = self._repeats + 1 if stamp is None or stamp == self._previous else 0
        if stamp is None or self._repeats:
            return self._guess(waited)
        if self._offset is None:
            self._offset = self.end - stamp
        elif self._is_jump(stamp + self._offset - self.latest, keyframe, waited):
            self.jumped = True
            self._offset = self.latest + max(self.interval, waited or 0.0) - stamp
        self._previous = stamp
        time = stamp + self._offset
        self._advance(time)
        return time

    def _guess(self, waited: float | None) -> float:
        # One odd packet, such as a second field, must not push the real timestamps along.
        if self._repeats == 1 and self._offset is not None:
            return self.latest
        self.latest += self.interval if waited is None or self._repeats < 3 else waited
        self._offset = None if self._repeats > 2 else self._offset
        return self.latest

    def _is_jump(self, ahead: float, keyframe: bool, waited: float | None) -> bool:
        if ahead > 0:
            believed = WILD_JUMP_SECONDS if waited is None else waited + _LIVE_SLACK_SECONDS
            return ahead > max(believed, _DEEPEST_REORDERING * self.interval)
        # B-frames run backwards by right, but nothing that was sent before a keyframe is shown after it.
        return -ahead > (2 if keyframe else _DEEPEST_REORDERING) * self.interval

    def _advance(self, time: float) -> None:
        self.latest = max(self.latest, time)
        self._recent.append(time)
        if len(self._recent) > _DEEPEST_REORDERING:
            self.interval = median(b - a for a, b in pairwise(sorted(self._recent))) or self.interval
            self._recent.clear()

    def _wait(self) -> float | None:
        if self._clock is None:
            return None
        before, self._arrival = self._arrival, self._clock()
        return self._arrival - before
