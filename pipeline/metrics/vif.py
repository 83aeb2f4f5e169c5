"""Visual information fidelity (Sheikh and Bovik, 2006), in its pixel-domain form."""

import cv2
import numpy as np

from rigwatch.pipeline.core.errors import Unmeasurable
from rigwatch.pipeline.metrics.arrays import check_pair, mean, to_gray

_WINDOWS = (17, 9, 5, 3)
_MIN_SIDE = 41
_VISUAL_NOISE = 2.0
_TINY = 1e-10


def vif(reference: np.ndarray, test: np.ndarray) -> float:
    """The share of the reference's information that the test keeps: 0 for none, 1 for all.

    It is computed on grey, is not symmetric, and exceeds 1 where the test has gained contrast.
    """
    check_pair(reference, test, "VIF", _MIN_SIDE)
    x, y = to_gray(reference), to_gray(test)
    x, y = x - np.float32(mean(x)), y - np.float32(mean(y))
    kept = available = 0.0
    for scale, window in enumerate(_WINDOWS):
        if scale:
            x, y = (np.ascontiguousarray(_blur(plane, window)[::2, ::2]) for plane in (x, y))
        x_mean, y_mean = _blur(x, window), _blur(y, window)
        x_variance = np.maximum(_blur(x * x, window) - x_mean * x_mean, 0)
        y_variance = np.maximum(_blur(y * y, window) - y_mean * y_mean, 0)
        covariance = np.maximum(_blur(x * y, window) - x_mean * y_mean, 0)
        # Rounding can break the Cauchy-Schwarz bound in flat areas, and the gain would then explode.
        explained = np.minimum(covariance * covariance / (x_variance + _TINY), y_variance)
        explained[x_variance < _TINY] = 0
        kept += mean(np.log1p(explained / (y_variance - explained + _VISUAL_NOISE))) * explained.size
        available += mean(np.log1p(x_variance / _VISUAL_NOISE)) * explained.size
    if available <= 0:
        raise Unmeasurable("flat", "The reference is flat, so VIF has no value.")
    return kept / available


def _blur(plane: np.ndarray, window: int) -> np.ndarray:
    margin = window // 2
    return cv2.GaussianBlur(plane, (window, window), window / 5)[margin:-margin, margin:-margin]
