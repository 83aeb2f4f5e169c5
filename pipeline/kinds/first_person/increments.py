"""The change of roll and shear between two frames a fraction of a second apart."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from rigwatch.pipeline.geometry.homography import Pose, compose
from rigwatch.pipeline.geometry.links import Link, enlarge, shear_degrees, thinned
from rigwatch.pipeline.geometry.local_shape import local_maps
from rigwatch.pipeline.sample.frame import Frame

_MIN_PATCHES = 10  # For a median that a few wrong ones do not move.
_MOST_PATCHES = 80  # Bounds the cost.
_SMALLEST_JUMP = 2.0  # Degrees. Less is the error of the patches.
_KEYFRAME_JUMP_DEGREES = 3 * _SMALLEST_JUMP
"""The smallest roll that counts as a jump between frames that are far apart."""
_JUMP_PER_DOUBT, _MOST_DOUBT_DEGREES = 2.0, 4.0
"""A real jump moves every patch alike. Lights that slide by in the dark do not."""
_UNMEASURED_DOUBT = 2.0  # Degrees, for a shear that could not be read.
_BEND_PER_PAN = 130.0
"""Through a wide lens, a pan leans what is above or below the centre: degrees a width and a height."""
_LONGEST_JUMP_SECONDS = 0.5  # Over longer, travel changes the shapes too.
_SLID_LEAN_SHARE = 0.35
"""Of a sudden shear. With less lean than this, points have slid along an edge."""


@dataclass(frozen=True, slots=True)
class Increment:
    seconds: float
    roll: float
    """This and `shear` are in degrees."""
    shear: float
    pan: float
    """Sideways movement, as a fraction of the width."""
    doubt: float
    """How far, in degrees, the parts of the picture disagree on the shear, or a pan may have made it."""
    abrupt: bool = False

    @classmethod
    def rigid(cls, pose: Pose, seconds: float) -> Increment:
        """One whose shear could not be measured."""
        return cls(seconds, pose.roll_degrees, 0.0, pose.shift_x, _UNMEASURED_DOUBT)


def measure_increment(
    link: Link, source: np.ndarray, target: np.ndarray, scale: float, seconds: float, abrupt: bool = False
) -> Increment:
    """Check the homography against the shapes of small patches, which parallax leaves alone.

    The pictures are `smoothed`, and `scale` times the size of those that were linked.
    """
    pose = link.pose
    guess = compose(pose if abrupt else replace(pose, shear=0), source.shape)[:2, :2]
    points, moved = (enlarge(thinned(each, _MOST_PATCHES), scale) for each in (link.source, link.target))
    maps, variances = local_maps(source, target, points, moved, guess)
    found = np.isfinite(variances[:, 0, 0])
    if np.count_nonzero(found) < _MIN_PATCHES or (abrupt and not link.is_near):
        # A jump that no patch bears out is a wrong link, and so is one that lands far away.
        return Increment.rigid(replace(pose, roll_degrees=0.0) if abrupt else pose, seconds)
    maps, weights = maps[found], 1 / (8 * variances[found] + 1e-4)
    leans = np.degrees(np.arctan2(maps[:, 0, 1], maps[:, 1, 1]))
    lean = _weighted_median(leans, weights[:, 0, 1])
    slope = _weighted_median(-np.degrees(np.arctan2(maps[:, 1, 0], maps[:, 0, 0])), weights[:, 1, 0])
    # A pan bends level edges and travel misleads the homography. A real shear shows against both.
    shears = lean - slope, lean - pose.roll_degrees
    least = sorted((*shears, 0.0))[1]
    typical = min(sum(shears) / 2, 1.5 * least, key=abs)
    shear = sorted((*shears, shear_degrees(pose)))[1] if abrupt else typical
    doubt = _weighted_median(np.abs(leans - lean), weights[:, 0, 1])
    roll = sorted((pose.roll_degrees, slope, lean - shear))[1]
    if not abrupt or abs(shear) > abs(roll):
        off_centre = float(np.median(points[found, 1])) / len(source) - 0.5
        doubt = math.hypot(doubt, _BEND_PER_PAN * pose.shift_x * off_centre)
    if abrupt and abs(roll + shear) < _SLID_LEAN_SHARE * abs(shear):
        # No mount slips so that upright edges stay upright. Points have slid along a passing edge.
        return Increment(seconds, 0.0, 0.0, pose.shift_x, _UNMEASURED_DOUBT)
    if abrupt and seconds > _LONGEST_JUMP_SECONDS and doubt > 1:
        # Between keyframes, the road going by shears the picture as much as any fault.
        return Increment(seconds, roll, 0.0, pose.shift_x, doubt, abs(roll) > _KEYFRAME_JUMP_DEGREES)
    confirmed = abrupt and max(abs(roll), abs(shear)) > max(_SMALLEST_JUMP, _JUMP_PER_DOUBT * doubt)
    return Increment(seconds, roll, shear, pose.shift_x, doubt, confirmed and doubt < _MOST_DOUBT_DEGREES)


def smoothed(frame: Frame) -> np.ndarray:
    return cv2.GaussianBlur(frame.gray(), (5, 5), 0.8).astype(np.float32)


def _weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))
