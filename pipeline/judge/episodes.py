"""The share of recent time that a fault has taken, in episodes too short to raise it."""

from collections import deque
from itertools import pairwise
from typing import NamedTuple

_WINDOW_SECONDS = 45.0  # Room for four episodes that are each just short of the hold.
_SHARE = 1 / 3  # Of the window. Headlights and passers-by take less.
_FEWEST_EPISODES = 4  # Fewer may be chance.
_BLINK_SECONDS = 0.3  # One odd frame is no episode.
_LONGEST_HOLD = 5.0
"""The default. Whoever sets a longer hold says that short episodes are normal for this camera."""


class Recurrence(NamedTuple):
    start: float
    pause: float
    """The longest time between two episodes."""
    detail: str


class Episodes:
    def __init__(self) -> None:
        self._episodes: deque[tuple[float, float]] = deque()
        self._start = self._seen = 0.0
        self._counted = False

    def begin(self, before: float, now: float) -> None:
        """The fault shows now, and did not at the reading before."""
        self._start, self._seen, self._counted = before, now, False

    def extend(self, now: float, earliest: float, since: float | None) -> None:
        """It still shows. It counts from `since` where that is known, but from no time before `earliest`."""
        episodes = self._episodes
        if since is None and now - self._seen < _BLINK_SECONDS:
            return
        if self._counted:
            episodes.pop()
        while episodes and episodes[0][1] <= now - _WINDOW_SECONDS:
            episodes.popleft()
        start = self._start if since is None else min(since, self._start)
        episodes.append(
            (max(start, earliest, now - _LONGEST_HOLD, episodes[-1][1] if episodes else start), now)
        )
        self._counted = True

    def recurrence(self, hold: float) -> Recurrence | None:
        """How the fault comes and goes, if it does so for enough of the time."""
        episodes = self._episodes
        if hold > _LONGEST_HOLD or len(episodes) < _FEWEST_EPISODES:
            return None
        first, now = episodes[0][0], episodes[-1][1]
        seconds = sum(end - max(start, now - _WINDOW_SECONDS) for start, end in episodes)
        if seconds < _SHARE * _WINDOW_SECONDS:
            return None
        pause = max(later[0] - earlier[1] for earlier, later in pairwise(episodes))
        detail = (
            f"It comes and goes: {len(episodes)} times, for {seconds:.0f} of the last {now - first:.0f} s."
        )
        return Recurrence(first, pause, detail)
