"""Finding the same points in two pictures: by description from afar, by tracking from near."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from rigwatch.pipeline.geometry.homography import Fit, fit_homography

_RATIO_TEST = 0.8
_TRACKING_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.02)


@dataclass(frozen=True, slots=True)
class Features:
    points: np.ndarray
    descriptors: np.ndarray


def normalize(gray: np.ndarray) -> np.ndarray:
    """Bring a picture to mean 128 and deviation 50, so that dim scenes give features too."""
    mean, deviation = (float(value[0, 0]) for value in cv2.meanStdDev(gray))
    gain = 50 / max(deviation, 1.0)
    return cv2.addWeighted(gray, gain, gray, 0, 128 - gain * mean, dtype=cv2.CV_8U)


def describe(gray: np.ndarray, count: int = 1500, mask: np.ndarray | None = None) -> Features:
    """ORB features (Rublee et al., 2011) of an 8-bit picture."""
    if min(gray.shape) >= 48:
        orb = cv2.ORB.create(count, fastThreshold=7, edgeThreshold=19)
        keypoints, descriptors = orb.detectAndCompute(normalize(gray), mask)
        if keypoints:
            return Features(np.array([point.pt for point in keypoints], np.float32), descriptors)
    return Features(np.empty((0, 2), np.float32), np.empty((0, 32), np.uint8))


def match(source: Features, target: Features) -> tuple[np.ndarray, np.ndarray]:
    """The positions, in each picture, of the features that match without a close second."""
    if len(source.points) < 2 or len(target.points) < 2:
        return source.points[:0], target.points[:0]
    distances, nearest = cv2.batchDistance(
        source.descriptors, target.descriptors, cv2.CV_32S, normType=cv2.NORM_HAMMING, K=2
    )
    clear = distances[:, 0] < _RATIO_TEST * distances[:, 1]
    return source.points[clear], target.points[nearest[clear, 0].astype(np.intp)]


def match_homography(source: Features, target: Features) -> Fit | None:
    return fit_homography(*match(source, target))


def spread_corners(gray: np.ndarray, count: int, mask: np.ndarray | None = None) -> np.ndarray:
    """About `count` points to track: the best corner in each cell of a grid, so that they spread evenly."""
    strength = cv2.cornerMinEigenVal(gray, 7)
    if mask is not None:
        strength[mask == 0] = 0
    margin = 6
    strength = strength[margin:-margin, margin:-margin]
    side = max(8, round((strength.size / count) ** 0.5))
    rows, columns = strength.shape[0] // side, strength.shape[1] // side
    if not rows or not columns:
        return np.empty((0, 2), np.float32)
    top, left = (strength.shape[0] - rows * side) // 2, (strength.shape[1] - columns * side) // 2
    cells = strength[top : top + rows * side, left : left + columns * side]
    cells = cells.reshape(rows, side, columns, side).swapaxes(1, 2).reshape(rows * columns, -1)
    best, index = cells.argmax(axis=1), np.arange(rows * columns)
    x = index % columns * side + best % side + left + margin
    y = index // columns * side + best // side + top + margin
    peaks = cells[index, best]
    return np.stack([x, y], axis=1)[peaks > max(1e-6, 1e-3 * peaks.max())].astype(np.float32)


def track(
    source: np.ndarray,
    target: np.ndarray,
    points: np.ndarray,
    guess: np.ndarray | None = None,
    levels: int = 3,
    window: int = 16,
) -> tuple[np.ndarray, np.ndarray]:
    """Follow (n, 2) points by pyramidal Lucas-Kanade. Gives their new places, and which were found."""
    if not len(points):
        return points, np.zeros(0, bool)
    moved, status, _ = cv2.calcOpticalFlowPyrLK(
        source,
        target,
        points,
        np.array(points if guess is None else guess, np.float32),
        winSize=(window, window),
        maxLevel=levels,
        criteria=_TRACKING_STOP,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW | cv2.OPTFLOW_LK_GET_MIN_EIGENVALS,
    )
    return moved.reshape(-1, 2), status.ravel().astype(bool)
