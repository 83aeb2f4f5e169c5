"""The camera's movement from each frame to the next."""

from dataclasses import dataclass

import numpy as np

from rigwatch.pipeline.kinds.first_person.links import (
    Link,
    Still,
    follow,
    refine,
    search,
    shear_degrees,
    thinned,
)

_POINTS = 64
_RESEED_SECONDS = 0.5
_SEARCHES_PER_SECOND = 1.5
_SEARCHES_IN_HAND = 3.0
_POOR_AGREEMENT = 0.45
_JUMP_ROLL, _JUMP_SHEAR = 2.5, 1.5
"""Degrees from one frame to the next that no wearer or vehicle makes out of the blue."""
_SHUTTER_SHEAR = 4.5
"""The most that a rolling shutter shears by, in degrees, for each width a second of pan."""
_QUICK_PAN = 0.6
_NEIGHBOURS_SECONDS = 0.3


@dataclass(frozen=True, slots=True)
class Step:
    link: Link
    seconds: float
    abrupt: bool
    """The roll or the shear has jumped, as when the mount slips or a setting changes."""


class Tracker:
    def __init__(self) -> None:
        self._latest: Still | None = None
        self._step: Step | None = None
        self._points = np.empty((0, 2), np.float32)
        self._seeded = 0.0
        self._searches = _SEARCHES_IN_HAND

    def advance(self, still: Still, due: bool) -> Step | None:
        """The step to this frame, or None after a cut or where there is nothing to follow."""
        previous, self._latest = self._latest, still
        link = None
        if previous is not None:
            seconds = still.time - previous.time
            self._searches = min(self._searches + seconds * _SEARCHES_PER_SECOND, _SEARCHES_IN_HAND)
            link = self._link(previous, still, due)
            # The first fit after a gap rests on a sliver of the picture. If it shows a jump, it is wrong.
            if (
                link
                and self._step is None
                and seconds < _NEIGHBOURS_SECONDS
                and self._is_abrupt(link, seconds)
            ):
                link = None
        self._step = Step(link, seconds, self._is_abrupt(link, seconds)) if link else None
        self._points = thinned(link.target, _POINTS) if link else self._points[:0]
        return self._step

    def _link(self, previous: Still, still: Still, due: bool) -> Link | None:
        if len(self._points) < _POINTS / 3 or previous.time - self._seeded > _RESEED_SECONDS:
            self._points, self._seeded = thinned(previous.corners, _POINTS), previous.time
        link = follow(previous, still, self._points)
        if link and (abs(link.pose.roll_degrees) > _JUMP_ROLL or abs(shear_degrees(link.pose)) > _JUMP_SHEAR):
            link = refine(previous, still, link.fit.matrix) or link
        usual = self._step.link.agreement if self._step else 0.0
        if link and link.agreement >= min(_POOR_AGREEMENT, 0.7 * usual):
            return link
        if self._searches < 1 and not due:
            return link
        self._searches = max(self._searches - 1, 0)
        found = search(previous, still)
        return found if found and not (link and link.agreement > found.agreement) else link

    def _is_abrupt(self, link: Link, seconds: float) -> bool:
        """A jump is far more than the step before, and than a pan or a rolling shutter explains."""
        pose, last = link.pose, self._step.link.pose if self._step else None
        slack = 1 + 2 * min(seconds / _NEIGHBOURS_SECONDS, 1)
        before, now = (each.shift_x / max(seconds, 1 / 60) if each else 0.0 for each in (last, pose))
        roll = _JUMP_ROLL * slack + 30 * abs(pose.shift_x) + (abs(last.roll_degrees) if last else 0)
        shear = _JUMP_SHEAR * slack + _SHUTTER_SHEAR * abs(now - before)
        if max(abs(before), abs(now)) > _QUICK_PAN:
            shear += _SHUTTER_SHEAR * max(abs(before), abs(now))
        return abs(pose.roll_degrees) > roll or abs(shear_degrees(pose)) > shear
