"""Laying a picture over a learned one, to a fraction of a pixel."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from rigwatch.pipeline.core.ranks import median
from rigwatch.pipeline.geometry.features import Features, describe, match, spread_corners, track
from rigwatch.pipeline.geometry.homography import decompose, displacement, fit_homography, project, pull_back

_CORNERS = 150  # Enough to outvote traffic.
_FEATURES = 700  # For a search, in which few match.
_FEWEST_POINTS = 10  # A homography takes four, and the rest check it.
_PATCH = np.mgrid[-6:7:2, -6:7:2].reshape(2, 1, -1)[::-1].astype(np.float32)  # Pixels around a point.
_LEAST_CORRELATION = 0.55  # The correlation that a tracked patch needs.
_TOLERANCE = 1.5  # Pixels by which a point may miss the fit.
_SETTLED_PIXELS, _CONVERGED_PIXELS = 1.5, 3.0  # A guess that needs no warp, and a step that needs no other.
_PERSPECTIVE_PRIOR = 0.02  # The pull towards no perspective, in points.
_FEWEST_MATCHES = 6  # Twice what an affine fit takes.
_UNMOVED_SHARE = 0.7
"""With this share of the points in place, no robust fit is needed."""


@dataclass(frozen=True, slots=True)
class Alignment:
    matrix: np.ndarray
    """From the learned picture to the present one."""
    points: np.ndarray
    """The corners of the learned picture that were found where the matrix puts them."""


def flatten_light(gray: np.ndarray) -> np.ndarray:
    """Local detail at an even contrast, so that tracking does not care how the scene is lit."""
    height, width = gray.shape
    smooth = cv2.GaussianBlur(gray, (5, 5), 0)
    small = cv2.resize(smooth, (max(width // 4, 1), max(height // 4, 1))).astype(np.float32)
    mean = cv2.blur(small, (7, 7))
    spread = cv2.blur(cv2.absdiff(small, mean), (9, 9))
    gain = 28 / (spread + 0.15 * float(spread.mean()) + 0.2)
    detail = cv2.subtract(smooth, cv2.resize(mean, (width, height)), dtype=cv2.CV_32F)
    return cv2.add(detail * cv2.resize(gain, (width, height)), 128.0, dtype=cv2.CV_8U)


class Aligner:
    """Tracks corners spread evenly over a learned picture, so that a caption or a passer-by is outvoted."""

    def __init__(self, picture: np.ndarray, mask: np.ndarray) -> None:
        self._picture = picture
        self._mask = None if mask.all() else mask.astype(np.uint8)
        self._flat = flatten_light(picture)
        self.corners = spread_corners(cv2.GaussianBlur(picture, (3, 3), 0), _CORNERS, self._mask)
        self._patches = _patches(self._flat, self.corners)
        self._certainty = _certainty(self._flat, self.corners)

    def follow(self, gray: np.ndarray, guess: np.ndarray) -> Alignment | None:
        """Align from a guess that is right to some 15 pixels."""
        alignment = None
        for levels in (2, 1, 1):
            if displacement(guess, gray.shape) < _SETTLED_PIXELS:
                guess, flat = np.eye(3), flatten_light(gray)
            else:
                flat = flatten_light(pull_back(gray, guess))
            step = self._step(flat, levels)
            if step is None or decompose(guess @ step.matrix, gray.shape) is None:
                break
            guess = guess @ step.matrix
            alignment = Alignment(guess / guess[2, 2], step.points)
            if displacement(step.matrix, gray.shape) < _CONVERGED_PIXELS:
                break
        return alignment

    def search(self, gray: np.ndarray) -> Alignment | None:
        """Align without a guess."""
        source, target = match(self._features, describe(gray, _FEATURES, self._mask))
        if len(source) < _FEWEST_MATCHES:
            return None
        affine, _ = cv2.estimateAffine2D(source, target, ransacReprojThreshold=4, maxIters=500)
        if affine is None or decompose(guess := np.vstack([affine, (0, 0, 1)]), gray.shape) is None:
            return None
        return self.follow(gray, guess)

    @cached_property
    def _features(self) -> Features:
        return describe(self._picture, _FEATURES, self._mask)

    def _step(self, flat: np.ndarray, levels: int) -> Alignment | None:
        moved, found = track(self._flat, flat, self.corners, levels=levels)
        if found.sum() < _FEWEST_POINTS:
            return None
        # A track that finds nothing stays where it began, and would pass for proof that nothing moved.
        correlation = np.einsum("ij,ij->i", self._patches, _patches(flat, np.nan_to_num(moved)))
        found &= correlation > _LEAST_CORRELATION
        source, target = self.corners[found], moved[found]
        if len(source) < _FEWEST_POINTS:
            return None
        if np.mean(np.abs(target - source).max(axis=1) < 1) > _UNMOVED_SHARE:
            start = np.eye(3)
        elif fit := fit_homography(source, target, _TOLERANCE, _FEWEST_POINTS):
            start = fit.matrix
        else:
            return None
        weights = self._certainty[found] / np.sqrt(1.03 - np.minimum(correlation[found], 1))[:, None, None]
        matrix = _refine(start, source, target, weights, flat.shape)
        agree = np.abs(project(matrix, source) - target).max(axis=1) < _TOLERANCE
        return Alignment(matrix, source[agree]) if agree.sum() >= _FEWEST_POINTS else None


def _sample(picture: np.ndarray, points: np.ndarray) -> np.ndarray:
    if not len(points):
        return np.zeros((0, _PATCH.shape[2]), np.float32)
    x, y = points.T[:, :, None] + _PATCH
    return cv2.remap(picture, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE).astype(np.float32)


def _patches(picture: np.ndarray, points: np.ndarray) -> np.ndarray:
    patches = _sample(picture, points)
    patches -= patches.mean(axis=1, keepdims=True)
    return patches / (np.linalg.norm(patches, axis=1, keepdims=True) + 1e-3)


def _certainty(picture: np.ndarray, points: np.ndarray) -> np.ndarray:
    """For each point, the root of its structure tensor: a point on a line is certain only across the line."""
    gradients = np.stack(
        [_sample(cv2.Sobel(picture, cv2.CV_16S, *order), points) for order in ((1, 0), (0, 1))], 1
    )
    values, vectors = np.linalg.eigh(gradients @ gradients.transpose(0, 2, 1))
    scales = np.sqrt(np.maximum(values, 0) / (values[:, 1:] + 1e-6))
    return scales[:, :, None] * vectors.transpose(0, 2, 1)


def _refine(
    matrix: np.ndarray, source: np.ndarray, target: np.ndarray, weights: np.ndarray, shape: tuple[int, ...]
) -> np.ndarray:
    """Robust weighted least squares on all eight terms, with a slight pull against needless perspective."""
    half = max(shape) / 2
    centring = np.array([[1, 0, -shape[1] / 2], [0, 1, -shape[0] / 2], [0, 0, half]]) / half
    uncentring = np.linalg.inv(centring)
    (x, y), (u, v) = project(centring, source).T.astype(float), project(centring, target).T.astype(float)
    zero, one = np.zeros_like(x), np.ones_like(x)
    rows = np.array(
        [[x, y, one, zero, zero, zero, -u * x, -u * y], [zero, zero, zero, x, y, one, -v * x, -v * y]]
    )
    design = (weights @ rows.transpose(2, 0, 1)).reshape(-1, 8)
    wanted = (weights @ np.stack([u, v], 1)[:, :, None]).ravel()
    start = centring @ matrix @ uncentring
    terms = (start / start[2, 2]).ravel()[:8]
    prior = np.diag([1e-9] * 6 + [_PERSPECTIVE_PRIOR * float(np.square(weights).sum(axis=(1, 2)).mean())] * 2)
    for _ in range(3):
        errors = np.square(design @ terms - wanted)
        squares = errors[::2] + errors[1::2]
        trusted = design.T * (1 / (1 + squares / (3 * median(squares) + 1e-8))).repeat(2)
        terms = np.linalg.solve(trusted @ design + prior, trusted @ wanted)
    return uncentring @ np.append(terms, 1).reshape(3, 3) @ centring
