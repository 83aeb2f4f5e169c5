"""Feeds the attitude with increments and edges."""

import math

import numpy as np

from rigwatch.pipeline.geometry.homography import decompose
from rigwatch.pipeline.geometry.links import Link, TrackedPicture, refine
from rigwatch.pipeline.geometry.upright import find_edgelets, shows_sky
from rigwatch.pipeline.kinds.first_person.attitude import Attitude
from rigwatch.pipeline.kinds.first_person.increments import Increment, measure_increment, smoothed
from rigwatch.pipeline.kinds.first_person.tracker import Step, is_jump
from rigwatch.pipeline.sample.frame import Frame

_SHORTEST_INCREMENT = 0.28  # Seconds. Over less, the change of shape is lost in noise.
_CHAIN_SLACK_DEGREES = 3
"""An increment's own link is believed if its roll is this near to the chain's."""
_LONGEST_CORRECTION = 2.0  # Seconds that one picture's edges can stand for.
_JUMPS_APART = 0.25  # Seconds. Jumps that follow sooner are shaking.


class Horizon:
    def __init__(self) -> None:
        self.attitude = Attitude()
        self._start: tuple[TrackedPicture, np.ndarray] | None = None
        """Where the present increment began, with that frame's working picture."""
        self._chain = np.eye(3)
        self._previous: tuple[TrackedPicture, Frame] | None = None
        self._before: Step | None = None
        self._waiting: tuple[TrackedPicture, Frame, Step, bool] | None = None
        """The latest frame, and whether it was due. Only the step after it tells if its own was a jump."""
        self._corrected = self._jumped = -math.inf

    def advance(
        self, picture: TrackedPicture, frame: Frame, step: Step | None, due: bool, blurred: bool
    ) -> Link | None:
        """Take every tracked frame. Gives the link across an increment that ends here, if one does.

        A blurred picture shows no upright, as its streaks pass for edges.
        """
        waiting, self._waiting = self._waiting, (picture, frame, step, due) if step else None
        before, self._before = self._before, waiting and waiting[2]
        if step is None:
            self.interrupt()
            self._previous = picture, frame
        elif waiting is None:
            return None
        else:
            picture, frame, last, due = waiting
            self._take(picture, frame, last, is_jump(before or step, last, step))
        if not due or picture.time - self._corrected < _SHORTEST_INCREMENT:
            return None
        link, gray = self._end_increment(picture, frame), frame.gray()
        seconds = min(picture.time - self._corrected, _LONGEST_CORRECTION)
        edgelets = find_edgelets(gray, np.zeros(gray.shape, bool) if blurred else picture.area.mask(gray))
        self.attitude.correct(edgelets, seconds, not blurred and shows_sky(picture.small))
        self._corrected = picture.time
        return link

    def interrupt(self) -> None:
        if self._start is not None:
            self.attitude.lose()
        self._start = self._previous = self._before = self._waiting = None
        self._chain = np.eye(3)

    def reading(self) -> tuple[float, float]:
        """The roll in degrees and the shear of the latest frame."""
        if not self.attitude.has_upright:
            return self.attitude.certain_roll, self.attitude.certain_shear
        pose = self._start and decompose(self._chain, self._start[0].small.shape)
        return self.attitude.roll_degrees + (pose.roll_degrees if pose else 0.0), self.attitude.shear

    def _take(self, picture: TrackedPicture, frame: Frame, step: Step, abrupt: bool) -> None:
        if abrupt and self._previous and picture.time - self._jumped > _JUMPS_APART:
            self._jump(step, self._previous, picture, frame)
        elif self._start is None and self._previous:
            self._start, self._chain = (self._previous[0], smoothed(self._previous[1])), step.link.fit.matrix
        else:
            self._chain = step.link.fit.matrix @ self._chain
        self._previous = picture, frame

    def _jump(
        self, step: Step, previous: tuple[TrackedPicture, Frame], picture: TrackedPicture, frame: Frame
    ) -> None:
        """A jump is an increment of its own, so that none of the wearer's sway is taken for a part of it."""
        self._end_increment(*previous)
        gray, scale = smoothed(frame), frame.gray().shape[1] / picture.small.shape[1]
        increment = measure_increment(step.link, smoothed(previous[1]), gray, scale, step.seconds, True)
        self.attitude.move(increment)
        self._start = picture, gray
        if increment.abrupt:
            self._jumped = picture.time

    def _end_increment(self, picture: TrackedPicture, frame: Frame) -> Link | None:
        start, chain, gray = self._start, self._chain, smoothed(frame)
        self._start, self._chain = (picture, gray), np.eye(3)
        if start is None or start[0] is picture:
            return None
        seconds, chained = picture.time - start[0].time, decompose(chain, picture.small.shape)
        link = refine(start[0], picture, chain) if chained else None
        if link and chained and abs(link.pose.roll_degrees - chained.roll_degrees) < _CHAIN_SLACK_DEGREES:
            scale = gray.shape[1] / picture.small.shape[1]
            self.attitude.move(measure_increment(link, start[1], gray, scale, seconds))
        elif chained:
            self.attitude.move(Increment.rigid(chained, seconds))
        return link
