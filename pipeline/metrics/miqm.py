"""The multi-camera image quality measure of Solh and AlRegib (2012).

The paper leaves the edge detector, the block search and flat blocks open; those parts are reconstructed.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rigwatch.pipeline.core.errors import Unmeasurable
from rigwatch.pipeline.metrics.arrays import blocks_of, canny_edges, check_pair, similarity, to_gray_bytes

BLOCK = 16
MIN_SIDE = 3 * BLOCK
_SEARCH = 7
_ENTROPY_WINDOW = 9
_STABILISER = 2.5
_SMOOTH_WEIGHT, _RANDOM_WEIGHT = 128, 64
_STRUCTURED_FROM, _RANDOM_FROM = 10, 100
_TEXTURED_DEVIATION = 5

# Shortest first, so that a tie goes to the shortest vector.
_VECTORS = sorted(
    ((dy, dx) for dy in range(-_SEARCH, _SEARCH + 1) for dx in range(-_SEARCH, _SEARCH + 1)),
    key=lambda vector: math.hypot(*vector),
)
_SQUARED_LENGTHS = np.square(_VECTORS).sum(axis=1)


@dataclass(frozen=True, slots=True)
class MiqmResult:
    """MIQM and its three factors, each from 0 to 1 with 1 best."""

    miqm: float
    luminance_contrast: float
    spatial_motion: float
    """It shows that displacement is uneven, and not how large it is. A shift of everything leaves it at 1."""
    edge_structure: float
    displacement_mean: float | None
    """In pixels, over textured blocks; None without any. It saturates at 7 each way, and blur inflates it."""
    displacement_p95: float | None


def miqm(reference: np.ndarray, test: np.ndarray, valid: np.ndarray | None = None) -> MiqmResult:
    """Compare two aligned views in grey. It is blind to colour, and needs 48 pixels a side.

    With a mask of `valid` pixels, only the blocks that lie wholly inside it count.
    """
    check_pair(reference, test, "MIQM", MIN_SIDE)
    reference, test = to_gray_bytes(reference), to_gray_bytes(test)
    used = _used_blocks(reference.shape, valid)
    x_mean, x_deviation, x_weight = (each[used] for each in _block_statistics(reference))
    y_mean, y_deviation, y_weight = (each[used] for each in _block_statistics(test))
    likeness = _block_likeness(x_mean, x_deviation, y_mean, y_deviation)
    luminance_contrast = min(float(np.average(likeness, weights=x_weight)), 1.0)
    edge_structure = float(np.clip(1 - np.abs(x_weight - y_weight) / x_weight, 0, 1).mean())
    squared_lengths = np.where(used, _squared_displacements(reference, test), 0)
    spatial_motion = _spatial_motion(squared_lengths, used)
    lengths = np.sqrt(squared_lengths[used][x_deviation >= _TEXTURED_DEVIATION])
    return MiqmResult(
        miqm=luminance_contrast * spatial_motion * edge_structure,
        luminance_contrast=luminance_contrast,
        spatial_motion=spatial_motion,
        edge_structure=edge_structure,
        displacement_mean=float(lengths.mean()) if lengths.size else None,
        displacement_p95=float(np.percentile(lengths, 95)) if lengths.size else None,
    )


def _used_blocks(shape: tuple[int, ...], valid: np.ndarray | None) -> np.ndarray:
    if valid is None:
        return np.ones((shape[0] // BLOCK, shape[1] // BLOCK), bool)
    used = np.asarray(blocks_of(valid, BLOCK).all(axis=(2, 3)))
    if np.count_nonzero(used) < 9:
        raise Unmeasurable("too_small", "The overlap is too small for MIQM: it needs nine whole blocks.")
    return used


def _block_statistics(gray: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each block's mean, deviation and texture weight."""
    sums, squares = cv2.integral2(gray, sdepth=cv2.CV_64F, sqdepth=cv2.CV_64F)
    mean = _block_means(sums)
    deviation = np.sqrt(np.maximum(_block_means(squares) - mean**2, 0))
    randomness = mean * _block_means(cv2.integral(canny_edges(gray) & 1))
    structured = 1 + 0.5 * np.log2(np.maximum(randomness, 1)) / math.log2(_STRUCTURED_FROM)
    weight = np.select(
        [randomness < _STRUCTURED_FROM, randomness < _RANDOM_FROM],
        [_SMOOTH_WEIGHT, _SMOOTH_WEIGHT * structured],
        _RANDOM_WEIGHT * (1 + 0.5 * np.exp2(_RANDOM_FROM - randomness)),
    )
    return mean, deviation, weight


def _block_means(integral: np.ndarray) -> np.ndarray:
    return np.diff(np.diff(integral[::BLOCK, ::BLOCK], axis=0), axis=1) / BLOCK**2


def _block_likeness(
    x_mean: np.ndarray, x_deviation: np.ndarray, y_mean: np.ndarray, y_deviation: np.ndarray
) -> np.ndarray:
    published = (4 * (x_deviation * y_deviation) * (x_mean * y_mean) + _STABILISER) / (
        (x_deviation**2 + y_deviation**2) * (x_mean**2 + y_mean**2) + _STABILISER
    )
    # The published short form gives 1 for any two flat blocks, even black against white.
    exact = similarity(x_mean, y_mean, 6.5025) * similarity(x_deviation, y_deviation, 58.5225)
    return np.where((x_deviation < 1) & (y_deviation < 1), exact, published)


def _squared_displacements(reference: np.ndarray, test: np.ndarray) -> np.ndarray:
    """Full search for every block at once: blocks lie along the last axis, so each try is two calls."""
    blocks = blocks_of(test, BLOCK)
    rows, columns = blocks.shape[:2]
    count, reach = rows * columns, BLOCK + 2 * _SEARCH
    padded = cv2.copyMakeBorder(reference, _SEARCH, _SEARCH, _SEARCH, _SEARCH, cv2.BORDER_REPLICATE)
    windows = sliding_window_view(padded, (reach, reach))[::BLOCK, ::BLOCK]
    windows = np.ascontiguousarray(windows.transpose(2, 3, 0, 1)).reshape(reach, -1)
    targets = np.ascontiguousarray(blocks.transpose(2, 3, 0, 1)).reshape(BLOCK, -1)
    costs = np.empty((len(_VECTORS), count), np.int32)
    for index, (dy, dx) in enumerate(_VECTORS):
        top, left = dy + _SEARCH, (dx + _SEARCH) * count
        errors = cv2.absdiff(targets, windows[top : top + BLOCK, left : left + BLOCK * count])
        costs[index] = cv2.reduce(errors.reshape(-1, count), 0, cv2.REDUCE_SUM, dtype=cv2.CV_32S)[0]
    return _SQUARED_LENGTHS[costs.argmin(axis=0)].reshape(rows, columns)


def _spatial_motion(squared_lengths: np.ndarray, used: np.ndarray) -> float:
    motion = np.sqrt(squared_lengths / (2 * _SEARCH**2))
    steepness = np.hypot(*np.gradient(motion))
    steepness = cv2.GaussianBlur(steepness, (0, 0), 1, borderType=cv2.BORDER_REPLICATE)
    inconsistency = (_local_entropy(squared_lengths, used) * motion * steepness)[used]
    if (peak := inconsistency.max()) < 1e-12:
        return 1.0
    return float(1 - inconsistency.mean() / peak)


def _local_entropy(labels: np.ndarray, used: np.ndarray) -> np.ndarray:
    """The entropy in bits of the labels in the window around each block."""
    members = ((labels[..., None] == np.unique(labels[used])) & used[..., None]).astype(np.float32)
    window = (_ENTROPY_WINDOW, _ENTROPY_WINDOW)
    counts = cv2.boxFilter(members, -1, window, normalize=False, borderType=cv2.BORDER_CONSTANT)
    counts = counts.reshape(members.shape)
    shares = counts / np.maximum(counts.sum(axis=2, keepdims=True), 1)
    return -(shares * np.log2(np.maximum(shares, 1e-12))).sum(axis=2)
