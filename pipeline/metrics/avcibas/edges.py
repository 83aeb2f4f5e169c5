"""E1 and E2: how well the edges of the grey pictures survive. They are blind to smooth areas."""

import cv2
import numpy as np

from rigwatch.pipeline.core.errors import Unmeasurable
from rigwatch.pipeline.metrics.arrays import canny_edges, check_pair, magnitude, to_gray

_SCALES = (1.19, 1.44, 1.68, 2.0, 2.38)
_MIN_SIDE = 3


def pratt_measure(reference: np.ndarray, test: np.ndarray) -> float:
    """E1, from 0 to 1 with 1 best: how near the test's edges lie to the reference's."""
    check_pair(reference, test, "E1", _MIN_SIDE)
    wanted, found = canny_edges(to_gray(reference)), canny_edges(to_gray(test))
    counts = cv2.countNonZero(wanted), cv2.countNonZero(found)
    if not any(counts):
        raise Unmeasurable("flat", "Both pictures are flat: neither has an edge, so E1 has no value.")
    if not all(counts):
        return 0.0
    distances = cv2.distanceTransform(~wanted, cv2.DIST_L2, cv2.DIST_MASK_PRECISE)[found > 0]
    return float((1 / (1 + distances**2 / 9)).sum(dtype=float)) / max(counts)


def edge_stability(reference: np.ndarray, test: np.ndarray) -> float:
    """E2, from 0 to 25: the mean square change in the number of scales that an edge lasts through."""
    check_pair(reference, test, "E2", _MIN_SIDE)
    wanted, found = _stability(to_gray(reference)), _stability(to_gray(test))
    if not wanted.any():
        raise Unmeasurable("flat", "The reference is flat, so E2 has no value.")
    return float(np.square(wanted - found)[wanted > 0].mean())


def _stability(gray: np.ndarray) -> np.ndarray:
    run, longest = np.zeros(gray.shape, np.int8), np.zeros(gray.shape, np.int8)
    # Without its offset, a flat picture blurs to exact zeros and not to rounding noise.
    gray = gray - gray[0, 0]
    for sigma in _SCALES:
        smooth = cv2.GaussianBlur(gray, (0, 0), sigma)
        gradient = magnitude(cv2.Sobel(smooth, -1, 1, 0), cv2.Sobel(smooth, -1, 0, 1))
        low, high = gradient.min(), gradient.max()
        run = (run + 1) * (gradient > low + 0.1 * (high - low))
        np.maximum(longest, run, out=longest)
    return longest
