"""Whether the eyes show depth, and the right way round."""

from typing import ClassVar

import numpy as np

from rigwatch.pipeline.checks.usual import Usual
from rigwatch.pipeline.core.observation import CERTAIN, HEALTHY, Evidence
from rigwatch.pipeline.core.stored import Stored
from rigwatch.pipeline.geometry.stereo import CLOSE
from rigwatch.pipeline.geometry.stereo_matching import EyeMatch

_GRID = (4, 6)  # Rows and columns of the parts of the view.
_FOLLOW_SECONDS = 600.0  # Slowly, so that a near object is not learned.
_LEAST_ERROR, _ERROR_PER_RISE = 0.3, 1.6
"""Tracking between two copies of a picture errs by these pixels, or so many times what it does upwards."""
_NO_OFFSET, _STRAY = 0.25, 3.0
"""In those errors. Two cameras never agree to the first, even on a distant scene."""
_STRAY_SHARE = 0.2
"""Of the matches, for each pixel of that error: those that may stray, or lie off the alignment."""
_CLEAR_DISPARITY = 0.3  # Pixels. The sign of less is noise.
_REVERSAL_MARGIN_PIXELS = _CLEAR_DISPARITY / 2
"""How much better the learned disparities must fit with their signs flipped."""
_REVERSED_MISFIT_SHARE = 0.6
"""The same as a share of the misfit, for a scene on both sides of the screen."""
_SAME_ORDER_CORRELATION = 0.3  # With the learned disparities. Above it, near is still near.
_REVERSED_ORDER_CORRELATION = -0.5  # Under it, near and far have changed places.
_GROUND_SLOPE_CORRELATION = -0.1
"""Of disparity with the row. Under this, the bottom of the view is nearer, as it should be."""
_NEARLY_ALL = 0.85  # Of the points or parts. The rest may be wrong matches.

_SAME = Evidence(CERTAIN, "The eyes have no disparity anywhere: they show the same picture.")
_REVERSED = Evidence(CERTAIN, "Depth is the reverse of what was learned: near things lie behind far ones.")
_BEHIND = Evidence(
    CERTAIN, "Everything lies further right in the right eye, and the ground slopes the wrong way."
)


def disparity_measures(found: EyeMatch, width: int) -> dict[str, float]:
    near, far = (np.percentile(found.disparity, [5, 95]) / width).tolist()
    return {"disparity_near": near, "disparity_far": far, "disparity_range": far - near}


def is_one_picture(found: EyeMatch) -> bool:
    """Noise and coding may differ between two copies of a picture, but they move nothing on average."""
    offsets = found.right - found.left
    order = [np.argsort(found.left[:, axis]) for axis in (0, 1)]
    halves = [offsets[half] for each in order for half in np.array_split(each, 2)]
    across, up = np.quantile(np.abs(offsets), _NEARLY_ALL, axis=0).tolist()
    error = min(max(_LEAST_ERROR, _ERROR_PER_RISE * up), 1.0)
    strays = 1 - found.explained * float(np.mean(np.abs(found.disparity) <= _STRAY * error))
    return (
        across < error
        and strays < _STRAY_SHARE * error
        and all(np.abs(np.median(half, axis=0)).max() < _NO_OFFSET * error for half in halves)
    )


class Depth(Stored):
    """Learns the disparity of each part of the view, which swapping the eyes negates."""

    stored: ClassVar = {"usual": "_usual"}

    def __init__(self, learning_seconds: float, rectified: bool) -> None:
        self._usual = Usual(learning_seconds, _FOLLOW_SECONDS, _GRID)
        self._rectified = rectified
        self.is_close = False
        """Most of what the eyes last saw is far nearer than is usual."""

    def judge(self, found: EyeMatch, shape: tuple[int, ...], seconds: float) -> dict[str, Evidence]:
        if is_one_picture(found):
            return {"no_depth": _SAME, "eyes_swapped": HEALTHY}
        present = _disparity_grid(found, shape)
        seen = np.isfinite(present)
        usual = self._usual.array
        swapped = HEALTHY
        self.is_close = usual is not None and np.median(usual[seen] - present[seen]) > CLOSE * shape[1]
        if usual is not None and _is_reversed(present[seen], usual[seen]):
            swapped = _REVERSED
        elif usual is None and self._rectified and _is_behind(found):
            swapped = _BEHIND
        else:
            self._usual.learn(
                np.where(seen, present, np.nanmedian(present) if usual is None else usual), seconds
            )
        return {"no_depth": HEALTHY, "eyes_swapped": swapped}


def _disparity_grid(found: EyeMatch, shape: tuple[int, ...]) -> np.ndarray:
    """By where a point lies midway between the eyes, which a swap does not change. NaN for no point."""
    cells = ((found.left + found.right) / 2 / shape[::-1] * _GRID[::-1]).astype(np.intp)
    cells = np.ravel_multi_index((cells[:, 1], cells[:, 0]), _GRID, mode="clip")
    grid, disparity = np.full(_GRID, np.nan), found.disparity
    for cell in np.unique(cells):
        grid.flat[cell] = np.median(disparity[cells == cell])
    return grid


def _is_reversed(present: np.ndarray, usual: np.ndarray) -> bool:
    """A change of convergence can flip every sign too, but it leaves near and far in their order."""
    if np.abs(present + usual).mean() >= np.abs(present - usual).mean() - _REVERSAL_MARGIN_PIXELS:
        return False
    order = _agreement(present, usual)
    side = np.sign(np.median(usual))
    if np.mean(usual * side > 0) >= _NEARLY_ALL:
        return bool(np.mean(present * side < 0) >= _NEARLY_ALL) and order < _SAME_ORDER_CORRELATION
    return (
        order < _REVERSED_ORDER_CORRELATION
        and np.abs(present + usual).mean() < _REVERSED_MISFIT_SHARE * np.abs(present - usual).mean()
    )


def _is_behind(found: EyeMatch) -> bool:
    """Parallel cameras see nothing beyond infinity, and in most scenes the bottom of the view is nearer."""
    behind = np.mean(found.disparity > _CLEAR_DISPARITY) >= _NEARLY_ALL
    return bool(behind) and _agreement(found.disparity, found.left[:, 1]) > _GROUND_SLOPE_CORRELATION


def _agreement(first: np.ndarray, second: np.ndarray) -> float:
    """A correlation that fades to 0 where either side hardly varies."""
    first, second = first - first.mean(), second - second.mean()
    floor = _CLEAR_DISPARITY**2
    return float(np.mean(first * second) / np.sqrt((first.var() + floor) * (second.var() + floor)))
