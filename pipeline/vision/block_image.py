"""A very small picture cut into cells, and which cells two such pictures have in common."""

from __future__ import annotations

from functools import cached_property

import cv2
import numpy as np

from rigwatch.pipeline.core.ranks import median
from rigwatch.pipeline.metrics.arrays import gradient, magnitude
from rigwatch.pipeline.sample.frame import halve

GRID = (32, 18)  # Columns and rows of cells.
CELL = 4  # Its side in pixels.
SIZE = (GRID[0] * CELL, GRID[1] * CELL)
FLAT = 1.5
"""The detail, in grey levels, under which a cell shows nothing."""
_SAME_EXPOSURE_SHARE = 0.03  # A smaller change of gain needs no correction.
_EXPOSURE_EXPLAINS_SHARE = 0.5
"""A change of exposure is believed if it makes more of the cells the same."""
_SHOWN_CORRELATION = 0.65  # Chance gives less, anywhere in a picture.
_TONE_SLACK_LEVELS, _TONE_SLACK_SHARE = 3, 0.04
_DETAIL_SLACK_LEVELS, _DETAIL_SLACK_SHARE = 0.8, 0.2
"""How far a cell may differ and be the same: grey levels, plus a share of its own tone or texture."""


class BlockImage:
    def __init__(self, time: float, pixels: np.ndarray) -> None:
        self.time = time
        self.pixels = pixels
        self.level = cell_means(pixels)
        self.detail = pixels - cv2.blur(pixels, (5, 5))
        self.texture = cell_means(np.abs(self.detail))

    @cached_property
    def shapes(self) -> np.ndarray:
        """The coarser detail, which neither noise nor a little movement changes much."""
        return cv2.blur(self.pixels, (3, 3)) - cv2.blur(self.pixels, (13, 13))

    @cached_property
    def slope(self) -> np.ndarray:
        return magnitude(*gradient(self.pixels))

    def same(self, other: BlockImage, slack: float = 1.0, within: np.ndarray | None = None) -> np.ndarray:
        """The cells that show what they show in the other, in this light or after a change of exposure."""
        plain = self._same_under(other, 1.0, slack)
        where = np.ones_like(plain) if within is None else within
        gain = median(((self.level + 1) / (other.level + 1))[where])
        if abs(gain - 1) < _SAME_EXPOSURE_SHARE:
            return plain
        corrected = self._same_under(other, gain, slack)
        return plain | corrected if corrected[where].mean() > _EXPOSURE_EXPLAINS_SHARE else plain

    def shows(self, other: BlockImage, cells: np.ndarray) -> bool:
        """Whether it has anywhere in it what the other has in the middle of these cells."""
        x, y, width, height = cv2.boundingRect(to_pixels(cells).view(np.uint8))
        middle = other.shapes[
            y + height // 5 : y + height - height // 5, x + width // 5 : x + width - width // 5
        ]
        return bool(cv2.matchTemplate(self.shapes, middle, cv2.TM_CCOEFF_NORMED).max() > _SHOWN_CORRELATION)

    def _same_under(self, other: BlockImage, gain: float, slack: float) -> np.ndarray:
        level = np.minimum(other.level * gain, 255)
        moved = cell_means(np.abs(self.detail - gain * other.detail))
        same_level = np.abs(self.level - level) < slack * (_TONE_SLACK_LEVELS + _TONE_SLACK_SHARE * level)
        allowed = _DETAIL_SLACK_LEVELS + _DETAIL_SLACK_SHARE * np.minimum(self.texture, other.texture)
        return same_level & (moved < slack * allowed)


def shrink(gray: np.ndarray) -> np.ndarray:
    """To the pixels of a block image."""
    small = halve(halve(cv2.resize(gray, (4 * SIZE[0], 4 * SIZE[1]))))
    return cv2.GaussianBlur(small.astype(np.float32), (3, 3), 0.6)


def cell_means(pixels: np.ndarray) -> np.ndarray:
    return cv2.resize(pixels, GRID, interpolation=cv2.INTER_AREA)


def to_pixels(cells: np.ndarray) -> np.ndarray:
    return cells.repeat(CELL, axis=0).repeat(CELL, axis=1)
