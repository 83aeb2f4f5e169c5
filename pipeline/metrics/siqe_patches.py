"""SIQE's 36 statistics of a patch, for many patches at a time.

The paper fits a zero-mean Gaussian mixture to neighbouring coefficients, only to add up its weighted
covariances. After any step of EM that sum is the sample covariance, so nothing is fitted here.
"""

import math
import warnings
from functools import cache, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

FEATURE_COUNT = 36
SHAPE_COUNT = 12

_ORIENTATIONS = 6
_GRAY_STEP = 21
_GRAY_LEVELS = 13
_EMPTY_BAND = 1e-4
"""A mean magnitude, in grey levels, that is only rounding error."""


def texture_weights(patches: np.ndarray) -> np.ndarray:
    """For (n, h, w) 8-bit patches, (n, 2) weights from horizontal and vertical co-occurrence: 0 if flat."""
    levels = patches // _GRAY_STEP
    cells = _GRAY_LEVELS**2
    weights = []
    for first, second in ((levels[:, :, :-1], levels[:, :, 1:]), (levels[:, :-1], levels[:, 1:])):
        codes = (first * _GRAY_LEVELS + second).reshape(len(patches), -1)
        shares = np.array([np.bincount(row, minlength=cells) for row in codes]) / codes.shape[1]
        weights.append(-np.expm1(-(((1 - np.square(shares).sum(axis=1)) / 0.1) ** 2)))
    return np.stack(weights, axis=1)


def patch_features(patches: np.ndarray) -> np.ndarray:
    """The (n, 36) features of (n, h, w) grey patches. A patch with an empty band gives a row of NaN."""
    fine, coarse = _pyramid(patches)
    rows, columns = patches.shape[1:]
    parents = _enlargement(coarse.shape[2])[:rows] @ coarse @ _enlargement(coarse.shape[3])[:columns].T
    shapes = [
        # The last orientation has no parent in the authors' program, and their model has learned that.
        *(
            _shape(fine, o, parents[:, o] if o < _ORIENTATIONS - 1 else None, 16)
            for o in range(_ORIENTATIONS)
        ),
        *(_shape(coarse, o, None, 8) for o in range(_ORIENTATIONS)),
    ]
    features = np.column_stack([*shapes, _neighbour_spread(fine), _neighbour_spread(fine.swapaxes(2, 3))])
    features[features[:, SHAPE_COUNT + 1 :: 2].min(axis=1) < _EMPTY_BAND] = np.nan
    return features


@lru_cache(maxsize=16)
def pyramid_filters(rows: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """The half spectra of pyrtools' fine and coarse bands, taken from its response to an impulse."""
    from pyrtools.pyramids import SteerablePyramidFreq

    impulse = np.zeros((rows, columns))
    impulse[0, 0] = 1
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Reconstruction will not be perfect")
        bands = SteerablePyramidFreq(impulse, height=2, order=_ORIENTATIONS - 1).pyr_coeffs
    fine, coarse = (np.fft.rfft2([bands[scale, o] for o in range(_ORIENTATIONS)]) for scale in (0, 1))
    return fine, coarse


def _pyramid(patches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The fine and the coarse bands, each as (n, orientation, y, x)."""
    rows, columns = patches.shape[1:]
    fine, coarse = pyramid_filters(rows, columns)
    spectra = np.fft.rfft2(patches.astype(np.float64))[:, None]
    half = (rows + 1) // 2, (columns + 1) // 2
    low_rows = np.fft.ifftshift(np.arange(half[0]) - half[0] // 2)
    low = spectra[:, :, low_rows, : coarse.shape[2]]
    return np.fft.irfft2(spectra * fine, (rows, columns)), np.fft.irfft2(low * coarse, half)


@lru_cache(maxsize=16)
def _enlargement(length: int) -> np.ndarray:
    """The matrix that doubles a signal by Keys' cubic with a = -0.5, mirrored at the ends."""
    places = np.arange(2 * length) / 2 - 0.25
    taps = np.floor(places).astype(int)[:, None] + np.arange(-1, 3)
    x = np.abs(places[:, None] - taps)
    weights = np.where(x <= 1, 1.5 * x**3 - 2.5 * x**2 + 1, -0.5 * x**3 + 2.5 * x**2 - 4 * x + 2)
    mirrored = np.pad(np.arange(length), 2, mode="symmetric")[taps + 2]
    matrix = np.zeros((2 * length, length))
    np.add.at(matrix, (np.arange(2 * length)[:, None], mirrored), weights)
    return matrix


def _shape(bands: np.ndarray, orientation: int, parent: np.ndarray | None, margin: int) -> np.ndarray:
    """The generalised Gaussian shape of one band of each patch, after divisive normalisation."""
    count, _, rows, columns = bands.shape
    vectors = np.empty((count, 14 + (parent is not None), rows - 2, columns - 2))
    windows = sliding_window_view(bands[:, orientation], (rows - 2, columns - 2), axis=(1, 2))
    for row in range(3):
        vectors[:, 3 * row : 3 * row + 3] = windows[:, row]
    vectors[:, 9 : 9 + orientation] = bands[:, :orientation, 1:-1, 1:-1]
    vectors[:, 9 + orientation : 14] = bands[:, orientation + 1 :, 1:-1, 1:-1]
    if parent is not None:
        vectors[:, 14] = parent[:, 1:-1, 1:-1]
    every = vectors.reshape(count, vectors.shape[1], -1)
    inner = vectors[:, :, margin:-margin, margin:-margin].reshape(count, vectors.shape[1], -1)
    inverse = np.linalg.pinv(every @ every.swapaxes(1, 2), hermitian=True)
    strength = np.sqrt(np.maximum(np.einsum("nkp,nkp->np", inverse @ inner, inner), 0))
    centre = inner[:, 4] - every[:, 4].mean(axis=1, keepdims=True)
    normalised = np.divide(centre, strength, out=np.zeros_like(centre), where=strength > 0)
    normalised -= normalised.mean(axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):
        ratio = np.square(normalised).mean(axis=1) / np.abs(normalised).mean(axis=1) ** 2
    return np.round(np.interp(ratio, *_moment_ratios()), 3)


@cache
def _moment_ratios() -> tuple[np.ndarray, np.ndarray]:
    """Mean square over squared mean magnitude, ascending, and the shapes that give it."""
    shapes = np.arange(10000, 99, -1) / 1000
    logs = [math.lgamma(1 / g) + math.lgamma(3 / g) - 2 * math.lgamma(2 / g) for g in shapes.tolist()]
    return np.exp(logs), shapes


def _neighbour_spread(bands: np.ndarray) -> np.ndarray:
    """For each band, the roots of the two eigenvalues of the covariance of left and right neighbours."""
    left, right = bands[..., :-1], bands[..., 1:]
    size = left.shape[2] * left.shape[3]
    mean_left, mean_right = left.mean(axis=(2, 3)), right.mean(axis=(2, 3))
    a = np.einsum("noyx,noyx->no", left, left) / size - mean_left**2
    b = np.einsum("noyx,noyx->no", left, right) / size - mean_left * mean_right
    c = np.einsum("noyx,noyx->no", right, right) / size - mean_right**2
    middle, radius = (a + c) / 2, np.hypot((a - c) / 2, b)
    return np.sqrt(np.maximum(np.stack([middle - radius, middle + radius], axis=2), 0)).reshape(
        len(bands), -1
    )
