"""Keeping the cameras of a rig in step: following their delays, and pairing their frames by them."""

from collections.abc import Callable, Iterable, Mapping
from itertools import combinations
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from rigwatch.pipeline.checks.context import Context
from rigwatch.pipeline.core.pairs import Pair, along_pairs, group_of
from rigwatch.pipeline.multiview.activity import Activity, ActivityDelay
from rigwatch.pipeline.multiview.delay import PairDelay
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.pairing import Moment, Pairing
from rigwatch.pipeline.vision.motion import MotionHistory, whole_picture

T = TypeVar("T")

Delay = PairDelay | ActivityDelay

_ACTIVITY_EVERY = 0.9
"""Seconds between readings of a delay without an overlap, whose windows are many seconds long."""


class Delays(NamedTuple):
    time: float
    fresh: dict[Pair, Delay]
    """Empty while all is still."""
    unrelated: list[str]
    """The cameras that have turned out to share no motion with the others."""


class Synchronizer(Generic[T]):
    """`keep` gives what is wanted of a paired frame. `followers`, with their own, are never judged."""

    def __init__(
        self,
        cameras: Iterable[str],
        keep: Callable[[Frame], T],
        context: Context,
        followers: Mapping[str, Callable[[Frame], T]] | None = None,
    ) -> None:
        self._context = context
        self._followers = frozenset(followers or ())
        keeps = {**dict.fromkeys(cameras, keep), **(followers or {})}
        self.histories = {camera: MotionHistory() for camera in keeps}
        self._pairing = Pairing(keeps)
        self._delays: dict[Pair, PairDelay] = {}
        self._activities = {
            c: Activity(history) for c, history in self.histories.items() if c not in self._followers
        }
        self._distant: dict[Pair, ActivityDelay] = {}
        self._now = self._activity_read_at = 0.0

    def link(self, first: str, second: str, grids: tuple[np.ndarray, np.ndarray] | None = None) -> None:
        """Say that two cameras see the same scene: all over, or at two grids of (h, w, 2) fractions."""
        grids = grids or (whole_picture(), whole_picture())
        if (first, second) not in self._delays:
            self._delays[first, second] = PairDelay((self.histories[first], self.histories[second]), grids)
        self._delays[first, second].grids = grids

    def link_by_activity(self) -> None:
        """Say that cameras which no link joins may still see the same motion, from different sides."""
        self._distant = {
            (first, second): ActivityDelay((self._activities[first], self._activities[second]))
            for first, second in combinations(self._activities, 2)
        }

    def add(self, camera: str, frame: Frame, due: bool) -> list[Moment[T]]:
        """Take every frame, and give the moments that are complete, oldest first."""
        self._now = max(self._now, frame.time)
        self.histories[camera].add(frame)
        return self._pairing.add(camera, frame, due)

    def interrupt(self, camera: str) -> None:
        self.histories[camera].clear()
        self._pairing.interrupt(camera)
        if camera in self._activities:
            self._activities[camera].clear()
        for pair, delay in self._every_delay():
            if camera in pair:
                delay.forget(self._now)

    def unsettled(self, first: str, second: str) -> bool:
        """Whether the pair's delay has just changed, so that its pictures may show different instants."""
        delay = self._delays.get((first, second))
        return delay is not None and delay.in_doubt(self._now)

    def is_in_step(self, first: str, second: str) -> bool:
        """Whether the pair's delay is known, and its frames are paired by it and not by other pairs'."""
        delay = self._delays[first, second]
        paired_by = self._pairing.offset(second) - self._pairing.offset(first)
        agrees = abs(paired_by - delay.present) < delay.tolerance
        return agrees and not delay.in_doubt(self._now)

    def has_unusual_delay(self, first: str, second: str) -> bool:
        """Whether the pair's frames are being matched by another delay than the usual one."""
        delay = self._delays[first, second]
        return delay.usual is not None and abs(delay.present - delay.usual) >= delay.tolerance

    def follow(self) -> Delays:
        """Read the delays that are due, and pair the frames by them from here on."""
        fit = {pair: delay for pair, delay in self._delays.items() if self._is_fit(pair)}
        has_read = [delay.update(self._now) for delay in fit.values()]
        if any(has_read):
            self._pair_by_delays()
        distant = self._unlinked()
        if self._read_activity(distant) or any(has_read):
            every: list[tuple[Pair, Delay]] = [*fit.items(), *distant.items()]
            fresh = {p: d for p, d in every if d.is_fresh(self._now) and self._followers.isdisjoint(p)}
            return Delays(self._now, fresh, [])
        told = {camera for pair, delay in self._every_delay() if delay.usual is not None for camera in pair}
        disproved = {camera for pair, delay in distant.items() if delay.disproved for camera in pair}
        return Delays(self._now, {}, sorted(disproved - told))

    def _every_delay(self) -> list[tuple[Pair, Delay]]:
        return [*self._delays.items(), *self._distant.items()]

    def _is_fit(self, pair: Pair) -> bool:
        return not any(self._context.troubled(camera) for camera in pair)

    def _pair_by_delays(self) -> None:
        for group in along_pairs({pair: delay.present for pair, delay in self._delays.items()}):
            earliest = min(group.values())
            for camera, offset in group.items():
                self._pairing.set_offset(camera, offset - earliest)

    def _unlinked(self) -> dict[Pair, ActivityDelay]:
        """The healthy pairs whose delay no chain of overlaps has told."""
        told = [p for p, d in self._delays.items() if d.usual is not None and self._followers.isdisjoint(p)]
        groups = {camera: group_of(camera, told) for camera in self._activities} if self._distant else {}
        return {p: d for p, d in self._distant.items() if p[1] not in groups[p[0]] and self._is_fit(p)}

    def _read_activity(self, distant: Mapping[Pair, ActivityDelay]) -> bool:
        if (seconds := self._now - self._activity_read_at) < _ACTIVITY_EVERY:
            return False
        self._activity_read_at = self._now
        for camera in {camera for pair in distant for camera in pair}:
            self._activities[camera].catch_up()
        has_read = [delay.update(self._now, seconds) for delay in distant.values()]
        return any(has_read)
