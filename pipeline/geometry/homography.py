"""Fitting a homography, and reading roll, shear, shift and zoom from it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import cv2
import numpy as np

MIN_INLIERS = 20


@dataclass(frozen=True, slots=True)
class Pose:
    """A homography as it acts at the centre of the picture."""

    roll_degrees: float
    """Positive when the picture has turned counter-clockwise on screen."""
    shear: float
    shift_x: float
    """Both shifts are fractions of the width; y points down."""
    shift_y: float
    zoom: float

    @property
    def shift(self) -> float:
        return math.hypot(self.shift_x, self.shift_y)


@dataclass(frozen=True, slots=True)
class Fit:
    """A homography and the pairs of points, each (n, 2), that agree with it."""

    matrix: np.ndarray
    source: np.ndarray
    target: np.ndarray


def decompose(matrix: np.ndarray, shape: tuple[int, ...]) -> Pose | None:
    """The pose for a picture of this (height, width), or None if it is mirrored or scaled beyond 0.5 to 2.

    It uses the local affine part at the centre, as the matrix's top-left block mixes in perspective.
    """
    x, y = (shape[1] - 1) / 2, (shape[0] - 1) / 2
    (a, b, u), (c, d, v), (p, q, t) = matrix.tolist()
    if abs(t := p * x + q * y + t) < 1e-9:
        return None
    u, v = (a * x + b * y + u) / t, (c * x + d * y + v) / t
    a, b, c, d = (a - u * p) / t, (b - u * q) / t, (c - v * p) / t, (d - v * q) / t
    angle = math.atan2(c, a)
    scale_x = math.hypot(a, c)
    scale_y = d * math.cos(angle) - b * math.sin(angle)
    if not (0.5 <= scale_x <= 2 and 0.5 <= scale_y <= 2):
        return None
    return Pose(
        roll_degrees=-math.degrees(angle),
        shear=(b * math.cos(angle) + d * math.sin(angle)) / scale_y,
        shift_x=(u - x) / shape[1],
        shift_y=(v - y) / shape[1],
        zoom=math.sqrt(scale_x * scale_y),
    )


def compose(pose: Pose, shape: tuple[int, ...]) -> np.ndarray:
    """The affine homography that `decompose` reads as this pose."""
    angle = -math.radians(pose.roll_degrees)
    rotation = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
    linear = rotation @ np.array([[1, pose.shear], [0, 1]]) * pose.zoom
    centre = np.array([(shape[1] - 1) / 2, (shape[0] - 1) / 2])
    matrix = np.eye(3)
    matrix[:2, :2] = linear
    matrix[:2, 2] = centre - linear @ centre + np.array([pose.shift_x, pose.shift_y]) * shape[1]
    return matrix


def project(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Map (n, 2) points through a homography."""
    if not len(points):
        return np.empty((0, 2), np.float32)
    return cv2.perspectiveTransform(np.asarray(points, np.float32).reshape(-1, 1, 2), matrix).reshape(-1, 2)


def rescale(matrix: np.ndarray, factor: float) -> np.ndarray:
    """The same homography between pictures that are both resized by this factor."""
    offset = (factor - 1) / 2
    scaling = np.array([[factor, 0, offset], [0, factor, offset], [0, 0, 1]])
    return scaling @ matrix @ np.linalg.inv(scaling)


def fit_homography(
    source: np.ndarray, target: np.ndarray, tolerance: float = 3.0, min_inliers: int = MIN_INLIERS
) -> Fit | None:
    """Fit robustly with MAGSAC++ (Barath et al., 2020), which OpenCV runs from a fixed seed."""
    if len(source) < max(min_inliers, 4):
        return None
    matrix, mask = cv2.findHomography(source, target, cv2.USAC_MAGSAC, tolerance, maxIters=500)
    if matrix is None or np.count_nonzero(mask) < min_inliers or not np.isfinite(matrix).all():
        return None
    inliers = mask.ravel().astype(bool)
    return Fit(matrix, source[inliers], target[inliers])


def pull_back(picture: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """A picture in the coordinates from which this homography leads to it."""
    flags, size = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, picture.shape[1::-1]
    return cv2.warpPerspective(picture, matrix, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)


def displacement(matrix: np.ndarray, shape: tuple[int, ...], since: np.ndarray | None = None) -> float:
    """The most that a homography moves the picture, in pixels: from rest, or from where another put it."""
    if since is not None:
        matrix = matrix @ np.linalg.inv(since)
    probes = np.array([[0.15, 0.15], [0.85, 0.15], [0.15, 0.85], [0.85, 0.85]]) * shape[::-1]
    return float(np.abs(project(matrix, probes) - probes).max())
