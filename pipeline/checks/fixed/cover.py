"""Whether part of the view is hidden by something that stays put."""

import math

import cv2
import numpy as np

from rigwatch.pipeline.checks.fixed.cells import Cells, Comparison
from rigwatch.pipeline.observation import HEALTHY, Evidence
from rigwatch.pipeline.readings import Box

_COVERED_SHARE = 0.3
_STAYING_SECONDS = 3.5
_STEADY_SHARE = 0.55


def hidden_cells(comparison: Comparison, sharp: bool) -> np.ndarray:
    """The cells behind something. A plain cell cannot tell, and goes with its neighbours."""
    against = comparison.replaced + 0.6 * comparison.retoned + (0.8 if sharp else 0.0) * comparison.faded
    unchanged = comparison.valid & ~(
        comparison.seen | comparison.replaced | comparison.retoned | comparison.faded
    )
    balance = (against - comparison.seen - 0.12 * unchanged).astype(np.float32)
    neighbourhood = cv2.GaussianBlur(balance, (7, 7), 1.2, borderType=cv2.BORDER_REPLICATE)
    return comparison.valid & (neighbourhood + 0.3 * balance > 0.05)


class CoverTracker:
    """A lorry hides each cell only for a while, and a crowd never shows the same twice. A cover does both."""

    def __init__(self) -> None:
        self._since: np.ndarray | None = None
        self._steadiness: np.ndarray | None = None

    def observe(
        self,
        time: float,
        hidden: np.ndarray,
        steady: np.ndarray,
        cells: Cells,
        busy: np.ndarray,
        valid: np.ndarray,
    ) -> Evidence:
        if self._since is None or self._steadiness is None or self._since.shape != hidden.shape:
            self._since, self._steadiness = np.full(hidden.shape, math.inf), np.zeros(hidden.shape)
        self._since = np.where(hidden, np.minimum(self._since, time), math.inf)
        self._steadiness = np.where(hidden, 0.65 * self._steadiness + 0.35 * steady, 0.5)
        staying = (self._since <= time - _STAYING_SECONDS) & (self._steadiness > 0.6 * busy + 0.1)
        count, labels, boxes, _ = cv2.connectedComponentsWithStats(staying.astype(np.uint8))
        if count < 2:
            return HEALTHY
        # Where the view is usually busy, one more thing that stands there is less of a surprise.
        weights = np.where(cells.textured, 1 - 0.3 * busy, 1.0)
        areas = np.bincount(labels.ravel(), weights.ravel())[1:] / max(valid.sum(), 1)
        large = np.flatnonzero(areas >= min(0.1, areas.max())) + 1
        cover = np.isin(labels, large)
        level = (
            areas[large - 1].sum() / _COVERED_SHARE * min(self._steadiness[cover].mean() / _STEADY_SHARE, 1)
        )
        x, y, width, height = boxes[areas.argmax() + 1, :4] / np.tile(hidden.shape[::-1], 2)
        return Evidence(
            float(level),
            f"{cover.sum() / max(valid.sum(), 1):.0%} of the view is covered; normal is none.",
            time - _STAYING_SECONDS,
            Box(float(x), float(y), float(width), float(height)),
        )
