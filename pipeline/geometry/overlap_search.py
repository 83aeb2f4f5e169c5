"""Finding the overlap of two cameras' views, and laying them over each other there."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from rigwatch.pipeline.core.settings import Region
from rigwatch.pipeline.geometry.drift import Drift, Matches, fit_affine, match_near
from rigwatch.pipeline.geometry.features import Features
from rigwatch.pipeline.geometry.homography import project
from rigwatch.pipeline.geometry.overlap import Canvas, area, facing, shared_polygon, to_fractions, to_pixels
from rigwatch.pipeline.geometry.wide_matching import describe_wide, match_wide
from rigwatch.pipeline.sample.frame import WORKING_SIDE, Frame
from rigwatch.pipeline.sample.sampled_frame import watched

_COLOR_SIDE = 80  # Pixels. Exposure and colour need no detail.
_MIN_MATCHES = 5  # Few, as a narrow overlap has few. Tracking then checks the fit.
_MATCH_TOLERANCE = 4.0  # Pixels, with room for parallax.
_MIN_AREA = 0.03  # Of a picture. A smaller overlap cannot be measured.
_MAX_SCALE = 4.0  # Between the two views. More is a wrong fit.
_MAX_FORESHORTENING_RATIO = 3  # The same, from one end of an overlap to the other.
_MIN_TRACKED_SHARE = 0.3  # Of the corners: those found in the other view,
_MIN_FITTING_SHARE = 0.2  # and those that then fit one homography.
_MIN_TRACKED = 12  # Three times what a homography takes.
_CORNERS = 90  # Bounds the cost of an overlap.


@dataclass(eq=False)
class View:
    gray: np.ndarray
    rgb: np.ndarray
    """Tiny: for exposure and colour only."""
    width: int
    """Of the frame that it was shrunk from."""
    ignore: tuple[Region, ...] = ()

    @classmethod
    def of(cls, frame: Frame, ignore: tuple[Region, ...] = (), side: int = WORKING_SIDE) -> View:
        # A copy, or a small frame's whole decoder buffer would be held.
        return cls(frame.gray(side).copy(), frame.rgb(_COLOR_SIDE), frame.width, ignore)

    @property
    def mask(self) -> np.ndarray:
        """1 outside the ignored regions."""
        return watched(self.ignore, (self.gray.shape[1], self.gray.shape[0])).view(np.uint8)

    @cached_property
    def features(self) -> Features:
        return describe_wide(self.gray, self.mask)


def canvas_for(matrix: np.ndarray, views: tuple[View, View]) -> Canvas:
    return Canvas(matrix, (views[0].gray.shape, views[1].gray.shape))


@dataclass(frozen=True, slots=True)
class Overlay:
    """Two views drawn on the canvas of their overlap."""

    canvas: Canvas
    first: np.ndarray
    second: np.ndarray
    mask: np.ndarray

    @classmethod
    def of(cls, canvas: Canvas, views: tuple[View, View]) -> Overlay:
        mask = canvas.mask
        for index, view in enumerate(views):
            if view.ignore:
                mask = mask * canvas.draw(index, view.mask)
        return cls(canvas, canvas.draw(0, views[0].gray), canvas.draw(1, views[1].gray), mask)

    def matches(self, guess: np.ndarray | None = None, count: int = _CORNERS) -> Matches:
        return match_near(self.first, self.second, self.mask, count, guess)


def find_overlap(views: tuple[View, View]) -> np.ndarray | None:
    """The homography between fractions of two views, or None if they share nothing that can be tracked."""
    for matrix in _candidates(views):
        overlay = Overlay.of(canvas_for(matrix, views), views)
        matches = overlay.matches(count=2 * _CORNERS)
        if len(matches.source) >= max(_MIN_TRACKED, _MIN_TRACKED_SHARE * matches.tried):
            refined = fit_overlap(overlay.canvas.to_pairs(matches), views, _MATCH_TOLERANCE)
            if refined is not None and refined[1].sum() >= max(
                _MIN_TRACKED, _MIN_FITTING_SHARE * matches.tried
            ):
                return refined[0]
    return None


def find_drift(canvas: Canvas, views: tuple[View, View]) -> Drift | None:
    """The drift on a canvas when it is too large to track, from finding the overlap anew."""
    if (matrix := find_overlap(views)) is None:
        return None
    polygon = shared_polygon(matrix)
    places = (polygon + polygon.mean(axis=0)) / 2
    placed = canvas.place(np.hstack([places, project(matrix, places)]))
    return fit_affine(placed.source, placed.target)


def fit_overlap(
    pairs: np.ndarray, views: tuple[View, View], tolerance: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """The overlap that most of these pairs of fractions agree with, to so many pixels, and which do."""
    if len(pairs) < _MIN_MATCHES:
        return None
    shapes = [view.gray.shape for view in views]
    source, target = project(to_pixels(shapes[0]), pairs[:, :2]), project(to_pixels(shapes[1]), pairs[:, 2:])
    homography, _ = cv2.findHomography(source, target, cv2.USAC_MAGSAC, tolerance, maxIters=2000)
    # A narrow strip can bend a homography out of all shape, which it cannot do to a similarity.
    similarity, _ = cv2.estimateAffinePartial2D(source, target, None, cv2.RANSAC, tolerance, 1000)
    for matrix in (homography, None if similarity is None else np.vstack([similarity, [0, 0, 1]])):
        if matrix is None or not np.isfinite(matrix).all():
            continue
        agreeing = np.hypot(*(project(matrix, source) - target).T) < tolerance
        if np.count_nonzero(agreeing) >= _MIN_MATCHES:
            matrix = to_fractions(shapes[1]) @ facing(matrix, source[agreeing]) @ to_pixels(shapes[0])
            if is_plausible(matrix):
                return matrix, agreeing
    return None


def is_plausible(matrix: np.ndarray) -> bool:
    """Whether it gives an overlap of some size that is neither mirrored nor badly foreshortened."""
    polygon = shared_polygon(matrix)
    here, there = area(polygon), area(project(matrix, polygon))
    if max(here, there) < _MIN_AREA or min(here, there) * _MAX_SCALE**2 < max(here, there):
        return False
    depths = polygon @ matrix[2, :2] + matrix[2, 2]
    return bool(depths.max() < _MAX_FORESHORTENING_RATIO * depths.min())


def _candidates(views: tuple[View, View]) -> Iterator[np.ndarray]:
    """The best few fits in turn, since a caption that both cameras print can outvote the scene."""
    matched = zip(views, match_wide(views[0].features, views[1].features), strict=True)
    pairs = np.hstack([project(to_fractions(view.gray.shape), points) for view, points in matched])
    for _ in range(3):
        if (fit := fit_overlap(pairs, views, _MATCH_TOLERANCE)) is None:
            return
        yield fit[0]
        pairs = pairs[~fit[1]]
