"""`blurred` on a camera at rest, and telling a heavy blur from another view or a cover."""

import math

import cv2
import numpy as np

from rigwatch.pipeline.core.observation import Evidence
from rigwatch.pipeline.core.ranks import quantile
from rigwatch.pipeline.metrics.arrays import cosine

BLUR_LIMIT = 0.004
"""The Gaussian blur from which a picture is `blurred`, with σ as a share of its height."""
_HEAVY_RUNGS = (0.016, 0.024, 0.035, 0.05, 0.08)  # In that unit: blurs that leave nothing to track.
_FITTING_SHARE = 0.75
"""Of a patch. In the rest, someone may be passing."""
_SOFT_SHARE, _SOFT_KEPT = 0.5, 0.14
"""Under a heavy blur, at most these shares of the fine detail are left: in strength, and in place."""
_SOFT_MISFIT, _MISFIT, _MISFIT_RATIO = 0.4, 0.05, 0.5
"""One less the correlation with the blurred picture, and its ratio to that with the sharp one."""
_STRONG_RANK, _ROUNDING = 0.75, 1e-3  # The rank from which a detail counts as strong.
_KEPT_SHARE = 0.7
"""Of its strength, for a detail to count as kept."""


def heavy_blur(learned: np.ndarray, present: np.ndarray) -> float | None:
    """The blur under which one sketch becomes the other, if one does. It may have left nothing to track."""
    wanted = _outlines(present)
    misfits = {blur: _misfit(_outlines(learned, blur), wanted) for blur in (0.0, *_HEAVY_RUNGS)}
    best = min(misfits, key=misfits.__getitem__)
    # Where no fine detail is left anywhere, a crowd in the picture may spoil the fit by more.
    soft = (
        _fine_share(present) < _SOFT_SHARE * _fine_share(learned)
        and _detail_kept(learned, present) < _SOFT_KEPT
    )
    limit = _SOFT_MISFIT if soft else min(_MISFIT, _MISFIT_RATIO * misfits[0.0])
    return best if best and misfits[best] < limit else None


def blurred(blur: float, lvi: float | None = None, limit: float = BLUR_LIMIT) -> Evidence:
    detail = f"The picture is blurred by {blur:.1%} of its height; normal is none."
    if lvi is not None:
        detail = f"Detail is {min(lvi, 1):.0%} of normal, as under a blur of {blur:.1%} of the height."
    return Evidence(blur / limit, detail)


def _fine_share(sketch: np.ndarray) -> float:
    return float(np.linalg.norm(cv2.Laplacian(sketch, -1)) / (sketch.std() + 1e-3))


def _detail_kept(learned: np.ndarray, present: np.ndarray) -> float:
    """The share of the learned fine detail that is still in place. Beside a cover, much of it is."""
    before, now = (cv2.Laplacian(np.log(sketch + 8), -1).ravel() for sketch in (learned, present))
    strong = np.abs(before) >= max(quantile(np.abs(before), _STRONG_RANK), _ROUNDING)
    return float(np.sum(now[strong] / before[strong] > _KEPT_SHARE) / max(strong.sum(), 1))


def _outlines(sketch: np.ndarray, blur: float = 0.0) -> np.ndarray:
    fine, coarse = (
        cv2.GaussianBlur(sketch, (0, 0), math.hypot(sigma, blur * len(sketch))) for sigma in (0.7, 4)
    )
    return (fine - coarse).ravel() / (np.linalg.norm(fine - coarse) + 1e-3)


def _misfit(first: np.ndarray, second: np.ndarray) -> float:
    """One less the correlation, without what fits worst."""
    errors = np.abs(first - second)
    kept = errors <= quantile(errors, _FITTING_SHARE)
    return 1 - cosine(first[kept], second[kept])
