"""The part of the scene that two cameras share.

An overlap is a homography between fractions of the two pictures, so it outlives a change of resolution.
"""

import math
from functools import cached_property

import cv2
import numpy as np

from rigwatch.pipeline.geometry.drift import Matches
from rigwatch.pipeline.geometry.homography import project

Shape = tuple[int, ...]

UNIT_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], np.float64)
_MAX_PIXELS = 64_000
_SMALLEST_SIDE = 8


def to_pixels(shape: Shape) -> np.ndarray:
    """The matrix from fractions to the pixels of a picture of this (height, width)."""
    return np.array([[shape[1], 0, -0.5], [0, shape[0], -0.5], [0, 0, 1]])


def to_fractions(shape: Shape) -> np.ndarray:
    return np.linalg.inv(to_pixels(shape))


def shared_polygon(matrix: np.ndarray) -> np.ndarray:
    """The corners of the part of the first picture that maps into the second. It may have none."""
    u, v, w = matrix
    corners = np.column_stack([UNIT_SQUARE, np.ones(4)])
    for edge in (u, v, w - u, w - v):
        inside, kept = corners @ edge, []
        for this in range(len(corners)):
            last = this - 1
            if inside[this] * inside[last] < 0:
                share = inside[last] / (inside[last] - inside[this])
                kept.append(corners[last] + share * (corners[this] - corners[last]))
            if inside[this] >= 0:
                kept.append(corners[this])
        corners = np.reshape(kept, (-1, 3))
    return corners[:, :2].astype(np.float32)


def area(polygon: np.ndarray) -> float:
    """Positive for corners that run clockwise on screen, as `shared_polygon` gives them."""
    return cv2.contourArea(polygon.astype(np.float32), oriented=True) if len(polygon) >= 3 else 0.0


def facing(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The same homography with the sign that puts these points in front of the camera."""
    return matrix / (matrix[2] @ [*points.mean(axis=0), 1])


class Canvas:
    """A picture of the overlap as the first camera sees it, no finer than the coarser camera."""

    def __init__(self, matrix: np.ndarray, shapes: tuple[Shape, Shape]) -> None:
        self.matrix, self.shapes = matrix, shapes
        polygon = shared_polygon(matrix)
        first, second = (
            project(to_pixels(shapes[0]), polygon),
            project(to_pixels(shapes[1]) @ matrix, polygon),
        )
        relative = math.sqrt(max(area(second), 1) / max(area(first), 1))
        corner, extent = np.ceil(first.min(axis=0)), np.ptp(first, axis=0)
        scale = min(1.0, relative, math.sqrt(_MAX_PIXELS / max(float(extent.prod()), 1)))
        self.scale = scale if scale < 0.85 else 1.0
        """Its pixels to one of the first picture."""
        width, height = (max(_SMALLEST_SIDE, int(side * self.scale)) for side in extent)
        self.shape = height, width
        self.camera_width = self.scale * min(shapes[0][1], shapes[1][1] / relative)
        """The width of the narrower camera's whole view, in its pixels."""
        placing = np.array([[1 / self.scale, 0, corner[0]], [0, 1 / self.scale, corner[1]], [0, 0, 1]])
        self.to_cameras = to_fractions(shapes[0]) @ placing, matrix @ to_fractions(shapes[0]) @ placing
        """From its pixels to fractions of each camera."""
        self._steps = 1 / self.scale, relative / self.scale
        self._polygon = project(np.linalg.inv(placing), first)

    @cached_property
    def mask(self) -> np.ndarray:
        """255 where both cameras see."""
        mask = np.zeros(self.shape, np.uint8)
        cv2.fillConvexPoly(mask, np.rint(self._polygon).astype(np.int32), (255,))
        return cv2.erode(mask, np.ones((3, 3), np.uint8))

    @cached_property
    def axis(self) -> np.ndarray:
        """The direction from the first camera's centre to the overlap's, along which parallax runs."""
        centre = project(np.linalg.inv(self.to_cameras[0]), np.full((1, 2), 0.5))[0]
        x, y = np.array(self.shape[::-1]) / 2 - centre
        return np.array([0.0, 1.0] if abs(y) > abs(x) + 0.05 * self.camera_width else [1.0, 0.0])

    def draw(self, index: int, gray: np.ndarray) -> np.ndarray:
        """The first (0) or the second (1) camera's picture on this canvas."""
        if (step := self._steps[index]) > 1.4:
            gray = cv2.GaussianBlur(gray, (0, 0), 0.4 * math.sqrt(step**2 - 1))
        return _pull(gray, self.to_cameras[index], self.shape)

    def draw_small(
        self, index: int, picture: np.ndarray, step: int, moved: np.ndarray | None = None
    ) -> np.ndarray:
        """As `draw` at every `step`th pixel, for a small picture whose content has `moved` on the canvas."""
        matrix = self.to_cameras[index] @ (np.eye(3) if moved is None else moved) @ np.diag([step, step, 1])
        return _pull(picture, matrix, self.mask[::step, ::step].shape)

    def to_pairs(self, matches: Matches) -> np.ndarray:
        """Matches on the canvas as rows of x and y in fractions of the first camera, then of the second."""
        return np.hstack(
            [project(self.to_cameras[0], matches.source), project(self.to_cameras[1], matches.target)]
        )

    def place(self, pairs: np.ndarray) -> Matches:
        """The reverse of `to_pairs`."""
        first, second = (np.linalg.inv(matrix) for matrix in self.to_cameras)
        return Matches(project(first, pairs[:, :2]), project(second, pairs[:, 2:]), len(pairs))

    def grids(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """About `count` evenly spread places of the overlap, as (h, w, 2) fractions of each camera."""
        step = math.sqrt(self.shape[0] * self.shape[1] / count)
        places = grid_over(self.shape, step) @ to_pixels(self.shape)[:2, :2] - 0.5
        first, second = (
            project(matrix, places.reshape(-1, 2)).reshape(places.shape) for matrix in self.to_cameras
        )
        return first, second


def grid_over(shape: Shape, step: float) -> np.ndarray:
    """Fractions about `step` pixels apart, as (h, w, 2), in counts that suit a Fourier transform."""
    rows, columns = (cv2.getOptimalDFTSize(max(_SMALLEST_SIDE, round(side / step))) for side in shape[:2])
    return np.dstack(np.meshgrid((np.arange(columns) + 0.5) / columns, (np.arange(rows) + 0.5) / rows))


def _pull(picture: np.ndarray, to_camera: np.ndarray, shape: Shape) -> np.ndarray:
    matrix, flags = to_pixels(picture.shape) @ to_camera, cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpPerspective(picture, matrix, (shape[1], shape[0]), None, flags, cv2.BORDER_REPLICATE)
