"""Which cells of a learned picture are still seen and which are replaced, whatever the light."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rigwatch.pipeline.core.ranks import median
from rigwatch.pipeline.vision.cells import TEXTURED, Cells, is_caption_free

_TONE_CHANGE = 0.16  # As a logarithm: more than noise and flicker give.
_COLOR_CHANGE = 0.07  # The same, in chroma over luma.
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
    faintest = np.maximum((1.7 * TEXTURED) ** 2, present.noise_energy)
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
