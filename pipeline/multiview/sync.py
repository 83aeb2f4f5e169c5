"""Keeping the cameras of a rig in step, and naming the one that falls behind."""

from collections.abc import Callable, Iterable, Mapping
from itertools import combinations
from statistics import median_low
from typing import Generic, TypeVar

import numpy as np

from rigwatch.pipeline.checks.context import Context
from rigwatch.pipeline.core.observation import HEALTHY, Evidence, Observation
from rigwatch.pipeline.multiview.activity import Activity, ActivityDelay
from rigwatch.pipeline.multiview.delay import PairDelay
from rigwatch.pipeline.multiview.graph import Pair, along_pairs, group_of
from rigwatch.pipeline.multiview.motion import Trail, whole_picture
from rigwatch.pipeline.multiview.pairing import Moment, Pairing
from rigwatch.pipeline.sample.frame import Frame

T = TypeVar("T")

_ACTIVITY_EVERY = 0.9
_WORTH_A_NOTE = 0.2
"""Seconds of offset."""


class Synchronizer(Generic[T]):
    """`keep` gives what is wanted of a paired frame. `followers`, with their own, are never judged.

    A `synchronized` rig is judged against no delay at all, and any other against its usual ones.
    """

    def __init__(
        self,
        cameras: Iterable[str],
        keep: Callable[[Frame], T],
        context: Context,
        followers: Mapping[str, Callable[[Frame], T]] | None = None,
        synchronized: bool = False,
    ) -> None:
        self._context = context
        self._synchronized = synchronized
        self._followers = frozenset(followers or ())
        keeps = {**dict.fromkeys(cameras, keep), **(followers or {})}
        self.trails = {camera: Trail() for camera in keeps}
        self._pairing = Pairing(keeps)
        self._delays: dict[Pair, PairDelay] = {}
        self._activities = {
            c: Activity(trail) for c, trail in self.trails.items() if c not in self._followers
        }
        self._distant: dict[Pair, ActivityDelay] = {}
        self._now = self._activity_read_at = 0.0
        self._offsets: dict[str, float] = {}

    def link(self, first: str, second: str, grids: tuple[np.ndarray, np.ndarray] | None = None) -> None:
        """Say that two cameras see the same scene: all over, or at two grids of (h, w, 2) fractions."""
        grids = grids or (whole_picture(), whole_picture())
        if (first, second) not in self._delays:
            self._delays[first, second] = PairDelay((self.trails[first], self.trails[second]), grids)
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
        self.trails[camera].add(frame)
        return self._pairing.add(camera, frame, due)

    def interrupt(self, camera: str) -> None:
        self.trails[camera].clear()
        self._pairing.interrupt(camera)
        self._offsets.clear()
        if camera in self._activities:
            self._activities[camera].clear()
        for pair, delay in self._every_delay():
            if camera in pair:
                delay.forget(self._now)

    def unsettled(self, first: str, second: str) -> bool:
        """Whether the pair's delay has just changed, so that its pictures may show different instants."""
        delay = self._delays.get((first, second))
        return delay is not None and delay.in_doubt(self._now)

    def is_out_of_step(self, first: str, second: str) -> bool:
        """Whether the pair's frames are being matched by another delay than the usual one."""
        delay = self._delays[first, second]
        return delay.usual is not None and abs(delay.present - delay.usual) >= delay.tolerance

    def observe(self) -> list[Observation]:
        """Each camera's `sync_offset_seconds` and evidence of `out_of_sync`. Nothing while all is still."""
        fit = {pair: delay for pair, delay in self._delays.items() if self._is_fit(pair)}
        has_read = [delay.update(self._now) for delay in fit.values()]
        if any(has_read):
            self._pair_by_delays()
        distant = self._unlinked()
        if not self._read_activity(distant) and not any(has_read):
            return self._disproved(distant)
        delays: dict[Pair, PairDelay | ActivityDelay] = {
            p: d for p, d in fit.items() if d.is_fresh(self._now) and self._followers.isdisjoint(p)
        }
        return self._report(delays | {p: d for p, d in distant.items() if d.is_fresh(self._now)})

    def _every_delay(self) -> list[tuple[Pair, PairDelay | ActivityDelay]]:
        return [*self._delays.items(), *self._distant.items()]

    def notes(self, camera: str | None) -> tuple[str, ...]:
        """Of an offset that is no fault, as it is the usual one."""
        offset = self._offsets.get(camera or "", 0.0)
        if (
            abs(offset) < _WORTH_A_NOTE
            or self._synchronized
            or "out_of_sync" in self._context.suspects(camera)
        ):
            return ()
        lag = f"{abs(offset):.1f} s {'behind' if offset > 0 else 'ahead of'}"
        return (f"The picture is {lag} the rest of the rig. If that is a fault, set synchronized.",)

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

    def _disproved(self, distant: Mapping[Pair, ActivityDelay]) -> list[Observation]:
        """A camera that turns out to share no motion with the others is not late."""
        told = {camera for pair, delay in self._every_delay() if delay.usual is not None for camera in pair}
        alone = {camera for pair, delay in distant.items() if delay.disproved for camera in pair} - told
        return [Observation(camera, evidence={"out_of_sync": HEALTHY}) for camera in sorted(alone)]

    def _report(self, fresh: Mapping[Pair, PairDelay | ActivityDelay]) -> list[Observation]:
        offsets = _against_the_rest({pair: delay.reading for pair, delay in fresh.items()})
        changes = _against_the_rest(
            {
                p: change
                for p, delay in fresh.items()
                if (change := delay.change(self._synchronized)) is not None
            }
        )
        self._offsets |= offsets
        observations = []
        for camera, offset in offsets.items():
            observation = Observation(camera, {"sync_offset_seconds": offset})
            if camera in changes:
                delays = [delay for pair, delay in fresh.items() if camera in pair]
                observation.evidence["out_of_sync"] = self._evidence(changes[camera], delays)
            observations.append(observation)
        return observations

    def _evidence(self, change: float, delays: list[PairDelay | ActivityDelay]) -> Evidence:
        against = "than the other cameras'" if self._synchronized else "than usual against the other cameras"
        detail = (
            f"The picture is {abs(change) * 1000:.0f} ms {'later' if change > 0 else 'earlier'} {against}."
        )
        # A delay that shows over a long window has held for at least half of it.
        middles = [(each.since + self._now) / 2 for each in delays if isinstance(each, ActivityDelay)]
        since = max(middles) if len(middles) == len(delays) else None
        return Evidence(abs(change) / max(each.threshold for each in delays), detail, since)


def _against_the_rest(delays: Mapping[Pair, float]) -> dict[str, float]:
    """How late each camera is against the middle one of its group, or against the earlier of two."""
    return {
        camera: offset - median_low(group.values())
        for group in along_pairs(delays)
        for camera, offset in group.items()
    }
