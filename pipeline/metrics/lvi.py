"""Local visual information (LVI), and its mappings for rotation and shear.

After Bai and Reibman, "Subjective evaluation of distortions in first-person videos" (2017). The mappings
are theirs. LVI itself is a reconstruction from the Gaussian-channel information of Sheikh and Bovik
(2006), and does not give the authors' numbers.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import cv2
import numpy as np

from rigwatch.pipeline.core.errors import Unmeasurable
from rigwatch.pipeline.geometry.features import describe, match_homography
from rigwatch.pipeline.geometry.homography import Pose, decompose, project
from rigwatch.pipeline.metrics.noise import noise_sigma
from rigwatch.pipeline.sample.frame import halve

ROTATION_CONSTANT = 1.16
SHEAR_CONSTANT = 4.07
BAND_NOISE = np.array([0.7613, 0.03583, 0.008953], np.float32)
"""The share of white noise's variance that falls in each band."""

_MAX_WIDTH = 960
_MIN_SIDE = 128
_PATCH = 32
_BLOCK = 8
_MIN_PATCHES = 8
_VISUAL_NOISE = 2.0


@dataclass(frozen=True, slots=True)
class LviResult:
    lvi: float
    """Under 1 when the test is blurrier than the reference, above 1 when it is sharper."""
    gain: float
    """The reference's contrast over the test's, which LVI is corrected for."""
    pose: Pose


class Bands:
    """The local energy of an 8-bit picture in three bands of detail, ready for many comparisons.

    The coarser blurs are made at half size, where they cost a quarter.
    """

    def __init__(self, gray: np.ndarray) -> None:
        self.shape = gray.shape
        self.noise = noise_sigma(gray)
        picture = gray[: gray.shape[0] // 2 * 2, : gray.shape[1] // 2 * 2].astype(np.float32)
        g1 = cv2.GaussianBlur(picture, (7, 7), 1)
        half = halve(g1)
        g2 = cv2.GaussianBlur(half, (7, 7), math.sqrt(3) / 2)
        g4 = cv2.GaussianBlur(g2, (11, 11), math.sqrt(3))
        fine = cv2.subtract(picture, g1)
        squares = halve(cv2.multiply(fine, fine)), np.square(half - g2), np.square(g2 - g4)
        side = _BLOCK // 2
        self.energy = np.stack([cv2.blur(square, (side, side), anchor=(0, 0)) for square in squares])
        """At [band, y, x], the mean square of the 8×8 block whose top left pixel is (2x, 2y)."""
        self.shading = cv2.GaussianBlur(halve(g4), (11, 11), math.sqrt(3))
        """The picture under a blur of σ = 8, at a quarter of its size."""

    def blocks(self, centres: np.ndarray) -> np.ndarray:
        """The energy above the noise in each block of the patches at these points, as (3, n, 16)."""
        corner = np.rint((centres - _PATCH / 2) / 2).astype(np.intp)
        steps = np.arange(0, _PATCH // 2, _BLOCK // 2)
        rows, columns = corner[:, 1, None, None] + steps[:, None], corner[:, 0, None, None] + steps
        energy = self.energy[:, rows, columns].reshape(3, len(centres), -1)
        return np.maximum(energy - (BAND_NOISE * self.noise**2)[:, None, None], 0)

    def contrast(self, centres: np.ndarray) -> float:
        """The deviation of the shading over the patches at these points."""
        corner = np.rint((centres - _PATCH / 2) / 4).astype(np.intp)
        steps = np.arange(0, _PATCH // 4 - 1, 2)
        return float(
            self.shading[corner[:, 1, None, None] + steps[:, None], corner[:, 0, None, None] + steps].std()
        )

    def holds(self, centres: np.ndarray) -> np.ndarray:
        """Which of these points have their whole patch inside the picture."""
        limit = np.array(self.shape[::-1]) - _PATCH / 2 - 2
        return np.all((centres >= _PATCH / 2) & (centres <= limit), axis=1)


def information_ratio(
    reference: Bands, test: Bands, points: np.ndarray, matrix: np.ndarray
) -> tuple[float, float]:
    """LVI and the gain, around (n, 2) points of the reference and their images under a homography.

    Neither picture is warped, since interpolation is blur.
    """
    cells = (points // _PATCH).astype(np.intp)
    points = points[np.unique(cells[:, 1] * 4096 + cells[:, 0], return_index=True)[1]]
    images = project(matrix, points)
    inside = reference.holds(points) & test.holds(images)
    if np.count_nonzero(inside) < _MIN_PATCHES:
        raise Unmeasurable("no_match", "The pictures share too little for LVI.")
    points, images = points[inside], images[inside]
    gain = min(max(reference.contrast(points) / max(test.contrast(images), 1e-6), 0.25), 4.0)
    available = float(np.log1p(reference.blocks(points) / _VISUAL_NOISE).sum())
    if available <= 0:
        raise Unmeasurable("flat", "The reference has no detail for LVI.")
    return float(np.log1p(test.blocks(images) * (gain**2 / _VISUAL_NOISE)).sum()) / available, gain


def lvi(reference: np.ndarray, test: np.ndarray) -> LviResult:
    """The blur of one grey picture (0 to 255) relative to another that overlaps it.

    It is blind by design to roll, shear, white noise and dimming, and does not allow for clipped
    highlights, blocking or zoom. Raises Unmeasurable where the paper gives 0.
    """
    reference, test = _reduce(reference), _reduce(test)
    if min(*reference.shape, *test.shape) < _MIN_SIDE:
        raise Unmeasurable("too_small", f"LVI needs pictures of at least {_MIN_SIDE} pixels a side.")
    if reference.std() < 1:
        raise Unmeasurable("flat", "The reference is flat, so LVI has no value.")
    fit = match_homography(describe(reference), describe(test))
    pose = decompose(fit.matrix, reference.shape) if fit else None
    if fit is None or pose is None:
        raise Unmeasurable("no_match", "The pictures have too few features in common for LVI.")
    return LviResult(*information_ratio(Bands(reference), Bands(test), fit.source, fit.matrix), pose)


def geometric_factor(
    score: float, amount: float, constant: float, best: float = 1.0, worst: float = 0.0
) -> float:
    """What a score is multiplied by for a roll in radians or a shear, in the paper's general form.

    `best` and `worst` are the ends of the score's scale. Where lower is better, `constant` is negative.
    """
    closeness = math.exp(-abs(score - best) / abs(best - worst))
    return max(1 - constant * closeness * amount**2, 0.0)


def mapped_scores(score: float, roll_degrees: float, shear: float) -> dict[str, float]:
    """`lvi`, its two mappings, and both together as `quality`, which is capped at 1."""
    capped = min(score, 1.0)
    rotation_factor = geometric_factor(capped, math.radians(roll_degrees), ROTATION_CONSTANT)
    shear_factor = geometric_factor(capped, shear, SHEAR_CONSTANT)
    return {
        "lvi": score,
        "lvi_rotation": score * rotation_factor,
        "lvi_shear": score * shear_factor,
        "quality": capped * rotation_factor * shear_factor,
    }


def _reduce(picture: np.ndarray) -> np.ndarray:
    if (scale := _MAX_WIDTH / picture.shape[1]) < 1:
        size = _MAX_WIDTH, max(1, round(picture.shape[0] * scale))
        picture = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
    return picture if picture.dtype == np.uint8 else np.clip(np.rint(picture), 0, 255).astype(np.uint8)
