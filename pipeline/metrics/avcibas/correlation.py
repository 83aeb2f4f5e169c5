"""C1 to C5: correlations of whole bands, and of each pixel's colour. They ignore where an error lies."""

import math

import numpy as np

from rigwatch.pipeline.core.errors import Unmeasurable
from rigwatch.pipeline.metrics.arrays import check_pair, matching_bands, mean


def structural_content(reference: np.ndarray, test: np.ndarray) -> float:
    """C1: the reference's energy over the test's. 1 is ideal, and either side of it is worse."""
    x, y = _bands(reference, test, "C1")
    return mean_ratio(x * x, y * y, "C1")


def cross_correlation(reference: np.ndarray, test: np.ndarray) -> float:
    """C2: the product of the pictures over the reference's energy. 1 is ideal, and either side is worse."""
    x, y = _bands(reference, test, "C2")
    return mean_ratio(x * y, x * x, "C2")


def czekanowski_distance(reference: np.ndarray, test: np.ndarray) -> float:
    """C3, from 0 to 1: each pixel's error relative to its brightness, so dark areas weigh most."""
    x, y = (np.maximum(bands, 0) for bands in _bands(reference, test, "C3"))
    return mean(np.abs(x - y).sum(axis=0) / np.maximum((x + y).sum(axis=0), 1e-12))


def angle_similarity(reference: np.ndarray, test: np.ndarray) -> float:
    """C4, from 0 to 1 with 1 best: how alike the colours point. It is always 1 on grey pictures."""
    return 1 - mean(_angles(*_bands(reference, test, "C4")))


def angle_and_magnitude(reference: np.ndarray, test: np.ndarray) -> float:
    """C5, from 0 to 1: the angle between the colours together with their distance."""
    x, y = _bands(reference, test, "C5")
    return 1 - mean((1 - _angles(x, y)) * (1 - _lengths(x - y) / (255 * math.sqrt(len(x)))))


def mean_ratio(numerators: np.ndarray, denominators: np.ndarray, name: str) -> float:
    """The ratio of two sums in each band, averaged over the bands."""
    totals = np.array([mean(band) for band in denominators])
    if not totals.all():
        raise Unmeasurable("flat", f"A colour band is all black, so {name} has no value.")
    return float(np.mean([mean(band) for band in numerators] / totals))


def _bands(reference: np.ndarray, test: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    check_pair(reference, test, name)
    return matching_bands(reference, test)


def _lengths(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.square(vectors).sum(axis=0))


def _angles(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """In right angles. The cross product keeps the small angles that an arc cosine would round away."""
    if len(x) == 1:
        return np.zeros_like(x[0])
    cross = np.stack([x[i - 2] * y[i - 1] - x[i - 1] * y[i - 2] for i in range(3)])
    return np.arctan2(_lengths(cross), np.abs((x * y).sum(axis=0))) * (2 / math.pi)
