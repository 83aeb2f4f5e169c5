"""SIQE's patch features as the paper computes them: a pyramid for each patch, and 24 mixture fits."""

import warnings

import numpy as np
from PIL import Image
from pyrtools.pyramids import SteerablePyramidFreq
from scipy.special import gamma
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

_SHAPES = np.arange(100, 10001) / 1000
_RATIOS = gamma(1 / _SHAPES) * gamma(3 / _SHAPES) / gamma(2 / _SHAPES) ** 2


def mixture_covariance(pairs, iterations=100):
    """The covariance of a mixture of four Gaussians that is fitted to (n, 2) points.

    scikit-learn cannot hold the means at zero as the paper does, so their spread is added.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        fit = GaussianMixture(4, reg_covar=1e-9, max_iter=iterations, random_state=0).fit(
            pairs - pairs.mean(0)
        )
    return np.einsum(
        "k,kij->ij", fit.weights_, fit.covariances_ + fit.means_[:, :, None] * fit.means_[:, None]
    )


def literal_features(patch, covariance=mixture_covariance):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Reconstruction")
        bands = SteerablePyramidFreq(patch.astype(float), height=2, order=5).pyr_coeffs
    features = [_shape(_normalised(bands, scale, o)) for scale in (0, 1) for o in range(6)]
    for turned in (lambda band: band, np.transpose):
        for band in (turned(bands[0, o]) for o in range(6)):
            pairs = np.column_stack([band[:, :-1].ravel(), band[:, 1:].ravel()])
            features += np.sqrt(np.maximum(np.linalg.eigvalsh(covariance(pairs)), 0)).tolist()
    return np.array(features)


def _normalised(bands, scale, orientation):
    band = bands[scale, orientation]
    rows, columns = band.shape
    neighbours = [band[y : rows - 2 + y, x : columns - 2 + x] for y in range(3) for x in range(3)]
    neighbours += [bands[scale, other][1:-1, 1:-1] for other in range(6) if other != orientation]
    if scale == 0 and orientation < 5:
        neighbours.append(_doubled(bands[1, orientation])[1 : rows - 1, 1 : columns - 1])
    vectors = np.stack([each.ravel() for each in neighbours], axis=1)
    inverse = np.linalg.pinv(vectors.T @ vectors / len(vectors))
    strength = np.sqrt((vectors @ inverse * vectors).sum(axis=1) / 10)
    margin = (16, 8)[scale]
    normalised = ((vectors[:, 4] - vectors[:, 4].mean()) / strength).reshape(rows - 2, columns - 2)
    normalised = normalised[margin:-margin, margin:-margin]
    return normalised - normalised.mean()


def _doubled(band):
    """Pillow's bicubic is Keys' with a = -0.5."""
    padded = Image.fromarray(np.pad(band, 2, "symmetric").astype(np.float32))
    return np.asarray(padded.resize((2 * padded.width, 2 * padded.height), Image.BICUBIC))[4:-4, 4:-4]


def _shape(values):
    return _SHAPES[np.abs(_RATIOS - np.mean(values**2) / np.mean(np.abs(values)) ** 2).argmin()]
