"""How blurred a picture is along its most blurred direction, which is how movement during the exposure shows.

Blurring a picture again takes much from the slopes of a sharp direction and little from those of a blurred
one, after Crété-Roffet et al., "The blur effect" (2007).
"""

import cv2
import numpy as np

SIDE = 320
"""The longer side of the pictures that the constants suit."""

_FINE, _COARSE = 1.0, 3.0
_CELL = 24
_ANGLES = np.radians(np.arange(0, 180, 15))
_DIRECTIONS = np.stack([np.cos(_ANGLES) ** 2, np.sin(2 * _ANGLES), np.sin(_ANGLES) ** 2])
_LEAST_ENERGY = 0.1
"""The variance of the coarse slope, in grey levels a pixel, under which a cell shows only noise."""
_FEWEST_CELLS = 6
_QUANTILE = 0.3
"""Of the cells, by their energy and from the softest, so that a sharp caption does not hide the blur."""
_LEAST_RATIO = 1.15
"""Keeps the answer finite. It stands for a blur of about a fortieth of `SIDE`."""
_WHOLE = 0.99


def streak_sigma(gray: np.ndarray, mask: np.ndarray | None = None) -> float | None:
    """The σ in pixels along the most blurred direction, or None if there is too little to see."""
    if min(gray.shape) < 2 * _CELL:
        return None
    picture = gray.astype(np.float32)
    fine, coarse = (_energies(cv2.GaussianBlur(picture, (0, 0), sigma)) for sigma in (_FINE, _COARSE))
    if mask is not None:
        watched = _cell_means(mask.astype(np.float32)) > _WHOLE
        fine, coarse = fine[watched], coarse[watched]
    telling = np.count_nonzero(coarse > _LEAST_ENERGY, axis=0) >= _FEWEST_CELLS
    if not telling.any():
        return None
    weights = np.maximum(coarse[:, telling], 1e-6)
    ratios = np.quantile(fine[:, telling] / weights, _QUANTILE, 0, method="inverted_cdf", weights=weights)
    ratio = max(float(ratios.min()), _LEAST_RATIO)
    return float(max((_COARSE**2 - ratio * _FINE**2) / (ratio - 1), 0.0) ** 0.5)


def _energies(picture: np.ndarray) -> np.ndarray:
    """The variance of the slope, for each cell and direction. Even shading has none."""
    across, down = (cv2.Scharr(picture, -1, dx, 1 - dx, scale=1 / 32) for dx in (1, 0))
    x, y, xx, xy, yy = map(_cell_means, (across, down, across * across, across * down, down * down))
    return np.stack([xx - x * x, xy - x * y, yy - y * y], axis=1) @ _DIRECTIONS


def _cell_means(plane: np.ndarray) -> np.ndarray:
    rows, columns = plane.shape[0] // _CELL, plane.shape[1] // _CELL
    top, left = plane.shape[0] % _CELL // 2, plane.shape[1] % _CELL // 2
    cells = plane[top : top + rows * _CELL, left : left + columns * _CELL]
    return cv2.resize(cells, (columns, rows), interpolation=cv2.INTER_AREA).ravel()
