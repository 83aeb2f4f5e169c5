"""Structural similarity (Wang, Bovik, Sheikh and Simoncelli, 2004) and its multi-scale form (2003).

All are computed on grey, so they are blind to colour, and a shift of one pixel counts as heavy damage.
"""

import cv2
import numpy as np

from rigwatch.pipeline.metrics.arrays import check_pair, mean, to_gray, to_viewing_scale
from rigwatch.pipeline.sample.frame import halve

_WINDOW = 11
_KERNEL = cv2.getGaussianKernel(_WINDOW, 1.5, cv2.CV_32F)
_C1, _C2 = 6.5025, 58.5225
_SCALE_EXPONENTS = (0.0448, 0.2856, 0.3001, 0.2363, 0.1333)
_STRIP_PIXELS = 100_000


def ssim(reference: np.ndarray, test: np.ndarray) -> float:
    """SSIM at full resolution: -1 to 1, and 1 for identical pictures."""
    return mean(ssim_map(reference, test))


def ssim_downsampled(reference: np.ndarray, test: np.ndarray) -> float:
    """SSIM after shrinking the shorter side to about 256 pixels, as the authors' later program does."""
    check_pair(reference, test, "SSIM", _WINDOW)
    x, y = (to_viewing_scale(to_gray(picture), cv2.BORDER_REFLECT) for picture in (reference, test))
    return mean(_local_scores(x, y, with_luminance=True))


def ssim_map(reference: np.ndarray, test: np.ndarray) -> np.ndarray:
    """Local SSIM wherever the 11×11 window fits, so 5 pixels short of each edge."""
    check_pair(reference, test, "SSIM", _WINDOW)
    return _local_scores(to_gray(reference), to_gray(test), with_luminance=True)


def ms_ssim(reference: np.ndarray, test: np.ndarray) -> float:
    """SSIM over five scales: 0 to 1, and 1 for identical pictures. It needs 176 pixels a side."""
    check_pair(reference, test, "MS-SSIM", _WINDOW << (len(_SCALE_EXPONENTS) - 1))
    x, y = to_gray(reference), to_gray(test)
    score = 1.0
    for scale, exponent in enumerate(_SCALE_EXPONENTS, 1):
        local = _local_scores(x, y, with_luminance=scale == len(_SCALE_EXPONENTS))
        score *= max(mean(local), 0.0) ** exponent
        x, y = halve(x), halve(y)
    return score


def _local_scores(x: np.ndarray, y: np.ndarray, with_luminance: bool) -> np.ndarray:
    """Work in strips that stay in the processor's cache."""
    scores = np.empty((x.shape[0] - _WINDOW + 1, x.shape[1] - _WINDOW + 1), np.float32)
    step = max(64, _STRIP_PIXELS // x.shape[1])
    for top in range(0, len(scores), step):
        rows = slice(top, top + step + _WINDOW - 1)
        scores[top : top + step] = _strip_scores(x[rows], y[rows], with_luminance)
    return scores


def _strip_scores(x: np.ndarray, y: np.ndarray, with_luminance: bool) -> np.ndarray:
    # In terms of x + y and x - y, four blurs do the work of five. Centring keeps float32 exact enough.
    total, difference = x + y, x - y
    centre = np.float32(mean(total))
    total -= centre
    total_mean, difference_mean = _blur(total), _blur(difference)
    difference_square = difference_mean * difference_mean
    total_variance = _blur(total * total) - total_mean * total_mean
    scores = _contrast(total_variance, _blur(difference * difference) - difference_square, 2 * _C2)
    if with_luminance:
        total_mean += centre
        scores *= _contrast(total_mean * total_mean, difference_square, 2 * _C1)
    margin = _WINDOW // 2
    return scores[margin:-margin, margin:-margin]


def _contrast(shared: np.ndarray, differing: np.ndarray, stabiliser: float) -> np.ndarray:
    shared += stabiliser
    return (shared - differing) / (shared + differing)


def _blur(plane: np.ndarray) -> np.ndarray:
    return cv2.sepFilter2D(plane, -1, _KERNEL, _KERNEL)
