"""SIQE's 36 statistics of a patch, for many patches at a time.

The paper fits a zero-mean Gaussian mixture to neighbouring coefficients, only to add up its weighted
covariances. After any step of EM that sum is the sample covariance, so nothing is fitted here.
"""

import math
import warnings
from functools import cache, lru_cache

import cv2
import numpy as np

FEATURE_COUNT = 36
SHAPE_COUNT = 12

_ORIENTATIONS = 6
_GRAY_STEP = 21
_GRAY_LEVELS = 13
_CHUNK_ROWS = 14
"""BLAS multiplies thin matrices several times faster in pieces that fit its cache."""
_RESOLUTION = 1e-7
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
    # The last orientation has no parent in the authors' program, and their model has learned that.
    parents[:, -1] = 0
    shapes = [
        np.r_[_shapes(bands, parent, 16), _shapes(halves, np.zeros_like(halves), 8)]
        for bands, parent, halves in zip(fine, parents, coarse, strict=True)
    ]
    features = np.hstack([shapes, _neighbour_spread(fine), _neighbour_spread(fine.swapaxes(2, 3))])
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
    return fine.astype(np.complex64), coarse.astype(np.complex64)


def _pyramid(patches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The fine and the coarse bands, each as (n, orientation, y, x)."""
    rows, columns = patches.shape[1:]
    fine, coarse = pyramid_filters(rows, columns)
    spectra = np.fft.rfft2(patches.astype(np.float64)).astype(np.complex64)[:, None]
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
    matrix = np.zeros((2 * length, length), np.float32)
    np.add.at(matrix, (np.arange(2 * length)[:, None], mirrored), weights)
    return matrix


def _shapes(bands: np.ndarray, parents: np.ndarray, margin: int) -> np.ndarray:
    """The generalised Gaussian shape of each band of one patch and scale, after divisive normalisation."""
    _, rows, columns = bands.shape
    height = rows - 2
    # A 16th row of ones yields the mean, and keeps NumPy from its slow product of a matrix with itself.
    vectors = np.zeros((16, -(-height // _CHUNK_ROWS) * _CHUNK_ROWS, columns - 2), np.float32)
    vectors[15, :height] = 1
    chunks = vectors.reshape(16, -1, _CHUNK_ROWS * (columns - 2)).swapaxes(0, 1)
    kept = np.s_[margin : height - margin, margin : columns - 2 - margin]
    normalised = np.empty((_ORIENTATIONS, vectors[0][kept].size), np.float32)
    for orientation, band in enumerate(bands):
        for place in range(9):
            y, x = divmod(place, 3)
            vectors[place, :height] = band[y : y + height, x : x + columns - 2]
        # Only one of the other five changes from one orientation to the next.
        if orientation:
            vectors[8 + orientation, :height] = bands[orientation - 1, 1:-1, 1:-1]
        else:
            vectors[9:14, :height] = bands[1:, 1:-1, 1:-1]
        vectors[14, :height] = parents[orientation, 1:-1, 1:-1]
        moments = (chunks[:, :15] @ chunks.swapaxes(1, 2)).sum(axis=0, dtype=np.float64)
        inner = vectors[:15, *kept].reshape(15, -1)
        white = _whitening(moments[:, :15]) @ inner
        strength = np.sqrt(np.einsum("kp,kp->p", white, white))
        strength[strength == 0] = np.inf
        normalised[orientation] = (inner[4] - float(moments[4, 15]) / (height * (columns - 2))) / strength
    normalised -= normalised.mean(axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):
        ratio = np.square(normalised).mean(axis=1) / np.abs(normalised).mean(axis=1) ** 2
    return np.round(np.interp(ratio, *_moment_ratios()), 3)


def _whitening(moments: np.ndarray) -> np.ndarray:
    """A matrix W with WᵀW = pinv(moments), less the directions that single precision cannot resolve."""
    _, values, axes = cv2.eigen(moments)
    return (axes / np.sqrt(np.where(values > _RESOLUTION * values[0], values, np.inf))).astype(np.float32)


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
