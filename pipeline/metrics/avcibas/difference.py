"""D1 to D6 and their kin: differences of pixels. They count an error whether or not it can be seen."""

import math

import cv2
import numpy as np

from rigwatch.pipeline.core.errors import InputError, Unmeasurable
from rigwatch.pipeline.metrics.arrays import (
    band_errors,
    check_pair,
    matching_bands,
    mean,
    mean_square,
    to_float,
)

_LARGEST = 10
_HIGHEST_DECIBELS = 100.0
_RGB_TO_XYZ = np.array(
    [[0.412453, 0.357580, 0.180423], [0.212671, 0.715160, 0.072169], [0.019334, 0.119193, 0.950227]]
)
_TO_LAB = np.array([[0, 116, 0], [500, -500, 0], [0, 200, -200]], float)


def mean_square_error(reference: np.ndarray, test: np.ndarray) -> float:
    """D1, in grey levels squared."""
    return mean_square(_error(reference, test, "D1"))


def mean_absolute_error(reference: np.ndarray, test: np.ndarray) -> float:
    """D2, in grey levels."""
    return mean(np.abs(_error(reference, test, "D2")))


def minkowski_error(reference: np.ndarray, test: np.ndarray, order: float = 4.0) -> float:
    """The power mean of each band's errors. Order 1 is D2, and infinity gives each band's largest error."""
    if not order >= 1:
        raise InputError("the order of a Minkowski average must be 1 or more")
    errors = np.abs(_error(reference, test, "the Minkowski average"), dtype=np.float64)
    largest = errors.max(axis=(1, 2))
    # Powers of shares of the largest error cannot overflow.
    errors /= np.where(largest > 0, largest, 1)[:, None, None]
    return float(np.mean(largest * np.mean(errors**order, axis=(1, 2)) ** (1 / order)))


def maximum_error(reference: np.ndarray, test: np.ndarray) -> float:
    """The limit of the Minkowski average: the largest error of each band. One pixel decides it."""
    return float(np.abs(_error(reference, test, "the largest error")).max(axis=(1, 2)).mean())


def signal_to_noise(reference: np.ndarray, test: np.ndarray) -> float:
    """The reference's power over the error's, in dB, up to 100. Higher is better, and so is brighter."""
    noise, signal = mean_square(_error(reference, test, "SNR")), mean_square(to_float(reference))
    if not signal:
        raise Unmeasurable("flat", "The reference is black, so SNR has no signal.")
    return min(10 * math.log10(signal / noise), _HIGHEST_DECIBELS) if noise else _HIGHEST_DECIBELS


def largest_errors(reference: np.ndarray, test: np.ndarray) -> float:
    """D3: the root mean square error of the ten worst pixels. It says nothing of all the others."""
    errors = np.abs(_error(reference, test, "D3")).mean(axis=0).ravel()
    first = max(errors.size - _LARGEST, 0)
    return math.sqrt(np.square(np.partition(errors, first)[first:]).mean())


def perceptual_color_error(reference: np.ndarray, test: np.ndarray) -> float:
    """D4: the mean square distance in CIE L*a*b*, taking the pictures as sRGB."""
    check_pair(reference, test, "D4")
    return 3 * mean(np.square(cv2.transform(_compressed_xyz(reference) - _compressed_xyz(test), _TO_LAB)))


def neighborhood_error(reference: np.ndarray, test: np.ndarray) -> float:
    """D5: the error against the best of each pixel's 3×3 neighbours, so it forgives a shift of one pixel."""
    check_pair(reference, test, "D5", 3)
    x, y = matching_bands(reference, test)
    return math.sqrt((_nearest_square(x, y) + _nearest_square(y, x)) / 2)


def multiresolution_error(reference: np.ndarray, test: np.ndarray) -> float:
    """D6: errors of cell means on ever finer grids. Coarse grids weigh most, so it barely sees noise."""
    errors = _error(reference, test, "D6", 2)
    rows, columns = errors.shape[1:]
    total = 0.0
    for band in errors:
        integral = cv2.integral(band, sdepth=cv2.CV_64F)
        for level in range(1, min(rows, columns).bit_length()):
            cells = 1 << (level - 1)
            y, x = (np.arange(cells + 1) * side // cells for side in (rows, columns))
            sums = np.diff(np.diff(integral[np.ix_(y, x)], axis=0), axis=1)
            total += float(np.abs(sums / np.outer(np.diff(y), np.diff(x))).mean()) / 2**level
    return total / len(errors)


def _error(reference: np.ndarray, test: np.ndarray, name: str, min_side: int = 1) -> np.ndarray:
    check_pair(reference, test, name, min_side)
    return band_errors(reference, test)


def _compressed_xyz(picture: np.ndarray) -> np.ndarray:
    """All of the way to L*a*b* but its last, linear step. OpenCV's own conversion rounds through a table."""
    values = np.maximum(to_float(picture), 0) / 255
    linear = np.where(values > 0.04045, ((values + 0.055) / 1.055) ** 2.4, values / 12.92)
    if linear.ndim == 2:
        linear = cv2.merge([linear] * 3)
    xyz = cv2.transform(linear, _RGB_TO_XYZ / _RGB_TO_XYZ.sum(axis=1, keepdims=True))
    return np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116)


def _nearest_square(x: np.ndarray, y: np.ndarray) -> float:
    rows, columns = x.shape[1:]
    centre = x[:, 1:-1, 1:-1]
    least = np.full(centre.shape[1:], np.inf, np.float32)
    for dy, dx in np.ndindex(3, 3):
        difference = centre - y[:, dy : rows - 2 + dy, dx : columns - 2 + dx]
        distance = np.sqrt(np.einsum("kij,kij->ij", difference, difference)) / 255
        np.minimum(least, distance + (abs(dy - 1) + abs(dx - 1)) / max(rows, columns), out=least)
    return mean(np.square(least))
