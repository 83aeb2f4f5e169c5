"""How much blur lies between a learned picture and the present one."""

import math
from functools import cached_property

import cv2
import numpy as np

from rigwatch.pipeline.core.ranks import median, quantile
from rigwatch.pipeline.geometry.homography import project
from rigwatch.pipeline.geometry.masks import shrunk
from rigwatch.pipeline.metrics.arrays import gradient, magnitude
from rigwatch.pipeline.metrics.lvi import Bands
from rigwatch.pipeline.vision.cells import is_caption_free, mask_at

_RUNGS = np.array([0, 0.002, 0.004, 0.006, 0.009, 0.014])
"""Gaussian blurs, with σ as a share of the picture's height."""
_FEWEST_PATCHES = 5  # For a median that one passer-by does not move.
_NO_LOSS = 0.1
"""Of the logarithm of fine over coarse detail. The first rung takes more."""
_PROBE_BLUR, _FINEST_PROBE_PIXELS = 0.008, 1.6
"""The σ that `edge_widths` adds, as a share of the height and at the least. Stored lights depend on it."""
_EDGE_ROWS = 12  # Of cells. Stored lights depend on it.
_FAINTEST_EDGE, _EDGE_RANK = 0.5, 0.6
"""Grey levels a pixel, and the share of cells to outdo. Fainter edges are shaped by noise and the encoder."""
_ENOUGH_PATCHES = 4 * _FEWEST_PATCHES  # With so many in the middle, those near a caption can be spared.


class FocusLadder:
    """Knows what each blur would do to this very scene, so that one threshold suits every scene."""

    def __init__(self, picture: np.ndarray, bands: Bands, corners: np.ndarray) -> None:
        self._points = corners[bands.holds(corners)]
        # A caption stays sharp whatever the lens does.
        inner = is_caption_free(self._points[:, 1] / len(picture))
        if inner.sum() >= _ENOUGH_PATCHES:
            self._points = self._points[inner]
        self._picture = picture
        self._energy = _energy(bands, self._points) if len(self._points) else np.zeros((3, 0))
        self._fineness = _fineness(bands, self._points) if len(self._points) else np.zeros(0)

    @cached_property
    def _rungs(self) -> np.ndarray:
        softer = (cv2.GaussianBlur(self._picture, (0, 0), rung * len(self._picture)) for rung in _RUNGS[1:])
        return np.array([self._fineness, *(_fineness(Bands(each), self._points) for each in softer)])

    def blur(self, bands: Bands, matrix: np.ndarray, visible: np.ndarray) -> float | None:
        """σ as a share of the height, from the strongest corners in the visible cells."""
        cells = (self._points / bands.shape[::-1] * visible.shape[::-1]).astype(int)
        images = project(matrix, self._points)
        usable = np.flatnonzero(visible[cells[:, 1], cells[:, 0]] & bands.holds(images))
        if len(usable) < _FEWEST_PATCHES:
            return None
        # Encoders smooth weak texture away, above all in dim light. Strong edges go soft only with the lens.
        strongest = usable[np.argsort(-self._energy[1, usable])[: max(len(usable) // 2, _FEWEST_PATCHES)]]
        fineness = _fineness(bands, images[strongest])
        if median(fineness - self._fineness[strongest]) > -_NO_LOSS:
            return 0.0
        losses = np.sort(fineness - self._rungs[:, strongest], axis=1)[:, len(strongest) // 2]
        return float(np.interp(0, np.maximum.accumulate(losses), _RUNGS))


def edge_widths(gray: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """On a grid, the σ of each strong edge as a share of the height, else NaN. Light hardly changes it.

    It follows from how much a further, known blur flattens each edge (Zhuo and Sim, 2011).
    """
    sigma, side = max(_PROBE_BLUR * len(gray), _FINEST_PROBE_PIXELS), len(gray) // _EDGE_ROWS
    columns = gray.shape[1] // side
    smooth = cv2.GaussianBlur(gray[: _EDGE_ROWS * side, : columns * side].astype(np.float32), (0, 0), 0.6)
    # A caption stays sharp whatever the lens does, and so does the edge of a mask.
    usable = mask_at(shrunk(mask), (columns, _EDGE_ROWS))
    usable[:2] = usable[-2:] = False

    def steepest(picture: np.ndarray) -> np.ndarray:
        slopes = magnitude(*gradient(picture))
        return slopes.reshape(_EDGE_ROWS, side, -1).max(axis=1).reshape(_EDGE_ROWS, -1, side).max(axis=2)

    fine, coarse = steepest(smooth), steepest(cv2.GaussianBlur(smooth, (0, 0), sigma))
    typical = quantile(coarse[usable], _EDGE_RANK) if usable.any() else 0
    strong = usable & (coarse > max(typical, _FAINTEST_EDGE))
    flattening = np.maximum(np.square(fine / (coarse + 1e-6)) - 1, 0.01)
    return np.where(strong, sigma / np.sqrt(flattening) / len(gray), np.nan).astype(np.float32)


def blur_between(before: np.ndarray, now: np.ndarray) -> float | None:
    """From the `edge_widths` of two pictures. Light softens some edges, and a lens all of them."""
    widening = np.square(now) - np.square(before)
    widening = widening[np.isfinite(widening)]
    return math.sqrt(max(quantile(widening, 0.35), 0)) if len(widening) >= _FEWEST_PATCHES else None


def _energy(bands: Bands, points: np.ndarray) -> np.ndarray:
    return bands.blocks(points).mean(axis=2)


def _fineness(bands: Bands, points: np.ndarray) -> np.ndarray:
    """Without the finest band, in which a blur leaves little but the encoder's own grain."""
    _, fine, coarse = _energy(bands, points)
    return np.log((fine + 1e-3) / (coarse + 1e-3))
