"""From the offsets of the overlaps to `misaligned` on the camera that moved."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from rigwatch.pipeline.checks.context import Context
from rigwatch.pipeline.core.observation import HEALTHY, Evidence
from rigwatch.pipeline.core.pairs import Pair
from rigwatch.pipeline.core.timing import Backoff
from rigwatch.pipeline.geometry.drift import fit_drift
from rigwatch.pipeline.geometry.overlap_search import Overlay, View, canvas_for
from rigwatch.pipeline.kinds.rig.jolt import jolt_share
from rigwatch.pipeline.kinds.rig.offset import Offset
from rigwatch.pipeline.kinds.rig.overlap import Reading
from rigwatch.pipeline.kinds.rig.own_view import Place
from rigwatch.pipeline.multiview.blame import DOUBT, Blame
from rigwatch.pipeline.vision.motion import MotionHistory

_CALM = 0.3  # In thresholds. A camera or a pair that is off by less has not moved.
_STEADY = 0.1  # In thresholds. With less, a camera is at rest, and the other must have moved.
_EXPLAINED = 0.4
"""The least share of a pair's offset that its cameras must have moved by, or it is a near object."""
_JOLT_SHARE = 0.55  # Of the offset, which a knock makes in one step.
_JOLT_LEAD_RATIO = 1.5
"""How many times the other camera's jolt it takes to name one."""
_JOLT_SECONDS = 3.0  # Later than this, the knock is no longer looked for.

_Verdict = tuple[float | None, tuple[float, float] | None]
"""For a pair that is off: its level if that can be told, and how far each camera has moved."""


@dataclass
class _Past:
    """A camera's last view from before any of its overlaps was in doubt."""

    time: float
    view: View
    place: Place | None
    change: float = 0.0
    """How far the camera has moved since, in thresholds. Infinite when nothing is near its place."""
    has_moved: bool = False
    """Whether it has been off its place at any time since."""
    retry: Backoff = field(default_factory=lambda: Backoff(0.4, 2.0))

    def compare(self, time: float, view: View) -> float:
        if self.retry.is_due(time):
            views = self.view, view
            canvas = canvas_for(np.eye(3), views)
            drift = fit_drift(Overlay.of(canvas, views).matches())
            self.change = Offset.of(drift, canvas).level if drift else math.inf
            self.has_moved |= self.change >= _CALM
        return self.change


class Alignment:
    def __init__(self, context: Context, histories: Mapping[str, MotionHistory]) -> None:
        self._context = context
        self._histories = histories
        self._pasts: dict[str, _Past] = {}
        self.blame = Blame()
        self.suspected: set[str] = set()
        """The cameras that may have moved."""

    def judge(
        self,
        time: float,
        views: Mapping[str, View],
        readings: Mapping[Pair, Reading],
        places: Mapping[str, Place],
    ) -> dict[str | None, Evidence]:
        """Take the overlaps that are fit to judge. The key None is for a pair that cannot be told apart."""
        levels, own = {}, {}
        for pair, reading in readings.items():
            level = reading.level if reading.offset else None
            if reading.offset and reading.level >= DOUBT:
                level, own[pair] = self._by_places(pair, reading, places) or self._by_pictures(
                    time, pair, reading, reading.offset, views
                )
            if level is not None:
                levels[pair] = level
        evidence: dict[str | None, Evidence] = {c: HEALTHY for pair in levels for c in (*pair, None)}
        self.suspected = set()
        for pair, culprit in self.blame.assign(levels, own.get).items():
            self.suspected.update([culprit] if culprit else pair)
            if levels[pair] > evidence[culprit].level and (offset := readings[pair].offset):
                evidence[culprit] = Evidence(levels[pair], _describe(pair, culprit, offset))
        doubted = {
            c for pair, each in readings.items() if each.offset is None or each.level >= _CALM for c in pair
        }
        for camera in {camera for pair in readings for camera in pair} - doubted:
            # A camera that cannot tell where it is, as in the dark, is still where it last could.
            place = places.get(camera) or (past.place if (past := self._pasts.get(camera)) else None)
            self._pasts[camera] = _Past(time, views[camera], place)
        return evidence

    def _by_places(self, pair: Pair, reading: Reading, places: Mapping[str, Place]) -> _Verdict | None:
        """On a fixed rig the cameras' own learned views tell what each did, in any light."""
        first, second = (
            places[c].distance(earlier)
            if c in places and c in self._pasts and (earlier := self._pasts[c].place)
            else None
            for c in pair
        )
        if first is None or second is None:
            return None
        if first + second < _EXPLAINED * reading.level:
            return 0.0, None
        return (reading.level, (first, second)) if min(first, second) < _CALM else None

    def _by_pictures(
        self, time: float, pair: Pair, reading: Reading, offset: Offset, views: Mapping[str, View]
    ) -> _Verdict:
        first, second = (self._own_change(time, camera, views[camera]) for camera in pair)
        changes = None if first is None or second is None else (first, second)
        if reading.ambiguous and all(c in self._pasts and self._pasts[c].has_moved for c in pair):
            # On a moving rig, a view that is lost while the other happens to match again proves nothing.
            changes = None if changes and math.inf in changes else changes
        if self.blame.knows(pair) and not (changes and min(changes) < _STEADY):
            return reading.level, None
        if changes and sum(changes) < _EXPLAINED * reading.level and not self.blame.knows(pair):
            return 0.0, None
        if not changes or min(changes) >= _STEADY:
            one_is_calm = changes is not None and min(changes) < _CALM * min(reading.level, 1)
            changes = self._jolts(time, pair, offset) or (changes if one_is_calm else None)
        return (None if changes is None and reading.ambiguous else reading.level), changes

    def _own_change(self, time: float, camera: str, view: View) -> float | None:
        if camera in self._pasts:
            return self._pasts[camera].compare(time, view)
        # Just after a restart, only the common checks remember what the camera used to see.
        if (reading := self._context.view(camera)) is None:
            return None
        return Offset.of_pose(reading.pose).level

    def _jolts(self, time: float, pair: Pair, offset: Offset) -> tuple[float, float] | None:
        since = max((self._pasts[camera].time for camera in pair if camera in self._pasts), default=-math.inf)
        if time - since > _JOLT_SECONDS:
            return None
        first, second = (
            jolt_share(self._histories[camera].since(since - 0.7), offset, sign)
            for camera, sign in zip(pair, (-1, 1), strict=True)
        )
        return (
            (first, second)
            if max(first, second) >= max(_JOLT_SHARE, _JOLT_LEAD_RATIO * min(first, second))
            else None
        )


def _describe(pair: Pair, culprit: str | None, offset: Offset) -> str:
    camera = culprit or pair[1]
    other = pair[camera == pair[0]]
    if culprit is None:
        return f"The view of {camera} has {offset.describe()} against {other}. Either may have moved."
    return f"The view has {offset.describe()} against {other}."
