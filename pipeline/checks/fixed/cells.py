"""Two aligned pictures compared cell by cell, whatever the light."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from rigwatch.pipeline.core.ranks import median
from rigwatch.pipeline.metrics.arrays import gradient, halve

_CAPTION_MARGIN = 0.14  # Of the height, at the top and the bottom, where clocks and captions are burnt in.
_CELLS = 220  # Enough to outline a cover, and each large enough to correlate.
_SIDE = 14  # Of a cell, in pixels.
COARSE_SIDE = 4
"""The side of a cell in `Cells.slopes`."""
_BLACK_FLOOR = 6.0  # Grey levels that are added, so that noise in the dark makes no great ratio.
_TEXTURED = 0.012
"""The band's amplitude, as a share of the local brightness, from which a cell counts as textured."""
_NOISE_LEVELS = 1.3
"""In dark cells, a band this strong in grey levels may be only noise."""
BLACK_LEVEL, BURNT_LEVEL = 28, 235  # Grey levels beyond which a cell shows little.
_WHOLLY = 0.9  # Of a cell, for it to count as inside a mask.
_TONE_CHANGE = 0.16  # As a logarithm: more than noise and flicker give.
_COLOR_CHANGE = 0.07  # The same, in chroma over luma.
_STEADY_CORRELATION = 0.6
_STEADY_TONE = 0.08
"""Between two frames, a cell at rest keeps this correlation, and its tone within this logarithm."""
_SEEN, _SEEN_IF_PLAIN = 0.5, 0.65
_CLEAR = 0.8
_UNLIKE = 0.35
"""Correlations with the learned texture, as are those above. Faint grain needs a higher one to be seen."""
_FEWEST_SEEN = 8
"""Cells from which the change of light is read."""
_NEW_TEXTURE_SHARE = 0.4
"""Of the learned texture's energy. A blur leaves less."""
_ENOUGH_CLEAR = 0.4
"""A share of the cells that are seen."""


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
        return self.energy > _TEXTURED**2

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


@dataclass(frozen=True, slots=True)
class Comparison:
    seen: np.ndarray
    """Cells whose learned texture is there."""
    clear: np.ndarray
    """Those of them with nothing at all in front, if there are enough."""
    replaced: np.ndarray
    """Cells that show something else."""
    faded: np.ndarray
    """Cells that have only lost their texture, as under blur or a cover of the same tone."""
    retoned: np.ndarray
    """Plain cells of another tone, as under a shadow or a plain cover."""
    shifted: np.ndarray
    """Cells of another tone or colour, whatever their texture."""
    valid: np.ndarray
    recognised: float
    """The share of the textured cells that are seen. Busy ones and those near a caption count less."""
    gain: float


def compare(
    learned: Cells, present: Cells, valid: np.ndarray, busy: np.ndarray, same_colors: bool
) -> Comparison:
    correlation = learned.correlation(present)
    rows = (np.arange(len(valid))[:, None] + 0.5) / len(valid)
    telling = (learned.textured & valid) * (1 - busy) * np.where(is_caption_free(rows), 1, 0.25)
    seen = valid & np.where(learned.textured, correlation > _SEEN, correlation > _SEEN_IF_PLAIN)
    clear = valid & (correlation > _CLEAR)
    basis = seen if seen.sum() >= _FEWEST_SEEN else valid if valid.any() else ~valid
    tone = present.tone - learned.tone
    tone -= median(tone[basis])
    changed = np.abs(tone) > _TONE_CHANGE
    recolored = np.zeros_like(changed)
    if same_colors:
        for color in np.moveaxis(present.color - learned.color, 2, 0):
            recolored |= np.abs(color - median(color[basis])) > _COLOR_CHANGE
    gain = median((present.level[basis] + 1) / (learned.level[basis] + 1))
    unseen = valid & ~seen
    unlike = unseen & (correlation < _UNLIKE)
    faintest = np.maximum((1.7 * _TEXTURED) ** 2, present.noise_energy)
    new_texture = present.energy > np.maximum(_NEW_TEXTURE_SHARE * learned.energy, faintest)
    replaced = unlike & (new_texture | (learned.textured & changed) | recolored)
    return Comparison(
        seen=seen,
        clear=clear if clear.sum() > _ENOUGH_CLEAR * seen.sum() else seen,
        replaced=replaced,
        faded=unlike & ~replaced & learned.textured,
        retoned=unseen & ~replaced & ~learned.textured & changed,
        shifted=changed | recolored,
        valid=valid,
        recognised=float((seen * telling).sum() / max(telling.sum(), 1)),
        gain=gain,
    )
