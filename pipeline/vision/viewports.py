"""The 20 viewports of a live picture, rendered together and summed up in blocks."""

from __future__ import annotations

from functools import cache, cached_property

import cv2
import numpy as np

from rigwatch.pipeline.geometry import sphere
from rigwatch.pipeline.geometry.sphere import VIEWPORTS, WORKING_SIZE
from rigwatch.pipeline.metrics.viewport_model import content_weight
from rigwatch.pipeline.sample.frame import halve

_SIDE = 128
_BLOCKS_ACROSS = 4
_SHAPE = WORKING_SIZE[::-1]
_MIN_STRUCTURE = 4.0
"""The energy, in grey levels squared, under which a block shows nothing but noise."""
_WELL_LIT_LEVEL, _DIMMEST_SHARE = 110, 0.4
"""A darker picture needs less structure, down to this share of that brightness."""

BLOCKS_IN_VIEW = _BLOCKS_ACROSS**2


@cache
def _directions(side: int) -> np.ndarray:
    return np.vstack([sphere.view_directions(viewport, side) for viewport in VIEWPORTS])


@cache
def _straight_map() -> np.ndarray:
    return sphere.sampling_map(_directions(_SIDE), _SHAPE)


@cache
def block_directions() -> np.ndarray:
    directions = _directions(_BLOCKS_ACROSS).reshape(-1, 3)
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def render(gray: np.ndarray, turn: np.ndarray | None = None) -> np.ndarray:
    """The viewports, as (20, side, side), of a picture of the working size after its scene has turned."""
    points = _straight_map() if turn is None else sphere.turned_map(_directions(_SIDE), turn, _SHAPE)
    return sphere.sample(gray, points).reshape(len(VIEWPORTS), _SIDE, _SIDE)


def block_means(stacked: np.ndarray) -> np.ndarray:
    """One value for each block of viewports that are stacked in a column."""
    return cv2.resize(
        stacked, (_BLOCKS_ACROSS, _BLOCKS_ACROSS * len(VIEWPORTS)), interpolation=cv2.INTER_AREA
    ).ravel()


class Views:
    """Each attribute but `pictures` and `content` has a value for each block."""

    def __init__(self, gray: np.ndarray, turn: np.ndarray | None = None) -> None:
        self.pictures = render(gray, turn)
        stacked = self.pictures.reshape(-1, _SIDE).astype(np.float32)
        soft = _blur_each(stacked, 5, 1)
        self.energy = block_means(halve(np.square(stacked - soft)))
        """That of the finest detail, noise included."""
        self.fine = np.maximum(self.energy - np.percentile(self.energy, 10), 0)
        half = halve(soft)
        softer = _blur_each(half, 7, 1.5)
        self.middle = block_means(np.square(half - softer))
        quarter = halve(softer)
        self._shapes = quarter - _blur_each(quarter, 5, 2)
        self.coarse = block_means(np.square(self._shapes))
        self.brightness = block_means(quarter)
        light = min(max(self.brightness.mean() / _WELL_LIT_LEVEL, _DIMMEST_SHARE), 1)
        self.structured = self.middle > _MIN_STRUCTURE * light**2

    @cached_property
    def content(self) -> list[float]:
        return [content_weight(picture) for picture in self.pictures]

    def correlation(self, other: Views) -> np.ndarray:
        """The correlation of the coarse shapes, which neither exposure nor a soft lens changes much."""
        return block_means(self._shapes * other._shapes) / np.sqrt(
            (self.coarse + 0.02) * (other.coarse + 0.02)
        )


def _blur_each(stacked: np.ndarray, size: int, sigma: float) -> np.ndarray:
    """One by one, or each viewport would bleed into the next."""
    blurred, side = np.empty_like(stacked), stacked.shape[1]
    for top in range(0, len(stacked), side):
        cv2.GaussianBlur(stacked[top : top + side], (size, size), sigma, dst=blurred[top : top + side])
    return blurred
