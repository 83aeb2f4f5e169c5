"""Peak signal-to-noise ratio, on the plane and on the sphere.

All are in decibels from 0 to a cap of 100, and higher is better. They count every error alike, whether or
not it can be seen. The spherical ones take equirectangular pictures and work on grey.
"""

import math
from functools import lru_cache

import cv2
import numpy as np

from rigwatch.pipeline.core.errors import InputError
from rigwatch.pipeline.metrics.arrays import band_errors, check_pair, mean_square, to_gray

MAX_DECIBELS = 100.0
_SPHERE_POINTS = 655_362
_POINTS_PER_ROW = 1024
_MAX_REMAP_SIDE = 32_000


def psnr(reference: np.ndarray, test: np.ndarray) -> float:
    """PSNR of the grey pictures."""
    return _decibels(mean_square(_gray_error(reference, test)))


def psnr_rgb(reference: np.ndarray, test: np.ndarray) -> float:
    """PSNR from the mean square error over red, green and blue."""
    check_pair(reference, test, "PSNR")
    return _decibels(mean_square(band_errors(reference, test)))


def ws_psnr(reference: np.ndarray, test: np.ndarray) -> float:
    """PSNR with each row weighted by its area on the sphere (Sun, Lu and Yu, 2017)."""
    row_errors = np.square(_gray_error(reference, test)).mean(axis=1)
    rows = len(row_errors)
    weights = np.cos((np.arange(rows) + 0.5 - rows / 2) * math.pi / rows)
    return _decibels(float(row_errors @ weights / weights.sum()))


def s_psnr(reference: np.ndarray, test: np.ndarray) -> float:
    """PSNR at points spread evenly on the sphere (Yu, Lakshman and Girod, 2015).

    The points are a Fibonacci lattice of the authors' count, not their list, so expect small differences.
    """
    error = _gray_error(reference, test)
    samples = _sample(error, _lattice_map(*error.shape)).ravel()[:_SPHERE_POINTS]
    return _decibels(float(np.square(samples).mean()))


def cpp_psnr(reference: np.ndarray, test: np.ndarray) -> float:
    """PSNR in Craster's equal-area parabolic projection (Zakharchenko, Choi and Park, 2016)."""
    error = _gray_error(reference, test)
    positions, inside = _craster_map(*error.shape)
    return _decibels(cv2.mean(np.square(_sample(error, positions)), inside)[0])


def _gray_error(reference: np.ndarray, test: np.ndarray) -> np.ndarray:
    check_pair(reference, test, "PSNR")
    x, y = (picture if picture.ndim == 2 else to_gray(picture) for picture in (reference, test))
    return band_errors(x, y)[0]


def _decibels(mean_square_error: float) -> float:
    return min(10 * math.log10(255**2 / max(mean_square_error, 1e-12)), MAX_DECIBELS)


def _sample(error: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Interpolation is linear, so sampling the error equals sampling both pictures."""
    if max(error.shape) > _MAX_REMAP_SIDE:
        raise InputError(f"S-PSNR and CPP-PSNR take pictures of up to {_MAX_REMAP_SIDE} pixels a side")
    return cv2.remap(error, positions, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)


def _positions(longitude: np.ndarray, latitude: np.ndarray, rows: int, columns: int) -> np.ndarray:
    x = (longitude / (2 * math.pi) + 0.5) % 1 * columns - 0.5
    y = np.clip((0.5 - latitude / math.pi) * rows - 0.5, 0, rows - 1)
    return np.stack(np.broadcast_arrays(x, y), axis=-1, dtype=np.float32)


@lru_cache(maxsize=2)
def _lattice_map(rows: int, columns: int) -> np.ndarray:
    count = -(-_SPHERE_POINTS // _POINTS_PER_ROW) * _POINTS_PER_ROW
    index = np.minimum(np.arange(count), _SPHERE_POINTS - 1).reshape(-1, _POINTS_PER_ROW)
    latitude = np.arcsin(1 - (2 * index + 1) / _SPHERE_POINTS)
    return _positions(index * math.pi * (3 - math.sqrt(5)), latitude, rows, columns)


@lru_cache(maxsize=2)
def _craster_map(rows: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
    height = 0.5 - (np.arange(rows)[:, None] + 0.5) / rows
    longitude = 2 * math.pi * ((np.arange(columns) + 0.5) / columns - 0.5) / (1 - 4 * height**2)
    inside = (np.abs(longitude) <= math.pi).astype(np.uint8)
    return _positions(longitude, 3 * np.arcsin(height), rows, columns), inside
