"""The camera's movement from each frame to the next."""

from dataclasses import dataclass

import numpy as np

from rigwatch.pipeline.geometry.links import (
    Link,
    TrackedPicture,
    follow,
    refine,
    search,
    shear_degrees,
    thinned,
)

_POINTS = 64  # They are followed on most frames, so they are few.
_FEWEST_POINTS = _POINTS / 3  # With fewer left, new ones are found at once.
_RESEED_SECONDS = 0.5  # Points drift and huddle in this time.
_SEARCHES_PER_SECOND, _SEARCHES_IN_HAND = 1.5, 3.0
"""A search costs ten steps, and a dark or bare scene would ask for one at each."""
_POOR_AGREEMENT, _KEPT_AGREEMENT_SHARE = 0.45, 0.7
"""A link is poor if it explains fewer of the points than the first, and than that share of the last one's."""
_BRIDGED_SECONDS = 0.22
"""A frame that cannot be linked is passed over for this long, as a jump may hide in it."""
_JUMP_ROLL, _JUMP_SHEAR = 2.5, 1.5
"""Degrees from one frame to the next that no wearer or vehicle makes out of the blue."""
_NEIGHBOURS_SECONDS = 0.3
"""Between frames this far apart, those are three times as large."""
_SHUTTER_SHEAR = 4.5
"""The most that a rolling shutter shears by, in degrees, for each width a second of pan."""
_ROLL_PER_PAN = 30.0
"""The most degrees for each width that a pan turns the picture by, when the camera looks down."""
_SHORTEST_SECONDS = 1 / 60  # So that two frames of one time give no endless speed.


@dataclass(frozen=True, slots=True)
class Step:
    link: Link
    seconds: float

    def speed(self, amount: float) -> float:
        return amount / max(self.seconds, _SHORTEST_SECONDS)


def is_jump(before: Step, step: Step, after: Step) -> bool:
    """Whether the roll or the shear changed by far more than the steps around it, or a pan, explain."""
    pose, slack = step.link.pose, 1 + 2 * min(step.seconds / _NEIGHBOURS_SECONDS, 1)
    turning = max(each.speed(abs(each.link.pose.roll_degrees)) for each in (before, after)) * step.seconds
    if abs(pose.roll_degrees) > _JUMP_ROLL * slack + _ROLL_PER_PAN * abs(pose.shift_x) + turning:
        return True
    stayed = min(abs(shear_degrees(pose)), abs(shear_degrees(pose) + shear_degrees(after.link.pose)))
    quickening = abs(after.speed(after.link.pose.shift_x) - before.speed(before.link.pose.shift_x))
    return stayed > _JUMP_SHEAR * slack + _SHUTTER_SHEAR * quickening


class Tracker:
    def __init__(self) -> None:
        self.latest: TrackedPicture | None = None
        """The frame that the next step starts from."""
        self._step: Step | None = None
        self._points = np.empty((0, 2), np.float32)
        self._seeded = self._time = 0.0
        self._searches = _SEARCHES_IN_HAND

    def advance(self, picture: TrackedPicture, due: bool) -> Step | None:
        """The step to this frame. None if it is passed over, after a cut, or with nothing to follow."""
        previous = self.latest
        earned, self._time = max(picture.time - self._time, 0) * _SEARCHES_PER_SECOND, picture.time
        self._searches = min(self._searches + earned, _SEARCHES_IN_HAND)
        if previous and (link := self._link(previous, picture, due)):
            self._step, self._points = Step(link, picture.time - previous.time), thinned(link.target, _POINTS)
        elif previous and self._step and picture.time - previous.time <= _BRIDGED_SECONDS:
            return None
        else:
            self._step, self._points = None, self._points[:0]
        self.latest = picture
        return self._step

    def _link(self, previous: TrackedPicture, picture: TrackedPicture, due: bool) -> Link | None:
        if len(self._points) < _FEWEST_POINTS or previous.time - self._seeded > _RESEED_SECONDS:
            self._points, self._seeded = thinned(previous.corners, _POINTS), previous.time
        link = follow(previous, picture, self._points)
        if link and (abs(link.pose.roll_degrees) > _JUMP_ROLL or abs(shear_degrees(link.pose)) > _JUMP_SHEAR):
            link = refine(previous, picture, link.fit.matrix) or link
        usual = self._step.link.agreement if self._step else 0.0
        if link and link.agreement >= min(_POOR_AGREEMENT, _KEPT_AGREEMENT_SHARE * usual):
            return link
        if self._searches < 1 and not due and (link or not self._step):
            return link
        self._searches = max(self._searches - 1, 0)
        found = search(previous, picture)
        return found if found and not (link and link.agreement > found.agreement) else link
