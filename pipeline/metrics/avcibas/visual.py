"""H1 and H2: errors after a band-pass model of the eye, at 64 pixels a degree.

They are nearly blind to a change of brightness and to the finest detail.
"""

import math
from functools import lru_cache

import cv2
import numpy as np

from rigwatch.pipeline.metrics.arrays import band_errors, check_pair, matching_bands, mean_square
from rigwatch.pipeline.metrics.avcibas.correlation import mean_ratio

_PIXELS_PER_DEGREE = 64


def visual_absolute_error(reference: np.ndarray, test: np.ndarray) -> float:
    """H1: the absolute error of the filtered pictures, as a share of the filtered reference."""
    check_pair(reference, test, "H1")
    x, y = matching_bands(reference, test)
    errors, wholes = ([_dct(_seen(band), inverse=True) for band in bands] for bands in (x - y, x))
    return mean_ratio(np.abs(errors), np.abs(wholes), "H1")


def visual_l2_error(reference: np.ndarray, test: np.ndarray) -> float:
    """H2: the root mean square error of the filtered pictures, in grey levels."""
    check_pair(reference, test, "H2")
    errors = band_errors(reference, test)
    # The transform is orthonormal, so the error's energy can be read without transforming back.
    return sum(math.sqrt(mean_square(_seen(band))) for band in errors) / len(errors)


def _seen(band: np.ndarray) -> np.ndarray:
    return _dct(band) * _sensitivity(*band.shape)


def _dct(plane: np.ndarray, inverse: bool = False) -> np.ndarray:
    if plane.shape[0] % 2 == plane.shape[1] % 2 == 0:
        return cv2.idct(plane) if inverse else cv2.dct(plane)
    from scipy import fft  # OpenCV transforms only even sizes.

    return (fft.idctn if inverse else fft.dctn)(plane, norm="ortho")


@lru_cache(maxsize=4)
def _sensitivity(rows: int, columns: int) -> np.ndarray:
    """Nill's (1985) curve, which peaks at 9 cycles a degree."""
    v, u = (np.arange(side, dtype=np.float32) / (2 * side) for side in (rows, columns))
    cycles = _PIXELS_PER_DEGREE * np.hypot(u, v[:, None])
    falling = np.exp(-9 * np.abs(np.log10(np.maximum(cycles, 7) / 9)) ** 2.3)
    return np.where(cycles < 7, 0.05 * np.exp(cycles**0.554), falling)
