"""Where a camera's picture lies in the stitched output, whatever projection the stitcher uses."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from rigwatch.pipeline.geometry.drift import Matches, match_near
from rigwatch.pipeline.geometry.homography import fit_homography, project
from rigwatch.pipeline.geometry.overlap import Shape, facing, to_fractions
from rigwatch.pipeline.geometry.overlap_search import View
from rigwatch.pipeline.geometry.wide_matching import match_wide

CELL = 16
"""The side of a cell of the panorama, in pixels at its working size."""

_MIN_MATCHES = 12  # Three times what a homography takes.
_MATCH_TOLERANCE = 5.0  # Pixels, with room for the stitcher's projection.
_GROWTH_ROUNDS = 4  # Each reaches further from the first matches.
_MIN_TRACKED_SHARE = 0.3  # Of the corners. With fewer, the placement is wrong.
_MIN_CELLS = 12  # A smaller part shows no seam.
_RIM = 0.015  # Of a camera's picture, which stitchers fade out.
_CORNERS_A_CELL = 0.5  # Bounds the cost.
_ALIASING_STEP_PIXELS = 1.2
"""A picture that is sampled in larger steps is blurred first."""
_MIN_DEPTH = 0.2
"""Nearer to its horizon, a homography says nothing of where a cell lies."""
_BEND_REACH_SPANS = 2
"""How far from the matches the map is bent, in sides of the camera's picture."""


@dataclass(frozen=True, eq=False)
class Placement:
    places: np.ndarray
    """For the centre of each cell of the panorama, its (x, y) in fractions of the camera, as (h, w, 2)."""

    @cached_property
    def inside(self) -> np.ndarray:
        """The cells that lie wholly within the camera's picture."""
        down, across = np.gradient(self.places, axis=(0, 1))
        reach = (np.abs(across) + np.abs(down)) / 2 + _RIM
        upright = across[..., 0] * down[..., 1] > across[..., 1] * down[..., 0]
        return ((self.places > reach) & (self.places < 1 - reach)).all(axis=2) & upright

    @cached_property
    def cells(self) -> tuple[slice, slice]:
        """The rows and columns of cells around those that are inside."""
        x, y, width, height = cv2.boundingRect(self.inside.view(np.uint8))
        return slice(y, y + height), slice(x, x + width)

    @property
    def pixels(self) -> tuple[slice, slice]:
        rows, columns = (slice(each.start * CELL, each.stop * CELL) for each in self.cells)
        return rows, columns

    @property
    def corner(self) -> np.ndarray:
        """The x and y at which `pixels` begin."""
        return np.array([self.pixels[1].start, self.pixels[0].start], np.float32)

    @cached_property
    def _dense(self) -> np.ndarray:
        # One more cell all round, by extrapolation, so that the rim's half cells are right too.
        padded = np.pad(self.places, ((1, 1), (1, 1), (0, 0)), "reflect", reflect_type="odd")
        rows, columns = (slice(each.start, each.stop + 2) for each in self.cells)
        return cv2.resize(padded[rows, columns], None, fx=CELL, fy=CELL)[CELL:-CELL, CELL:-CELL]

    @cached_property
    def _span(self) -> float:
        """The camera's whole picture would cover a square of this side in the panorama."""
        down, across = (each[self.inside] for each in np.gradient(self.places, axis=(0, 1)))
        return CELL / math.sqrt(np.median(across[:, 0] * down[:, 1] - across[:, 1] * down[:, 0]))

    def is_usable(self) -> bool:
        return min(self.places.shape[:2]) > 1 and int(self.inside.sum()) >= _MIN_CELLS

    def draw(self, gray: np.ndarray) -> np.ndarray:
        """The camera's picture as it should look at `pixels` of the panorama."""
        if (step := math.sqrt(gray.size) / self._span) > _ALIASING_STEP_PIXELS:
            gray = cv2.GaussianBlur(gray, (0, 0), 0.4 * math.sqrt(step**2 - 1))
        rows, columns = gray.shape
        places = cv2.transform(self._dense, np.array([[columns, 0, -0.5], [0, rows, -0.5]]))
        return cv2.remap(gray, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)

    def match(self, panorama: np.ndarray, drawn: np.ndarray, share: float = _CORNERS_A_CELL) -> Matches:
        """Corners of the drawn picture and their places in the panorama, within `pixels`."""
        inside = self.inside[self.cells]
        mask = inside.repeat(CELL, axis=0).repeat(CELL, axis=1).view(np.uint8)
        return match_near(drawn, panorama[self.pixels], mask, max(30, round(share * inside.size)))

    def correspondences(self, panorama: np.ndarray, gray: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
        """Pixels of the panorama, the fractions of the camera that show the same, and how many were tried."""
        matches = self.match(panorama, self.draw(gray))
        x, y = matches.source.astype(int).T
        return matches.target + self.corner, self._dense[y, x], matches.tried


def find_placement(panorama: View, view: View) -> Placement | None:
    """Start from a homography, which holds for a part of the picture, and grow outwards by tracking."""
    fit = fit_homography(*match_wide(panorama.features, view.features), _MATCH_TOLERANCE, _MIN_MATCHES)
    if fit is None:
        return None
    source, target, tried = fit.source, project(to_fractions(view.gray.shape), fit.target), 0
    for _ in range(_GROWTH_ROUNDS):
        placement = fit_placement(source, target, panorama.gray.shape)
        if placement is None:
            return None
        source, target, tried = placement.correspondences(panorama.gray, view.gray)
    return (
        fit_placement(source, target, panorama.gray.shape)
        if len(source) >= _MIN_TRACKED_SHARE * tried
        else None
    )


def fit_placement(source: np.ndarray, target: np.ndarray, shape: Shape) -> Placement | None:
    """A smooth map through pixels of the panorama and fractions of a camera, which outliers do not bend.

    It is a homography, plus a Gaussian process for what the projection and the lens add to it.
    """
    if len(source) < _MIN_MATCHES:
        return None
    matrix, _ = cv2.findHomography(source, target, cv2.LMEDS)
    if matrix is None or not np.isfinite(matrix).all():
        return None
    matrix = facing(matrix, source)
    centres = np.dstack(
        np.meshgrid(*(np.arange(side // CELL) * CELL + (CELL - 1) / 2 for side in shape[::-1]))
    )
    flat = centres.reshape(-1, 2)
    span = 1 / math.sqrt(abs(np.linalg.det(matrix)) + 1e-12)
    near = (flat @ matrix[2, :2] + matrix[2, 2] > _MIN_DEPTH) & (
        np.abs(flat - source.mean(axis=0)).max(axis=1) < _BEND_REACH_SPANS * span
    )
    places = np.clip(project(matrix, flat), -2, 3)
    places[near] += _bend(source / span, (target - project(matrix, source)) * span, flat[near] / span) / span
    places[~near] = -2
    placement = Placement(places.reshape(centres.shape))
    return placement if placement.is_usable() else None


def _bend(points: np.ndarray, errors: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Smooth errors, in pixels, from points to other places. Both are in units of the camera's side."""

    def kernel(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        squared = np.square(a).sum(axis=1)[:, None] + np.square(b).sum(axis=1) - 2 * a @ b.T
        return 400 * np.exp(-squared / (2 * 0.7**2)) + 1.0 * np.exp(-squared / (2 * 0.15**2))

    covariance, noise = kernel(points, points), np.full(len(points), 1.0)
    for _ in range(3):
        weights = np.linalg.solve(covariance + np.diag(noise), errors)
        noise = 0.3 + 3 * np.square(errors - covariance @ weights).sum(axis=1)
    return kernel(wanted, points) @ weights
