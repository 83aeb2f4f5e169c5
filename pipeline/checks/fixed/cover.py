"""Whether part of the view was hidden just now, by something that stays put."""

import math

import cv2
import numpy as np

from rigwatch.pipeline.checks.fixed.comparison import Comparison
from rigwatch.pipeline.core.observation import HEALTHY, Evidence
from rigwatch.pipeline.geometry.masks import box_around
from rigwatch.pipeline.vision.cells import Cells

COVERED_SHARE = 0.3  # Of the view. A cover of 40% reads about this once its outline is lost.
STAYING_SECONDS = 3.5  # A passing lorry hides a cell for less.
_OUTLINE_CELLS = 1.5
"""The width of the band along an outline that does not read as covered."""
_SMALLEST_PIECE = 0.1  # Of the view. Smaller pieces are people or cars.
_SHADING_CHANGE = 0.45  # Of the spread of tones. A cover changes them by all of it.
_RETONED_VOTE, _FADED_VOTE, _UNCHANGED_VOTE = 0.6, 0.8, 0.12
"""Of a replaced cell's vote for a cover: light can cause the first two. The last is against."""
_OWN_VOTE, _MAJORITY = 0.3, 0.05
"""A cell's own vote counts this much beside its neighbours', and together they must pass this."""
_STEADY_SHARE, _STEADY_SHARE_IF_BUSY = 0.42, 0.75
"""The share of recent frames in which a covered cell has not changed."""


def hidden_cells(comparison: Comparison, sharp: bool) -> np.ndarray:
    """The cells behind something. A plain cell cannot tell, and goes with its neighbours."""
    against = (
        comparison.replaced + _RETONED_VOTE * comparison.retoned + _FADED_VOTE * sharp * comparison.faded
    )
    unchanged = comparison.valid & ~(
        comparison.seen | comparison.replaced | comparison.retoned | comparison.faded
    )
    balance = (against - comparison.seen - _UNCHANGED_VOTE * unchanged).astype(np.float32)
    neighbourhood = cv2.GaussianBlur(balance, (7, 7), 1.2, borderType=cv2.BORDER_REPLICATE)
    return comparison.valid & (neighbourhood + _OWN_VOTE * balance > _MAJORITY)


def keeps_its_shading(before: Cells, now: Cells, cells: np.ndarray) -> bool:
    """Water and foliage change all their texture, but stay light and dark where they were."""
    if cells.mean() < _SMALLEST_PIECE:
        return False
    return float((now.tone - before.tone)[cells].std()) < _SHADING_CHANGE * float(before.tone[cells].std())


class CoverTracker:
    """A lorry hides each cell only for a while, and a crowd never shows the same twice. A cover does both."""

    def __init__(self) -> None:
        self._since: np.ndarray | None = None
        self._steadiness: np.ndarray | None = None

    def observe(
        self, time: float, hidden: np.ndarray, steady: np.ndarray, busy: np.ndarray, valid: np.ndarray
    ) -> np.ndarray:
        """The cells that are covered."""
        if self._since is None or self._steadiness is None or self._since.shape != hidden.shape:
            self._since, self._steadiness = np.full(hidden.shape, math.inf), np.zeros(hidden.shape)
        self._since = np.where(hidden, np.minimum(self._since, time), math.inf)
        self._steadiness = np.where(hidden, 0.7 * self._steadiness + 0.3 * steady, 0.4)
        # Where the view is usually busy, a thing has to stand stiller to count.
        staying = (self._since <= time - STAYING_SECONDS) & (
            self._steadiness > np.minimum(_STEADY_SHARE + busy, _STEADY_SHARE_IF_BUSY)
        )
        count, labels, stats, _ = cv2.connectedComponentsWithStats(staying.astype(np.uint8))
        if count == 1:
            return staying
        shares = stats[1:, cv2.CC_STAT_AREA] / max(valid.sum(), 1)
        return np.isin(labels, 1 + np.flatnonzero(shares >= min(_SMALLEST_PIECE, shares.max())))


def covered(
    cells: np.ndarray, valid: np.ndarray, since: float | None = None, limit: float = COVERED_SHARE
) -> Evidence:
    if not cells.any():
        return HEALTHY
    watched = max(valid.sum(), 1)
    share = float(cells.sum() / watched)
    # Cells on the outline are lost, and they weigh more in a picture that fills little of its frame.
    limit -= min(_OUTLINE_CELLS * (watched**-0.5 - valid.size**-0.5), limit / 3)
    detail = f"{min(share, 1):.0%} of the view is covered; normal is none."
    return Evidence(share / limit, detail, since, box_around(cells))
