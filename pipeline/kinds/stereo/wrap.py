"""An eye whose picture is wrapped round: what leaves at one edge comes back in at the opposite one."""

import math

import cv2
import numpy as np

from rigwatch.pipeline.catalog.kinds import EYES
from rigwatch.pipeline.observation import HEALTHY, Evidence

_SMALLEST_WRAP = 0.1
"""Of the side."""
_ALIKE = 0.5
_ADVANTAGE = 1.5
_BLACK, _CONTINUING = 20, 12
"""Grey levels."""
_RECURS_WITHIN = 60.0


class Wraps:
    """Gives evidence of `corrupt`. A second wrap soon after the first, in either eye, needs no hold."""

    def __init__(self, sideways: bool) -> None:
        """A 360° picture that is wrapped `sideways` has only turned, so that is not looked for there."""
        self._axes = (0, 1) if sideways else (0,)
        self._began = self._seen = -math.inf

    def judge(self, time: float, left: np.ndarray, right: np.ndarray) -> dict[str, Evidence]:
        """Take a small RGB picture of each eye."""
        grays = [cv2.cvtColor(each, cv2.COLOR_RGB2GRAY).astype(np.float32) for each in (left, right)]
        evidence = dict.fromkeys(EYES, HEALTHY)
        if (wrap := _find_wrap(grays[0], grays[1], self._axes)) is None:
            return evidence
        if time - self._seen > _RECURS_WITHIN:
            self._began = time
        self._seen = time
        axis, share = wrap
        eye = EYES[_ends_meet(grays[1], axis) > _ends_meet(grays[0], axis)]
        detail = f"The picture is wrapped round by {share:.0%} of its {('height', 'width')[axis]}."
        return evidence | {eye: Evidence(2.0, detail, since=self._began)}


def _find_wrap(left: np.ndarray, right: np.ndarray, axes: tuple[int, ...]) -> tuple[int, float] | None:
    """The axis and the share by which one picture is the other, wrapped round."""
    left, right = _detail(left), _detail(right)
    surface = np.fft.irfft2(np.fft.rfft2(left).conj() * np.fft.rfft2(right), left.shape)
    peak = np.unravel_index(surface.argmax(), surface.shape)
    shares = [np.abs(np.fft.fftfreq(side)) for side in surface.shape]
    axis = max(axes, key=lambda each: shares[each][peak[each]])
    near = surface.compress(shares[axis] < _SMALLEST_WRAP, axis)
    if surface.max() <= _ADVANTAGE * max(near.max(), 0):
        return None
    # An eye that has only been knocked matches on one side of the cut.
    parts = (np.split(each, [peak[axis]], axis) for each in (np.roll(left, peak, (0, 1)), right))
    if min(_likeness(*part) for part in zip(*parts, strict=True)) < _ALIKE:
        return None
    return axis, float(shares[axis][peak[axis]])


def _detail(gray: np.ndarray) -> np.ndarray:
    """As if the picture went on round its edges, so that a wrap changes nothing but its place."""
    padded = cv2.copyMakeBorder(gray, 4, 4, 4, 4, cv2.BORDER_WRAP)
    detail = (cv2.GaussianBlur(padded, (3, 3), 0) - cv2.blur(padded, (7, 7)))[4:-4, 4:-4]
    return detail / np.sqrt(np.abs(detail) + 1)


def _likeness(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.sum(first * second) / np.sqrt(np.sum(first**2) * np.sum(second**2) + first.size))


def _ends_meet(gray: np.ndarray, axis: int) -> float:
    """The share of one edge that goes on at the opposite one. A black border does so in any picture."""
    first, last = gray.take(0, axis), gray.take(-1, axis)
    return float(np.mean((np.minimum(first, last) > _BLACK) * np.exp(-np.abs(first - last) / _CONTINUING)))
