"""Keeping the cameras of a rig in step, and naming the one that falls behind."""

from collections.abc import Callable, Iterable, Mapping
from statistics import median_low
from typing import Generic, TypeVar

import numpy as np

from rigwatch.pipeline.frame import Frame
from rigwatch.pipeline.kinds.base import Context
from rigwatch.pipeline.multiview.delay import PairDelay
from rigwatch.pipeline.multiview.graph import Pair, along_pairs
from rigwatch.pipeline.multiview.motion import Trail, whole_picture
from rigwatch.pipeline.multiview.pairing import Moment, Pairing
from rigwatch.pipeline.observation import Evidence, Observation

T = TypeVar("T")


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
        self.trails = {camera: Trail() for camera in keeps}
        self._pairing = Pairing(keeps)
        self._delays: dict[Pair, PairDelay] = {}
        self._now = 0.0

    def link(self, first: str, second: str, grids: tuple[np.ndarray, np.ndarray] | None = None) -> None:
        """Say that two cameras see the same scene: all over, or at two grids of (h, w, 2) fractions."""
        grids = grids or (whole_picture(), whole_picture())
        if (first, second) not in self._delays:
            self._delays[first, second] = PairDelay((self.trails[first], self.trails[second]), grids)
        self._delays[first, second].grids = grids

    def add(self, camera: str, frame: Frame, due: bool) -> list[Moment[T]]:
        """Take every frame, and give the moments that are complete, oldest first."""
        self._now = max(self._now, frame.time)
        self.trails[camera].add(frame)
        return self._pairing.add(camera, frame, due)

    def interrupt(self, camera: str) -> None:
        self.trails[camera].clear()
        self._pairing.interrupt(camera)
        for pair, delay in self._delays.items():
            if camera in pair:
                delay.forget(self._now)

    def unsettled(self, first: str, second: str) -> bool:
        """Whether the pair's delay has just changed, so that its pictures may show different instants."""
        delay = self._delays.get((first, second))
        return delay is not None and delay.in_doubt(self._now)

    def is_out_of_step(self, first: str, second: str) -> bool:
        """Whether the pair's frames are being matched by another delay than the usual one."""
        delay = self._delays[first, second]
        return delay.usual is not None and abs(delay.present - delay.usual) >= delay.threshold / 2

    def observe(self) -> list[Observation]:
        """Each camera's `sync_offset_seconds` and evidence of `out_of_sync`. Nothing while all is still."""
        fit = {
            pair: delay
            for pair, delay in self._delays.items()
            if not any(self._context.troubled(camera) for camera in pair)
        }
        if not [pair for pair, delay in fit.items() if delay.update(self._now)]:
            return []
        for group in along_pairs({pair: delay.present for pair, delay in self._delays.items()}):
            earliest = min(group.values())
            for camera, offset in group.items():
                self._pairing.set_offset(camera, offset - earliest)
        fresh = {p: d for p, d in fit.items() if d.is_fresh(self._now) and self._followers.isdisjoint(p)}
        offsets = _against_the_rest({pair: delay.reading for pair, delay in fresh.items()})
        changes = _against_the_rest({p: d.reading - d.usual for p, d in fresh.items() if d.usual is not None})
        observations = []
        for camera, offset in offsets.items():
            observation = Observation(camera, {"sync_offset_seconds": offset})
            if camera in changes:
                threshold = max(delay.threshold for pair, delay in fresh.items() if camera in pair)
                observation.evidence["out_of_sync"] = _evidence(changes[camera], threshold)
            observations.append(observation)
        return observations


def _evidence(change: float, threshold: float) -> Evidence:
    direction = "later" if change > 0 else "earlier"
    detail = f"The picture is {abs(change) * 1000:.0f} ms {direction} than usual against the other cameras."
    return Evidence(abs(change) / threshold, detail)


def _against_the_rest(delays: Mapping[Pair, float]) -> dict[str, float]:
    """How late each camera is against the middle one of its group, or against the earlier of two."""
    return {
        camera: offset - median_low(group.values())
        for group in along_pairs(delays)
        for camera, offset in group.items()
    }
