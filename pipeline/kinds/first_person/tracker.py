"""The camera's movement from each frame to the next."""

from dataclasses import dataclass, replace

import numpy as np

from rigwatch.pipeline.kinds.first_person.links import (
    Link,
    Still,
    follow,
    refine,
    search,
    shear_degrees,
    thinned,
    try_rolls,
)

_POINTS = 64
_FEWEST_POINTS = _POINTS / 3
_RESEED_SECONDS = 0.5
_SEARCHES_PER_SECOND = 1.5
_SEARCHES_IN_HAND = 3.0
_POOR_AGREEMENT = 0.45
_KEPT_AGREEMENT_SHARE = 0.7
"""Of the last link's agreement: a poor link that keeps this much needs no search."""
_JUMP_ROLL, _JUMP_SHEAR = 2.5, 1.5
"""Degrees from one frame to the next that no wearer or vehicle makes out of the blue."""
_SHUTTER_SHEAR = 4.5
"""The most that a rolling shutter shears by, in degrees, for each width a second of pan."""
_QUICK_PAN = 0.6
_NEIGHBOURS_SECONDS = 0.3
_SHORTEST_SECONDS = 1 / 60
_ROLL_PER_PAN = 30.0
"""The most degrees for each width that a pan turns the picture by, when the camera looks down."""


@dataclass(frozen=True, slots=True)
class Step:
    link: Link
    seconds: float
    abrupt: bool = False
    """The roll or the shear has jumped, as when the mount slips or a setting changes."""
    undecided: bool = False
    """The shear has jumped along with the picture, which is also how a pan begins. The next step tells."""
    follows_jump: bool = False
    """The step before was undecided, and its shear has stayed with no pan to explain it."""

    @property
    def pan_speed(self) -> float:
        """In widths a second."""
        return self.link.pose.shift_x / max(self.seconds, _SHORTEST_SECONDS)


class Tracker:
    def __init__(self) -> None:
        self._latest: Still | None = None
        self._step: Step | None = None
        self._earlier_speed = 0.0
        """The pan of the step before `_step`."""
        self._points = np.empty((0, 2), np.float32)
        self._seeded = 0.0
        self._searches = _SEARCHES_IN_HAND

    def advance(self, still: Still, due: bool) -> Step | None:
        """The step to this frame, or None after a cut or where there is nothing to follow."""
        previous, self._latest = self._latest, still
        step = None
        if previous is not None:
            seconds = still.time - previous.time
            self._searches = min(self._searches + seconds * _SEARCHES_PER_SECOND, _SEARCHES_IN_HAND)
            if link := self._link(previous, still, due):
                step = self._judge(Step(link, seconds))
        self._earlier_speed, self._step = self._step.pan_speed if self._step else 0.0, step
        self._points = thinned(step.link.target, _POINTS) if step else self._points[:0]
        return step

    def _link(self, previous: Still, still: Still, due: bool) -> Link | None:
        if len(self._points) < _FEWEST_POINTS or previous.time - self._seeded > _RESEED_SECONDS:
            self._points, self._seeded = thinned(previous.corners, _POINTS), previous.time
        link = follow(previous, still, self._points)
        if link and (abs(link.pose.roll_degrees) > _JUMP_ROLL or abs(shear_degrees(link.pose)) > _JUMP_SHEAR):
            link = refine(previous, still, link.fit.matrix) or link
        usual = self._step.link.agreement if self._step else 0.0
        if link and link.agreement >= min(_POOR_AGREEMENT, _KEPT_AGREEMENT_SHARE * usual):
            return link
        if self._searches < 1 and not due:
            return link
        self._searches = max(self._searches - 1, 0)
        found = search(previous, still) or (try_rolls(previous, still) if self._step else None)
        return found if found and not (link and link.agreement > found.agreement) else link

    def _judge(self, step: Step) -> Step | None:
        """A jump is far more than the step before, and than a pan or a rolling shutter explains."""
        last, pose, shear = self._step, step.link.pose, shear_degrees(step.link.pose)
        slack = 1 + 2 * min(step.seconds / _NEIGHBOURS_SECONDS, 1)
        before, turning = (last.pan_speed, abs(last.link.pose.roll_degrees)) if last else (0.0, 0.0)

        def is_shear_jump(degrees: float, first: float, second: float) -> bool:
            return abs(degrees) > _JUMP_SHEAR * slack + _shutter_shear(first, second)

        rolled = abs(pose.roll_degrees) > _JUMP_ROLL * slack + _ROLL_PER_PAN * abs(pose.shift_x) + turning
        abrupt = rolled or is_shear_jump(shear, before, step.pan_speed)
        if step.seconds >= _NEIGHBOURS_SECONDS:
            return replace(step, abrupt=abrupt)
        if last is None:
            # The first fit after a gap rests on a sliver of the picture. If it shows a jump, it is wrong.
            return None if abrupt else step
        jumped = shear_degrees(last.link.pose)
        stayed = is_shear_jump(min(jumped, jumped + shear, key=abs), self._earlier_speed, step.pan_speed)
        undecided = not abrupt and is_shear_jump(shear, before, before)
        return Step(step.link, step.seconds, abrupt, undecided, last.undecided and stayed)


def _shutter_shear(before: float, after: float) -> float:
    """The most that a rolling shutter changes the shear by, in degrees, between these speeds of pan."""
    quickest = max(abs(before), abs(after))
    return _SHUTTER_SHEAR * (abs(after - before) + (quickest if quickest > _QUICK_PAN else 0.0))
