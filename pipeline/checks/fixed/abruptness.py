"""Whether a change came at once, as a cover or a veil does, or little by little, as dawn and clouds do."""

import numpy as np

from rigwatch.pipeline.vision.cells import Cells

_WINDOW_SECONDS = 15.0  # Dawn and clouds change little within this.
_TONE_JUMP = 0.16
"""As a natural logarithm."""
_SMALLEST_JUMP = 6.0
"""In grey levels. Near black, fewer make a large ratio."""
_SAME_TEXTURE = 0.5  # The correlation under which a cell shows something else.
_JUMPED_SHARE = 0.3  # Of the changed cells. Only some of a cover differs much from what it hides.


class Jumps:
    """The cells that have changed much within a few seconds, at any time since a learned picture."""

    def __init__(self, learned: Cells, time: float) -> None:
        self._earlier, self._earlier_time, self._clear = learned, time, learned.textured
        self._jumped = np.zeros_like(self._clear)

    def observe(self, time: float, cells: Cells, clear: np.ndarray) -> None:
        """The `clear` cells show the learned texture, and so not just noise or waves."""
        earlier = self._earlier
        retoned = np.abs(cells.tone - earlier.tone) > _TONE_JUMP
        self._jumped |= retoned & (np.abs(cells.level - earlier.level) > _SMALLEST_JUMP)
        distinct = self._clear & (earlier.energy > earlier.noise_energy)
        self._jumped |= distinct & (cells.correlation(earlier) < _SAME_TEXTURE)
        if time - self._earlier_time >= _WINDOW_SECONDS:
            self._earlier, self._earlier_time, self._clear = cells, time, clear

    def explain(self, changed: np.ndarray) -> bool:
        return bool(self._jumped[changed].sum() >= _JUMPED_SHARE * changed.sum())
