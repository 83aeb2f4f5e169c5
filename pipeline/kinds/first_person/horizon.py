"""Feeds the attitude with strides and edges, and draws what it makes of them."""

import math

import cv2
import numpy as np

from rigwatch.pipeline.geometry.homography import Pose, compose, decompose, project
from rigwatch.pipeline.geometry.upright import find_edgelets, shows_sky
from rigwatch.pipeline.kinds.first_person.attitude import Attitude
from rigwatch.pipeline.kinds.first_person.links import Link, Still, refine
from rigwatch.pipeline.kinds.first_person.strides import Stride, measure_stride, smoothed
from rigwatch.pipeline.kinds.first_person.tracker import Step, is_jump
from rigwatch.pipeline.sample.frame import Frame

_SHORTEST_STRIDE = 0.28  # Seconds. Over less, the change of shape is lost in noise.
_CHAIN_SLACK_DEGREES = 3
"""A stride's own link is believed if its roll is this near to the chain's."""
_LONGEST_CORRECTION = 2.0  # Seconds that one picture's edges can stand for.
_JUMPS_APART = 0.25  # Seconds. Jumps that follow sooner are shaking.


class Horizon:
    def __init__(self) -> None:
        self.attitude = Attitude()
        self._start: tuple[Still, np.ndarray] | None = None
        """Where the present stride began, with that frame's working picture."""
        self._chain = np.eye(3)
        self._previous: tuple[Still, Frame] | None = None
        self._before: Step | None = None
        self._waiting: tuple[Still, Frame, Step, bool] | None = None
        """The latest frame, and whether it was due. Only the step after it tells if its own was a jump."""
        self._corrected = self._jumped = -math.inf

    def advance(self, still: Still, frame: Frame, step: Step | None, due: bool, blurred: bool) -> Link | None:
        """Take every tracked frame. Gives the link across a stride that ends here, if one does.

        A blurred picture shows no upright, as its streaks pass for edges.
        """
        waiting, self._waiting = self._waiting, (still, frame, step, due) if step else None
        before, self._before = self._before, waiting and waiting[2]
        if step is None:
            self.interrupt()
            self._previous = still, frame
        elif waiting is None:
            return None
        else:
            still, frame, last, due = waiting
            self._take(still, frame, last, is_jump(before or step, last, step))
        if not due or still.time - self._corrected < _SHORTEST_STRIDE:
            return None
        link, gray = self._end_stride(still, frame), frame.gray()
        seconds = min(still.time - self._corrected, _LONGEST_CORRECTION)
        edgelets = find_edgelets(gray, np.zeros(gray.shape, bool) if blurred else still.area.mask(gray))
        self.attitude.correct(edgelets, seconds, not blurred and shows_sky(still.small))
        self._corrected = still.time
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

    def draw(self, frame: Frame) -> np.ndarray:
        """The frame with level and upright as they should lie in white, and as they do in orange."""
        picture = frame.rgb().copy()
        height, width = picture.shape[:2]
        arms = np.array([[-0.4 * width, 0], [0.4 * width, 0], [0, -0.3 * height], [0, 0.3 * height]])
        for pose, color, thickness in (((0.0, 0.0), (255, 255, 255), 1), (self.reading(), (255, 150, 0), 2)):
            ends = project(compose(Pose(*pose, 0, 0, 1), picture.shape), arms + np.array([width, height]) / 2)
            lines = list(np.rint(ends).astype(np.int32).reshape(2, 2, 2))
            cv2.polylines(picture, lines, False, color, thickness, cv2.LINE_AA)
        return picture

    def _take(self, still: Still, frame: Frame, step: Step, abrupt: bool) -> None:
        if abrupt and self._previous and still.time - self._jumped > _JUMPS_APART:
            self._jump(step, self._previous, still, frame)
        elif self._start is None and self._previous:
            self._start, self._chain = (self._previous[0], smoothed(self._previous[1])), step.link.fit.matrix
        else:
            self._chain = step.link.fit.matrix @ self._chain
        self._previous = still, frame

    def _jump(self, step: Step, previous: tuple[Still, Frame], still: Still, frame: Frame) -> None:
        """A jump is a stride of its own, so that none of the wearer's sway is taken for a part of it."""
        self._end_stride(*previous)
        gray, scale = smoothed(frame), frame.gray().shape[1] / still.small.shape[1]
        stride = measure_stride(step.link, smoothed(previous[1]), gray, scale, step.seconds, True)
        self.attitude.move(stride)
        self._start = still, gray
        if stride.abrupt:
            self._jumped = still.time

    def _end_stride(self, still: Still, frame: Frame) -> Link | None:
        start, chain, gray = self._start, self._chain, smoothed(frame)
        self._start, self._chain = (still, gray), np.eye(3)
        if start is None or start[0] is still:
            return None
        seconds, chained = still.time - start[0].time, decompose(chain, still.small.shape)
        link = refine(start[0], still, chain) if chained else None
        if link and chained and abs(link.pose.roll_degrees - chained.roll_degrees) < _CHAIN_SLACK_DEGREES:
            scale = gray.shape[1] / still.small.shape[1]
            self.attitude.move(measure_stride(link, start[1], gray, scale, seconds))
        elif chained:
            self.attitude.move(Stride.rigid(chained, seconds))
        return link
