"""Matching the pictures of different cameras, which may share only a strip at the rim.

SIFT (Lowe, 2004) costs more than ORB, but it reaches the rim and matches across lenses and exposures.
"""

import cv2
import numpy as np

from rigwatch.pipeline.geometry.features import Features, normalize

_SMALL = 130_000
_COUNT = 2500
_RATIO_TEST = 0.8


def describe_wide(gray: np.ndarray, mask: np.ndarray) -> Features:
    scale = 1.0 if gray.size <= _SMALL else 0.75
    size = max(1, round(gray.shape[1] * scale)), max(1, round(gray.shape[0] * scale))
    small = normalize(cv2.resize(gray, size, interpolation=cv2.INTER_AREA))
    sift = cv2.SIFT.create(_COUNT, contrastThreshold=0.015)
    keypoints, descriptors = sift.detectAndCompute(
        small, cv2.resize(mask, size, interpolation=cv2.INTER_NEAREST)
    )
    if not keypoints:
        return Features(np.empty((0, 2), np.float32), np.empty((0, 128), np.float32))
    points = (np.array([point.pt for point in keypoints]) + 0.5) * gray.shape[::-1] / size - 0.5
    # RootSIFT (Arandjelović and Zisserman, 2012), whose unit length makes distance a dot product.
    roots = np.sqrt(descriptors / np.maximum(descriptors.sum(axis=1, keepdims=True), 1))
    return Features(points.astype(np.float32), roots)


def match_wide(source: Features, target: Features) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the features that are each other's nearest, without a close second."""
    if len(source.points) < 2 or len(target.points) < 2:
        return source.points[:0], target.points[:0]
    correlation = source.descriptors @ target.descriptors.T
    each, nearest = np.arange(len(correlation)), correlation.argmax(axis=1)
    best = correlation[each, nearest]
    mutual = best >= correlation.max(axis=0)[nearest]
    correlation[each, nearest] = 0
    clear = mutual & (1 - best < _RATIO_TEST**2 * (1 - correlation.max(axis=1)))
    return source.points[clear], target.points[nearest[clear]]
