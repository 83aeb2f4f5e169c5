"""The radial distortion of a lens, from points that two of its pictures share."""

import cv2
import numpy as np

from rigwatch.pipeline.geometry.homography import fit_homography, project

_RADII = np.linspace(0, 1.6, 81)
_COARSE = np.linspace(-0.3, 0.3, 13)
_CAP = 3.0
_MIN_POINTS = 30
_LARGEST_RESIDUAL = 0.5


def fisheye_coefficient(source: np.ndarray, target: np.ndarray, shape: tuple[int, ...]) -> float | None:
    """The c in r' = r + c·r³, with r in half-diagonals, that lets a homography best join the points.

    Negative is barrel distortion. It is None unless the camera has turned far enough, with little
    enough parallax, for one value to stand out.
    """
    fit = fit_homography(source, target, _CAP, _MIN_POINTS)
    if fit is None:
        return None
    residuals = [_residual(fit.source, fit.target, shape, c) for c in _COARSE]
    least = min(residuals)
    if least > _LARGEST_RESIDUAL or max(residuals) < 2 * least + 0.1:
        return None
    fine = np.clip(_COARSE[np.argmin(residuals)] + np.arange(-3, 4) / 100, _COARSE[0], _COARSE[-1])
    return round(float(min(fine, key=lambda c: _residual(fit.source, fit.target, shape, c))), 2)


def _residual(source: np.ndarray, target: np.ndarray, shape: tuple[int, ...], c: float) -> float:
    """The mean miss in the pixels of the picture as it was taken, so that no c gains by shrinking it."""
    centre, half_diagonal = (np.array(shape[1::-1]) - 1) / 2, np.hypot(shape[0], shape[1]) / 2
    first, second = (source - centre) / half_diagonal, (target - centre) / half_diagonal
    matrix, _ = cv2.findHomography(_straighten(first, c), _straighten(second, c))
    if matrix is None:
        return _CAP
    expected = project(matrix, _straighten(first, c))
    expected *= 1 + c * np.sum(expected**2, axis=1, keepdims=True)
    return float(np.minimum(np.hypot(*(expected - second).T) * half_diagonal, _CAP).mean())


def _straighten(points: np.ndarray, c: float) -> np.ndarray:
    bent = np.maximum.accumulate(_RADII + c * _RADII**3)
    radii = np.maximum(np.hypot(*points.T), 1e-9)
    return points * (np.interp(radii, bent, _RADII) / radii)[:, None]
