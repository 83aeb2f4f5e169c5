"""Laying one frame of a moving camera on another."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rigwatch.pipeline.geometry.area import Area
from rigwatch.pipeline.geometry.features import Features, describe, match, normalize, spread_corners, track
from rigwatch.pipeline.geometry.homography import (
    Fit,
    Pose,
    decompose,
    fit_homography,
    project,
    pull_back,
)
from rigwatch.pipeline.sample.frame import Frame

TRACKING_SIDE = 320  # Pixels. Half the working size is a quarter of the cost.

_CORNERS = 110  # For a link across an increment, in which some leave the view.
_FEATURES = 500  # For a search, in which few match.
_MIN_INLIERS = 12  # Three times what a homography takes.
_MIN_INLIER_SHARE = 0.25  # It is low, as parallax takes most points off any one plane.
_TOLERANCE = 2.0
"""In pixels. It is wide because parallax and a wide lens both bend what a homography keeps straight."""
_FARTHEST_SHIFT, _LARGEST_ZOOM = 0.3, 1.12
"""Of the width, and a factor. Beyond them, too little overlaps to compare sharpness or to prove a jump."""
_NEAR_MARGIN_PIXELS, _FAR_MARGIN_PIXELS = 4, 5
"""Corners that land nearer to the picture's edges cannot be tracked."""


class TrackedPicture:
    """What tracking keeps of a frame: a small copy, so that the decoder's planes can go."""

    def __init__(self, frame: Frame, area: Area) -> None:
        self.time = frame.time
        self.small = normalize(area.extended(frame.gray(TRACKING_SIDE)))
        self.area = area

    @cached_property
    def corners(self) -> np.ndarray:
        return spread_corners(self.small, _CORNERS, self.area.mask(self.small))

    @cached_property
    def features(self) -> Features:
        return describe(self.small, _FEATURES, self.area.mask(self.small))


@dataclass(frozen=True, slots=True)
class Link:
    """How a later picture lies against an earlier one."""

    fit: Fit
    pose: Pose
    source: np.ndarray
    """This and `target` hold every point that was followed, whether or not the homography explains it."""
    target: np.ndarray

    @property
    def agreement(self) -> float:
        return len(self.fit.source) / len(self.source)

    @property
    def is_near(self) -> bool:
        return self.pose.shift < _FARTHEST_SHIFT and 1 / _LARGEST_ZOOM < self.pose.zoom < _LARGEST_ZOOM


def follow(source: TrackedPicture, target: TrackedPicture, points: np.ndarray) -> Link | None:
    """Link two frames that are next to each other."""
    moved, found = track(source.small, target.small, points, levels=3, window=12)
    return _link(points[found], moved[found], source, _TOLERANCE / 2)


def refine(source: TrackedPicture, target: TrackedPicture, guess: np.ndarray) -> Link | None:
    """Link any two frames whose homography is roughly known."""
    size = source.small.shape[::-1]
    expected = project(guess, source.corners)
    points = source.corners[
        np.all((expected > _NEAR_MARGIN_PIXELS) & (expected < np.array(size) - _FAR_MARGIN_PIXELS), axis=1)
    ]
    moved, found = track(source.small, pull_back(target.small, guess), points, levels=2, window=12)
    return _link(points[found], project(guess, moved[found]), source, _TOLERANCE)


def search(source: TrackedPicture, target: TrackedPicture) -> Link | None:
    """Link two frames of which nothing is known."""
    fit = fit_homography(*match(source.features, target.features), 3.0, _MIN_INLIERS)
    if fit is None or decompose(fit.matrix, source.small.shape) is None:
        return None
    return refine(source, target, fit.matrix)


def shear_degrees(pose: Pose) -> float:
    return math.degrees(math.atan(pose.shear))


def thinned(points: np.ndarray, most: int) -> np.ndarray:
    return points[np.linspace(0, len(points) - 1, most).astype(np.intp)] if len(points) > most else points


def enlarge(points: np.ndarray, factor: float) -> np.ndarray:
    """The same places in a picture that is larger by this factor."""
    return (points + 0.5) * np.float32(factor) - 0.5


def _link(points: np.ndarray, moved: np.ndarray, source: TrackedPicture, tolerance: float) -> Link | None:
    fit = fit_homography(points, moved, tolerance, max(_MIN_INLIERS, round(_MIN_INLIER_SHARE * len(points))))
    pose = fit and decompose(fit.matrix, source.small.shape)
    return Link(fit, pose, points, moved) if fit and pose else None
