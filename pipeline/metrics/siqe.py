"""The stitched image quality evaluator (SIQE).

After Madhusudana and Soundararajan, "Subjective and objective quality assessment of stitched images for
virtual reality" (2019). The same statistics are taken of the camera views and of their panorama, and
nothing is aligned. The index is not theirs, and is not calibrated on people's ratings.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import cv2
import numpy as np

from rigwatch.pipeline.core.errors import Unmeasurable
from rigwatch.pipeline.metrics.arrays import to_gray_bytes
from rigwatch.pipeline.metrics.siqe_patches import FEATURE_COUNT, SHAPE_COUNT, patch_features, texture_weights

PATCH = 100
MIN_SIDE = 50

_BATCH = 4
"""More at once would not fit the processor's cache, and is slower."""
_HORIZONTAL_COUNT = 24
_BLACK = 2
_TINY = 1e-6


def siqe_features(views: Iterable[np.ndarray], stitched: np.ndarray) -> np.ndarray:
    """The 36 inputs of a model: the views' features less the panorama's."""
    return picture_features(views) - picture_features([stitched])


def siqe_index(view_features: np.ndarray, stitched_features: np.ndarray) -> float:
    """100 when both sides have the same statistics, and towards 0 with blur or ghosting.

    It detects a ghost but does not size it, dilutes a thin seam, and moves with scale and exposure too.
    """
    drift = np.abs(_log_ratios(view_features, stitched_features))
    return 100 * math.exp(-drift[:SHAPE_COUNT].mean() - drift[SHAPE_COUNT:].mean())


def detail_loss(view_features: np.ndarray, stitched_features: np.ndarray) -> float:
    """The natural logarithm of the views' fine detail over the panorama's."""
    return float(_log_ratios(view_features, stitched_features)[SHAPE_COUNT:].mean())


def picture_features(pictures: Iterable[np.ndarray]) -> np.ndarray:
    """The 36 features of one side, pooled over all patches of these grey or RGB pictures."""
    sums = np.zeros((2, FEATURE_COUNT))
    for picture in pictures:
        if min(picture.shape[:2]) < MIN_SIDE:
            raise Unmeasurable("too_small", f"SIQE needs pictures of at least {MIN_SIDE} pixels a side.")
        sums += weighted_sums(list(_tiles(to_gray_bytes(picture)))).sum(axis=0)
    return pool(sums)


def weighted_sums(patches: Sequence[np.ndarray]) -> np.ndarray:
    """For each 8-bit patch its weighted features and their weights, as (n, 2, 36). Sums go to `pool`."""
    sums = np.zeros((len(patches), 2, FEATURE_COUNT))
    by_shape = defaultdict(list)
    for index, patch in enumerate(patches):
        by_shape[patch.shape].append(index)
    for indices in by_shape.values():
        for start in range(0, len(indices), _BATCH):
            batch = indices[start : start + _BATCH]
            sums[batch] = _weigh(np.stack([patches[index] for index in batch]))
    return sums


def pool(sums: np.ndarray) -> np.ndarray:
    if sums[1].min() <= 0:
        raise Unmeasurable("flat", "The pictures have no texture for SIQE.")
    return sums[0] / sums[1]


def padding(gray: np.ndarray) -> np.ndarray:
    """Where a stitcher has left the canvas black. Its border would pass for texture."""
    black = gray <= _BLACK
    if np.count_nonzero(_rim(black)) < MIN_SIDE:
        return np.zeros_like(black)
    count, labels = cv2.connectedComponents(black.view(np.uint8))
    is_padding = np.bincount(_rim(labels), minlength=count) >= MIN_SIDE
    is_padding[0] = False
    return is_padding.take(np.asarray(labels, np.intp))


def _rim(picture: np.ndarray) -> np.ndarray:
    return np.concatenate([picture[0], picture[-1], picture[:, 0], picture[:, -1]])


def _tiles(gray: np.ndarray) -> Iterator[np.ndarray]:
    outside = padding(gray)
    left, top, width, height = cv2.boundingRect((~outside).view(np.uint8))
    inside = np.s_[top : top + height, left : left + width]
    gray, outside = gray[inside], outside[inside]
    for y in range(0, height - MIN_SIDE + 1, PATCH):
        for x in range(0, width - MIN_SIDE + 1, PATCH):
            if np.count_nonzero(outside[y : y + PATCH, x : x + PATCH]) < MIN_SIDE:
                yield gray[y : y + PATCH, x : x + PATCH]


def _weigh(patches: np.ndarray) -> np.ndarray:
    weights = np.repeat(
        texture_weights(patches), [_HORIZONTAL_COUNT, FEATURE_COUNT - _HORIZONTAL_COUNT], axis=1
    )
    features = np.full(weights.shape, np.nan)
    if (textured := weights.any(axis=1)).any():
        features[textured] = patch_features(patches[textured])
    weights[np.isnan(features).any(axis=1)] = 0
    return np.stack([np.nan_to_num(features) * weights, weights], axis=1)


def _log_ratios(view_features: np.ndarray, stitched_features: np.ndarray) -> np.ndarray:
    return np.log((view_features + _TINY) / (stitched_features + _TINY))
