"""How far two pictures that should lie on each other have come apart."""

from __future__ import annotations

import math
from dataclasses import dataclass

import cv2
import numpy as np

from rigwatch.pipeline.geometry.features import spread_corners, track
from rigwatch.pipeline.geometry.homography import project

MIN_POINTS = 8

_PATCH = np.arange(-7, 8)
_MIN_CORRELATION = 0.7
_MIN_ROUNDNESS = 0.06
"""A patch's weaker gradient energy over its stronger. Less is an edge, along which a match slides."""
_TOLERANCE = 1.5
_AT_REST = 4.0
_SHARE_AT_REST = 0.35
_STIFFNESS = 60.0
"""Pixels of lever that the points need before they can show a stretch or a shear."""


@dataclass(frozen=True, slots=True)
class Matches:
    source: np.ndarray
    target: np.ndarray
    tried: int
    """How many corners there were to match."""


@dataclass(frozen=True, slots=True)
class Drift:
    matrix: np.ndarray
    """Affine, from the first picture's pixels to the second's."""
    centre: np.ndarray
    """The middle of the points that it rests on."""
    support: int
    """How many they are."""

    @property
    def shift(self) -> np.ndarray:
        return self.matrix[:2] @ [*self.centre, 1] - self.centre

    @property
    def turn(self) -> float:
        """Counter-clockwise degrees that both axes have turned. Parallax shears, and so turns only one."""
        return math.degrees(_common(self.matrix[0, 1], -self.matrix[1, 0]))

    @property
    def growth(self) -> float:
        """The share by which both axes have grown."""
        return _common(self.matrix[0, 0] - 1, self.matrix[1, 1] - 1)


def _common(a: float, b: float) -> float:
    return float(min(a, b, key=abs)) if a * b > 0 else 0.0


def flatten(gray: np.ndarray, mask: np.ndarray | None = None) -> np.ndarray:
    """The picture without its shading and at a set contrast, so that exposure does not bias a match."""
    detail = cv2.subtract(gray, cv2.blur(gray, (49, 49)), dtype=cv2.CV_16S)
    gain = 28 / max(float(cv2.meanStdDev(detail, mask=mask)[1][0, 0]), 2.0)
    return cv2.addWeighted(detail, gain, detail, 0, 128, dtype=cv2.CV_8U)


def match_near(
    first: np.ndarray,
    second: np.ndarray,
    mask: np.ndarray | None,
    count: int,
    guess: np.ndarray | None = None,
) -> Matches:
    """Track about `count` corners of one picture into another, and keep those that look alike there."""
    first, second = flatten(first, mask), flatten(second, mask)
    points = spread_corners(first, count, mask)
    patches = _patches(first, points)
    cornered = _roundness(patches) >= _MIN_ROUNDNESS
    points, patches = points[cornered], patches[cornered]
    start = points if guess is None else project(guess, points)
    target, alike = np.array(start), np.zeros(len(points), bool)
    # From close by first: a coarse level would let a near object drag the background along.
    for levels in (0, 3):
        left = np.flatnonzero(~alike)
        target[left], found = track(first, second, points[left], start[left], levels)
        needed = _MIN_CORRELATION if levels else 0.85
        alike[left] = found & (_correlation(patches[left], _patches(second, target[left])) >= needed)
    return Matches(points[alike], target[alike], len(points))


def fit_drift(matches: Matches) -> Drift | None:
    """The motion of most points, or of those that are still in place if they are a fair share.

    A knocked camera leaves nothing in place, while a near object leaves the background.
    """
    source, target = matches.source, matches.target
    agreeing = _consensus(source, target, np.ones(len(source), bool))
    at_rest = np.hypot(*(target - source).T) < _AT_REST
    if np.count_nonzero(at_rest & ~agreeing) >= MIN_POINTS:
        resting = _consensus(source, target, at_rest)
        if np.count_nonzero(resting) >= max(MIN_POINTS, _SHARE_AT_REST * np.count_nonzero(agreeing)):
            agreeing = resting
    if np.count_nonzero(agreeing) < max(MIN_POINTS, 0.15 * matches.tried):
        return None
    return fit_affine(source[agreeing], target[agreeing])


def fit_affine(source: np.ndarray, target: np.ndarray) -> Drift:
    """Least squares, leaning to a plain turn and zoom where the points lie nearly on a line."""
    centre, moves = source.mean(axis=0, dtype=np.float64), target - source
    shift = moves.mean(axis=0)
    x, y = (source - centre).T
    terms = np.stack([np.r_[x, y], np.r_[y, -x], np.r_[x, -y], np.r_[y, x]])
    normal = terms @ terms.T + np.diag([1, 1, _STIFFNESS**2, _STIFFNESS**2])
    zoom, turn, stretch, shear = np.linalg.solve(normal, terms @ (moves - shift).T.ravel())
    matrix = np.eye(3)
    matrix[:2, :2] += [[zoom + stretch, shear + turn], [shear - turn, zoom - stretch]]
    matrix[:2, 2] = centre + shift - matrix[:2, :2] @ centre
    return Drift(matrix, centre, len(source))


def _consensus(source: np.ndarray, target: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Which of all the points agree with the affine map that suits most of those `among` them."""
    if np.count_nonzero(among) >= MIN_POINTS:
        matrix, _ = cv2.estimateAffine2D(source[among], target[among], None, cv2.RANSAC, _TOLERANCE, 200)
        if matrix is not None:
            return np.hypot(*(source @ matrix[:, :2].T + matrix[:, 2] - target).T) < _TOLERANCE
    return np.zeros(len(source), bool)


def _patches(picture: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The (n, 15, 15) patches around (n, 2) points, less their means."""
    if not len(points):
        return np.zeros((0, len(_PATCH), len(_PATCH)), np.float32)
    places = np.nan_to_num(points)[:, None] + np.dstack(np.meshgrid(_PATCH, _PATCH)).reshape(-1, 2)
    x, y = places.astype(np.float32).transpose(2, 0, 1)
    patches = cv2.remap(picture, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE).astype(np.float32)
    return (patches - patches.mean(axis=1, keepdims=True)).reshape(-1, len(_PATCH), len(_PATCH))


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("nyx,nyx->n", a, b)


def _correlation(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return _dot(a, b) / np.sqrt(_dot(a, a) * _dot(b, b) + 1)


def _roundness(patches: np.ndarray) -> np.ndarray:
    across, down = patches[:, 1:-1, 2:] - patches[:, 1:-1, :-2], patches[:, 2:, 1:-1] - patches[:, :-2, 1:-1]
    xx, xy, yy = _dot(across, across), _dot(across, down), _dot(down, down)
    radius = np.hypot(xx - yy, 2 * xy)
    return (xx + yy - radius) / (xx + yy + radius + 1)
