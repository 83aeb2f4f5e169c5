"""Finding the same points in both eyes, to a tenth of a pixel."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from rigwatch.pipeline.geometry.features import describe, match, normalize, spread_corners, track
from rigwatch.pipeline.geometry.stereo import Alignment, Surface

_CORNERS = 300
_PATCH = 11
_MIN_CORRELATION = 0.7
_SECONDS_BETWEEN_SEARCHES = 1.0
_SHARE_TO_KEEP_TRACKING = 0.7
_BLACK = 20
_SMALLEST_LENS = 0.35
_RIM = 17


class Trackable:
    """A grey picture made ready for tracking, whatever its exposure."""

    def __init__(self, gray: np.ndarray) -> None:
        self.gray = gray

    @cached_property
    def coarse(self) -> np.ndarray:
        return normalize(cv2.pyrDown(self.gray))

    @cached_property
    def fine(self) -> np.ndarray:
        """Without its shading, which differs between lenses and would pull the points aside."""
        shading = cv2.blur(self.gray, (15, 15))
        detail = cv2.subtract(self.gray, shading, dtype=cv2.CV_16S)
        gain = 24 / max(float(cv2.meanStdDev(detail)[1][0, 0]), 2.0)
        return cv2.addWeighted(self.gray, gain, shading, -gain, 128)

    def corners(self, count: int, mask: np.ndarray | None = None) -> np.ndarray:
        if mask is not None:
            mask = np.ascontiguousarray(mask[::2, ::2])
        return spread_corners(self.coarse, count, mask) * 2


def follow(
    source: Trackable, target: Trackable, points: np.ndarray, guess: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The points that are found again in the target and look alike there, in each picture."""
    rough, _ = track(source.coarse, target.coarse, points / 2, guess / 2, levels=3, window=11)
    moved, found = track(source.fine, target.fine, points, rough * 2, levels=0, window=13)
    if found.any():
        found &= _correlation(_patches(source.fine, points), _patches(target.fine, moved)) > _MIN_CORRELATION
    return points[found], moved[found]


def _patches(picture: np.ndarray, centres: np.ndarray) -> np.ndarray:
    rows, columns = (np.mgrid[:_PATCH, :_PATCH].reshape(2, 1, -1) - _PATCH // 2).astype(np.float32)
    patches = cv2.remap(picture, centres[:, :1] + columns, centres[:, 1:] + rows, cv2.INTER_LINEAR)
    return patches - patches.mean(axis=1, keepdims=True, dtype=np.float32)


def _correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    energy = np.square(first).sum(axis=1) * np.square(second).sum(axis=1)
    return (first * second).sum(axis=1) / np.sqrt(energy + 1)


@dataclass(frozen=True, slots=True)
class EyeMatch:
    """The points, (n, 2) in each eye, that lie on the fitted alignment."""

    left: np.ndarray
    right: np.ndarray
    alignment: Alignment

    @property
    def disparity(self) -> np.ndarray:
        """In pixels, the right eye's x less the left's: the nearer the point, the lower."""
        return self.right[:, 0] - self.left[:, 0]

    @property
    def explained(self) -> float:
        """The share of all matches that the alignment accounts for."""
        return float(self.alignment.inliers.mean())


class EyeMatcher:
    """Tracks from the last alignment, and searches the whole picture only when that fails."""

    def __init__(self, surface: Surface, mask: np.ndarray | None = None) -> None:
        self.surface = surface
        self._mask = mask
        self._brightest = np.zeros(surface.shape, np.uint8)
        self._last: EyeMatch | None = None
        self._usual_count = float("inf")
        self._searched = float("-inf")

    def match(self, left: Trackable, right: Trackable, time: float = 0.0) -> EyeMatch | None:
        corners = left.corners(_CORNERS, self._within_lens(left.gray))
        found = self._follow(left, right, corners, self._last)
        lost = _count(found) <= _SHARE_TO_KEEP_TRACKING * self._usual_count
        if lost and abs(time - self._searched) >= _SECONDS_BETWEEN_SEARCHES:
            self._searched = time
            sketch = self._fit(*match(*(describe(eye.gray, 700, self._mask) for eye in (left, right))))
            if sketch is not None or self._last is not None:
                found = max(found, self._follow(left, right, corners, sketch), key=_count)
            self._usual_count = _count(found)
        elif not lost:
            self._usual_count += 0.2 * (_count(found) - self._usual_count)
        self._last = found or self._last
        return found

    def _within_lens(self, gray: np.ndarray) -> np.ndarray | None:
        """The mask, less the rim of a picture that is a circle on black. That rim matches at any depth."""
        lit = (cv2.max(self._brightest, gray, self._brightest) > _BLACK).view(np.uint8)
        if lit[[0, 0, -1, -1], [0, -1, 0, -1]].any() or lit.mean() < _SMALLEST_LENS:
            return self._mask
        inner = cv2.erode(lit, np.ones((_RIM, _RIM), np.uint8), borderValue=(0,))
        return inner if self._mask is None else inner * self._mask

    def _follow(
        self, left: Trackable, right: Trackable, corners: np.ndarray, hint: EyeMatch | None
    ) -> EyeMatch | None:
        guess = corners
        if hint is not None and len(corners):
            guess = self.surface.predict(hint.alignment, corners, float(np.median(hint.disparity)))
        return self._fit(*follow(left, right, corners, guess))

    def _fit(self, left: np.ndarray, right: np.ndarray) -> EyeMatch | None:
        alignment = self.surface.fit(left, right)
        if alignment is None:
            return None
        return EyeMatch(left[alignment.inliers], right[alignment.inliers], alignment)


def _count(found: EyeMatch | None) -> int:
    return 0 if found is None else len(found.left)
