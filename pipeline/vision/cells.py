"""A picture as a grid of cells, with the tone and texture of each."""

from __future__ import annotations

from functools import cached_property

import cv2
import numpy as np

from rigwatch.pipeline.core.ranks import median
from rigwatch.pipeline.metrics.arrays import gradient
from rigwatch.pipeline.sample.frame import halve

_CAPTION_MARGIN = 0.14  # Of the height, at the top and the bottom, where clocks and captions are burnt in.
_CELLS = 220  # Enough to outline a cover, and each large enough to correlate.
_SIDE = 14  # Of a cell, in pixels.
COARSE_SIDE = 4
"""The side of a cell in `Cells.slopes`."""
_BLACK_FLOOR = 6.0  # Grey levels that are added, so that noise in the dark makes no great ratio.
TEXTURED = 0.012
"""The band's amplitude, as a share of the local brightness, from which a cell counts as textured."""
_NOISE_LEVELS = 1.3
"""In dark cells, a band this strong in grey levels may be only noise."""
BLACK_LEVEL, BURNT_LEVEL = 28, 235  # Grey levels beyond which a cell shows little.
_WHOLLY = 0.9  # Of a cell, for it to count as inside a mask.
_STEADY_CORRELATION = 0.6
_STEADY_TONE = 0.08
"""Between two frames, a cell at rest keeps this correlation, and its tone within this logarithm."""


def is_caption_free(heights: np.ndarray) -> np.ndarray:
    """For places given as shares of the picture's height."""
    return (heights > _CAPTION_MARGIN) & (heights < 1 - _CAPTION_MARGIN)


def grid_for(shape: tuple[int, ...]) -> tuple[int, int]:
    """Columns and rows of about square cells."""
    columns = min(max(round((_CELLS * shape[1] / shape[0]) ** 0.5), 4), _CELLS // 4)
    return columns, max(round(_CELLS / columns), 4)


class Cells:
    """A picture's tone and mid-scale texture, as logarithms: a change of light only adds to the tone."""

    def __init__(self, gray: np.ndarray, chroma: np.ndarray) -> None:
        self.grid = grid_for(gray.shape)
        size = self.grid[0] * _SIDE, self.grid[1] * _SIDE
        picture = cv2.resize(cv2.GaussianBlur(gray, (5, 5), 0), size).astype(np.float32)
        floor = _BLACK_FLOOR + 0.15 * float(picture.mean())
        logs = cv2.log(picture + floor)
        self.band = cv2.GaussianBlur(logs, (5, 5), 0) - cv2.blur(logs, (9, 9))
        self._coarse = cv2.resize(logs, (self.grid[0] * COARSE_SIDE * 2, self.grid[1] * COARSE_SIDE * 2))
        self.energy = self.pool(self.band * self.band)
        self.level = self.pool(picture)
        self.tone = np.log(self.level + floor)
        self.color = (
            cv2.resize(chroma, self.grid, interpolation=cv2.INTER_AREA) / (self.level + 30)[..., None]
        )

    @property
    def textured(self) -> np.ndarray:
        return self.energy > TEXTURED**2

    @property
    def noise_energy(self) -> np.ndarray:
        return np.square(_NOISE_LEVELS / np.exp(self.tone))

    @cached_property
    def slopes(self) -> np.ndarray:
        """The gradient of the coarse picture, which blur and noise leave alone, as two planes."""
        return gradient(halve(self._coarse))

    @cached_property
    def steepest(self) -> np.ndarray:
        """The greatest coarse gradient in each cell."""
        columns, rows = self.grid
        return np.hypot(*self.slopes).reshape(rows, COARSE_SIDE, columns, COARSE_SIDE).max(axis=(1, 3))

    def pool(self, picture: np.ndarray) -> np.ndarray:
        return cv2.resize(picture, self.grid, interpolation=cv2.INTER_AREA)

    def correlation(self, other: Cells) -> np.ndarray:
        """The correlation of the two textures in each cell."""
        return self.pool(self.band * other.band) / np.sqrt(self.energy * other.energy + 1e-11)

    def steady_since(self, earlier: Cells) -> np.ndarray:
        """1 for the cells that show the same as a moment ago, and a half for those of the same tone."""
        drift = self.tone - earlier.tone
        alike = (self.correlation(earlier) > _STEADY_CORRELATION) | ~(self.textured | earlier.textured)
        return (0.5 + 0.5 * alike) * (np.abs(drift - median(drift)) < _STEADY_TONE)


def mask_at(mask: np.ndarray, size: tuple[int, ...]) -> np.ndarray:
    """At this width and height, which pixels or cells lie wholly inside the mask."""
    if mask.all():
        return np.ones(size[::-1], bool)
    inside = cv2.resize(mask.astype(np.float32), size, interpolation=cv2.INTER_AREA) > _WHOLLY
    return inside if inside.any() else ~inside
