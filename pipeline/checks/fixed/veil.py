"""`hazy`: mist, drops, a web or reflected infrared add light of their own, and so take contrast away."""

import numpy as np

from rigwatch.pipeline.checks.fixed.comparison import Comparison
from rigwatch.pipeline.core.observation import HEALTHY, Evidence
from rigwatch.pipeline.vision.cells import BLACK_LEVEL, BURNT_LEVEL, Cells

_CONTRAST_LEFT = 0.52
"""The share of the normal contrast from which a picture is `hazy`."""
_STRONGEST = 0.03, 0.2
"""The ranks of the cells that give the contrast: near things, which fog takes last, but no caption."""
_VEILED_SHARE = 0.3  # Of the view: the drops or web that are a fault.
_VEILED_CONTRAST = 0.8  # A veiled cell keeps less than this share of its contrast,
_VEILED_TONE = 0.1  # and is brighter by this logarithm.
_TONE_GROUPS = 10  # Points of the tone curve.
_FEWEST_CELLS = 12  # For a median to mean something.
_DIMMED = 0.85  # A veil adds light, so with a lower gain there is none.
_OPAQUE = 0.15  # The share of contrast under which a cell is covered, and not veiled.
_BLACK_SHARE = 0.1
"""Of the cells. A caption's background is smaller."""


def contrast_of(cells: Cells, valid: np.ndarray) -> float:
    """The strength of the picture's coarse edges against their own brightness, wherever they are."""
    strengths = -np.sort(-cells.steepest[valid])
    first, last = (int(rank * len(strengths)) for rank in _STRONGEST)
    return float(strengths[first : last + 1].mean())


def has_blacks(cells: Cells, valid: np.ndarray) -> bool:
    """A picture with black parts has no veil over it."""
    return bool(np.quantile(cells.level[valid], _BLACK_SHARE) < BLACK_LEVEL)


def veiled(left: float) -> Evidence:
    detail = f"Contrast is {left:.0%} of normal, as behind mist or reflected light."
    return Evidence(max(1 - left, 0) / (1 - _CONTRAST_LEFT), detail)


def newly_veiled(before: Cells, now: Cells, comparison: Comparison, hidden: np.ndarray) -> Evidence:
    """Against the background of a moment ago. More light keeps a cell's contrast, and a veil lowers it.

    The `hidden` cells count only if the scene shows through them.
    """
    telling = before.textured & comparison.valid & (now.level < BURNT_LEVEL)
    if telling.sum() < _FEWEST_CELLS or comparison.gain < _DIMMED:
        return HEALTHY
    left = now.pool((now.slopes * before.slopes).sum(axis=0)) / now.pool(
        np.square(before.slopes).sum(axis=0) + 1e-8
    )
    # Dawn lifts the blacks around a lamp by a large share, but by few levels.
    left[now.level < BLACK_LEVEL] = 1
    if (telling & hidden).any() and np.median(left[telling & hidden]) < _OPAQUE:
        telling &= ~hidden
    if telling.sum() < _FEWEST_CELLS:
        return HEALTHY
    all_over = veiled(float(np.median(left[telling])))
    lift = now.tone - before.tone
    spots = (
        telling
        & (left < _VEILED_CONTRAST)
        & (_beyond_tone_curve(before.tone, lift, comparison.clear) > _VEILED_TONE)
    )
    # Passers-by darken as much as they brighten.
    share = float((spots.sum() - 2 * (telling & (lift < -_VEILED_TONE)).sum()) / telling.sum())
    detail = f"Something bright on the window veils {share:.0%} of the view; normal is none."
    return max(all_over, Evidence(max(share, 0) / _VEILED_SHARE, detail), key=lambda item: item.level)


def _beyond_tone_curve(tone: np.ndarray, lift: np.ndarray, clear: np.ndarray) -> np.ndarray:
    """Another gamma or black level lifts all cells of one tone alike, and drops or a web lift only some."""
    if clear.sum() < _FEWEST_CELLS:
        return lift
    tones, lifts = tone[clear], lift[clear]
    groups = np.array_split(np.argsort(tones), _TONE_GROUPS)
    return lift - np.interp(
        tone, [tones[each].max() for each in groups], [lifts[each].min() for each in groups]
    )
