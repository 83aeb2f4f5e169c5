"""Which way is up, from the straight edges of one picture.

Upright edges meet in one vanishing point, and its direction from the centre is the picture's lean,
whatever the pitch. Level edges meet in many, so they only hint at the slope of the horizon.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

ANGLES = np.arange(-40.0, 40.5, 0.5)
"""The turns that are voted on, in degrees counter-clockwise."""

_CELL = 8
_MIN_COHERENCE = 0.8
_HALF_CONTRAST = 4.0
_CONVERGENCES = np.linspace(-0.7, 0.7, 29, dtype=np.float32)
"""One over the distance to the vanishing point, in half-diagonals: 0 with no pitch."""
_USUAL_CONVERGENCE = 0.6
_HALF_CONFIDENCE = 6.0
_STARK_CONFIDENCE, _STARK_BACKGROUND, _PEAK_DEGREES = 0.6, 0.3, 6.0
_FEWEST_LEVEL_VOTES, _LEADING_SHARE, _LEVEL_TOLERANCE = 12.0, 0.75, 3.0
_BANDS = 8
_SKY_DETAIL = 0.3
"""Sky has at most this share of the detail in the busiest band of the picture."""


@dataclass(frozen=True, slots=True)
class Edgelets:
    """Short straight pieces of edge: places (n, 2) in half-diagonals from the centre, directions, weights."""

    places: np.ndarray
    directions: np.ndarray
    weights: np.ndarray

    def mapped(self, linear: np.ndarray) -> Edgelets:
        """As they lie after a 2×2 map about the centre."""
        transposed = linear.T.astype(np.float32)
        return Edgelets(self.places @ transposed, self.directions @ transposed, self.weights)


def find_edgelets(gray: np.ndarray, mask: np.ndarray | None = None) -> Edgelets:
    """One for each cell of an 8-bit picture whose structure tensor has a single direction."""
    rows, columns = gray.shape[0] // _CELL, gray.shape[1] // _CELL
    smooth = cv2.GaussianBlur(gray[: rows * _CELL, : columns * _CELL], (5, 5), 0.9)
    gx, gy = (cv2.Scharr(smooth, cv2.CV_32F, dx, 1 - dx, scale=1 / 32) for dx in (1, 0))
    xx, yy, xy = (_pool(cv2.multiply(a, b)) for a, b in ((gx, gx), (gy, gy), (gx, gy)))
    energy = xx + yy
    coherence = np.hypot(xx - yy, 2 * xy) / (energy + 0.05)
    usable = coherence > _MIN_COHERENCE
    if mask is not None:
        usable &= _pool(mask[: rows * _CELL, : columns * _CELL].astype(np.float32)) > 0.999
    usable[[0, -1]] = usable[:, [0, -1]] = False
    y, x = np.nonzero(usable)
    normal = np.arctan2(2 * xy[usable], (xx - yy)[usable]) / 2
    places = (np.stack([x, y], axis=1) + 0.5) * _CELL - np.array(gray.shape[::-1]) / 2
    weights = (coherence[usable] - _MIN_COHERENCE) / (1 - _MIN_COHERENCE)
    weights *= energy[usable] / (energy[usable] + _HALF_CONTRAST**2) * (3600 / usable.size)
    return Edgelets(
        (places / (np.hypot(*gray.shape) / 2)).astype(np.float32),
        np.stack([-np.sin(normal), np.cos(normal)], axis=1),
        weights,
    )


@dataclass(frozen=True, slots=True)
class Lean:
    """What the steep edges of one picture say."""

    votes: np.ndarray
    """For each of ANGLES, the support that it has at its best pitch, as a share of the most."""
    confidence: float
    """From 0 to 1: there are many such edges, and not all along one line."""

    @property
    def degrees(self) -> float:
        return float(ANGLES[self.votes.argmax()])

    @property
    def firm(self) -> bool:
        """Whether there is one clear answer."""
        return self.confidence > 0.5 and float(np.ptp(ANGLES[self.votes > 0.85])) <= 8

    @property
    def stark(self) -> bool:
        """Whether few edges run any other way, as among buildings and unlike among rocks or leaves."""
        others = self.votes[np.abs(ANGLES - self.degrees) > _PEAK_DEGREES]
        return self.firm and self.confidence > _STARK_CONFIDENCE and float(others.mean()) < _STARK_BACKGROUND

    @property
    def likelihood(self) -> np.ndarray:
        return np.exp(8 * self.confidence * (self.votes - 1)) + 0.01

    def allows(self, degrees: float) -> bool:
        return bool(self.votes[np.abs(ANGLES - degrees) <= 1.5].max(initial=0) > 0.75)


def read_lean(edgelets: Edgelets) -> Lean | None:
    """Vote on the vanishing point of the steep edges. None if there are next to none."""
    (x, y), (dx, dy) = edgelets.places.T, edgelets.directions.T
    steep = np.abs(dx) < 1.2 * np.abs(dy)
    x, y, slant = x[steep], y[steep], dx[steep] / dy[steep]
    # Lines on the ground run steeply up the picture too, and they are mostly low in it.
    weights = edgelets.weights[steep] * np.clip(1.2 - 2 * y, 0.3, 1)
    crossings = x - slant * y
    leans = np.degrees(np.arctan(slant - _CONVERGENCES[:, None] * crossings))
    votes = _tally(leans, weights) * np.exp(-0.5 * (_CONVERGENCES[:, None] / _USUAL_CONVERGENCE) ** 2)
    row, column = np.unravel_index(votes.argmax(), votes.shape)
    peak, agreeing = float(votes[row, column]), np.abs(leans[row] - ANGLES[column]) < 2
    if peak < 1.5 or not agreeing.any():
        return None
    crossings, weights = crossings[agreeing], weights[agreeing] + 1e-9
    spread = np.average(np.abs(crossings - np.average(crossings, weights=weights)), weights=weights)
    confidence = peak / (peak + _HALF_CONFIDENCE) * min(float(spread) / 0.12, 1)
    return Lean(votes.max(axis=0) / peak, confidence)


def level_votes(edgelets: Edgelets) -> np.ndarray:
    """For each of ANGLES, the weight of the edges that are level if the picture is turned so."""
    dx, dy = edgelets.directions.T
    flat = np.abs(dy) < np.abs(dx)
    return _tally(np.degrees(np.arctan(-dy[flat] / dx[flat]))[None], edgelets.weights[flat])[0]


def has_level_edges(edgelets: Edgelets, *slopes: float) -> bool:
    """Whether the flat edges run mainly at one of these slopes, in degrees."""
    votes = level_votes(edgelets)
    near = np.abs(ANGLES[:, None] - slopes).min(axis=1) <= _LEVEL_TOLERANCE
    return bool(votes[near].max(initial=0) >= max(_FEWEST_LEVEL_VOTES, _LEADING_SHARE * votes.max()))


def shows_sky(gray: np.ndarray) -> bool:
    """Whether the top of the picture is plain and bright, so that the camera looks ahead and not down."""
    if cv2.mean(gray[: len(gray) // _BANDS])[0] <= cv2.mean(gray)[0]:
        return False
    sums = cv2.integral(cv2.absdiff(cv2.blur(gray, (3, 3)), cv2.blur(gray, (9, 9))))
    rows, columns = (np.arange(_BANDS + 1) * side // _BANDS for side in gray.shape)
    bands = np.diff(np.diff(sums[rows][:, columns], axis=0) / np.diff(rows)[:, None]) / np.diff(columns)
    # The top corners may hold trees, or the ground when the picture is turned.
    return bool(np.median(bands[0]) < _SKY_DETAIL * bands.mean(axis=1).max())


def _tally(angles: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A smoothed histogram over ANGLES for each row."""
    bins = np.clip(np.rint((angles - ANGLES[0]) * 2).astype(np.intp), -1, len(ANGLES)) + 1
    width = len(ANGLES) + 2
    bins += np.arange(len(angles))[:, None] * width
    counts = np.bincount(bins.ravel(), np.tile(weights, len(angles)), len(angles) * width)
    votes = counts.reshape(-1, width)[:, 1:-1].astype(np.float32)
    return cv2.GaussianBlur(votes, (13, 1), 2.0) * 5


def _pool(picture: np.ndarray) -> np.ndarray:
    for _ in range(2):
        picture = cv2.resize(picture, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    return cv2.pyrDown(picture)
