"""The quality of 360° pictures, with one eye or two, from 20 viewports.

After Xu, Luo, Zhou, Zhang and Chen, "Quality Assessment of Stereoscopic 360-degree Images from
Multi-viewports" (2019), with the rivalry weights of Wang et al. (2015). The paper pools the viewports with
a trained regressor. The pooling here, by content and latitude, is ours and is not calibrated on viewers.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from rigwatch.pipeline.core.errors import Unmeasurable
from rigwatch.pipeline.geometry.sphere import VIEWPORTS, Viewport, sample, viewport_map
from rigwatch.pipeline.metrics.arrays import magnitude
from rigwatch.pipeline.metrics.fsim import fsim

MIN_WIDTH = 128

_LOCATION_WEIGHTS = np.exp(-np.abs([viewport.latitude for viewport in VIEWPORTS]) / 30)
_FULL_DEPTH_BITS = 6.0
_SHARE_OF_DEPTH = 0.2


@dataclass(frozen=True, slots=True)
class ViewScore:
    """One viewport. Its scores are NaN where it is flat."""

    quality: float
    eyes: tuple[float, ...]
    content: float
    depth_entropy: float = 0.0


@dataclass(frozen=True, slots=True)
class ViewportResult:
    quality: float
    """From 0 to 1, higher is better. A blank eye does not lower it, so watch `eyes` too."""
    eyes: tuple[float, ...]
    """The pooled score of each eye on its own."""
    depth_entropy: float | None
    """In bits, from 0 for identical eyes to 8. None with one eye, as is `qoe`."""
    qoe: float | None
    worst: Viewport
    worst_quality: float
    views: tuple[ViewScore, ...]

    def features(self, depth: bool = False) -> np.ndarray:
        """What a regressor takes: the 20 qualities, and for QoE the 20 depth entropies after them."""
        qualities = np.nan_to_num([view.quality for view in self.views], nan=1.0)
        return np.append(qualities, [view.depth_entropy for view in self.views] if depth else [])


def viewport_model(references: Sequence[np.ndarray], tests: Sequence[np.ndarray]) -> ViewportResult:
    """Score equirectangular grey pictures (0 to 255) of one size: one eye, or left and right."""
    return pool([score_viewport(viewport, references, tests) for viewport in VIEWPORTS])


def score_viewport(
    viewport: Viewport, references: Sequence[np.ndarray], tests: Sequence[np.ndarray]
) -> ViewScore:
    shape = references[0].shape
    if len(references) != len(tests) or any(each.shape != shape for each in (*references, *tests)):
        raise Unmeasurable("size_mismatch", "The viewport model needs pictures of one size.")
    if shape[1] < MIN_WIDTH:
        raise Unmeasurable("too_small", f"The viewport model needs a width of at least {MIN_WIDTH} pixels.")
    points = viewport_map(viewport, shape)
    pairs = [
        (sample(reference, points).astype(np.float32), sample(test, points).astype(np.float32))
        for reference, test in zip(references, tests, strict=True)
    ]
    eyes = tuple(_fsim_or_nan(*pair) for pair in pairs)
    content = float(np.mean([content_weight(reference) for reference, _ in pairs]))
    if len(pairs) == 1:
        return ViewScore(eyes[0], eyes, content)
    strengths = [dominance(local_energy(reference), local_energy(test)) for reference, test in pairs]
    return ViewScore(fuse(eyes, strengths), eyes, content, depth_entropy(pairs[0][1], pairs[1][1]))


def pool(views: Sequence[ViewScore]) -> ViewportResult:
    """Pool the 20 viewports by content and latitude, leaving out the flat ones."""
    qualities = np.array([view.quality for view in views])
    known = np.isfinite(qualities)
    if not known.any():
        raise Unmeasurable("flat", "Every viewport is flat, so the viewport model has no value.")
    weights = _LOCATION_WEIGHTS * known * [view.content for view in views]
    if weights.sum() <= 0:
        weights = _LOCATION_WEIGHTS * known

    def mean(values: Sequence[float] | np.ndarray) -> float:
        return float(np.average(np.nan_to_num(values, nan=1.0), weights=weights))

    quality, worst = mean(qualities), int(np.nanargmin(qualities))
    eyes = tuple(mean(scores) for scores in zip(*(view.eyes for view in views), strict=True))
    depth = mean([view.depth_entropy for view in views]) if len(eyes) == 2 else None
    qoe = None if depth is None else quality_of_experience(quality, depth)
    return ViewportResult(quality, eyes, depth, qoe, VIEWPORTS[worst], float(qualities[worst]), tuple(views))


def quality_of_experience(quality: float, depth_bits: float) -> float:
    return quality * (1 - _SHARE_OF_DEPTH * (1 - min(depth_bits / _FULL_DEPTH_BITS, 1)))


def local_energy(picture: np.ndarray) -> np.ndarray:
    """The variance of a grey picture under a Gaussian window of σ = 1.5."""
    centred = picture.astype(np.float32) - float(cv2.mean(picture)[0])
    mean, square = (cv2.GaussianBlur(each, (11, 11), 1.5) for each in (centred, centred * centred))
    return np.maximum(square - mean * mean, 0)


def dominance(reference_energy: np.ndarray, test_energy: np.ndarray) -> float:
    """How strongly an eye draws the view: 1 as it was, less with energy lost, more with energy gained."""
    total = float(test_energy.sum())
    if total < 1e-8:
        return 0.0
    return float((test_energy * (test_energy + 1) / (reference_energy + 1)).sum()) / total


def fuse(scores: Sequence[float], dominances: Sequence[float]) -> float:
    """The score of two eyes seen together, under binocular rivalry. An eye whose score is NaN is left out."""
    known = [(score, each**2) for score, each in zip(scores, dominances, strict=True) if np.isfinite(score)]
    if not known:
        return float("nan")
    values, weights = zip(*known, strict=True)
    return float(np.average(values, weights=weights if sum(weights) > 0 else None))


def depth_entropy(left: np.ndarray, right: np.ndarray) -> float:
    """The entropy in bits of the eyes' difference. Noise and unequal exposure raise it, as depth does."""
    difference = cv2.convertScaleAbs(cv2.absdiff(left, right))
    counts = cv2.calcHist([difference], [0], None, [256], [0, 256]).ravel()
    shares = counts[counts > 0].astype(np.float64) / difference.size
    return abs(float(shares @ np.log2(shares)))


def content_weight(picture: np.ndarray) -> float:
    """The deviation of the Sobel magnitude, known as spatial information (ITU-T P.910)."""
    across, down = cv2.Sobel(picture, cv2.CV_32F, 1, 0), cv2.Sobel(picture, cv2.CV_32F, 0, 1)
    return float(cv2.meanStdDev(magnitude(across, down))[1][0, 0])


def _fsim_or_nan(reference: np.ndarray, test: np.ndarray) -> float:
    try:
        return fsim(reference, test)
    except Unmeasurable:
        return float("nan")
