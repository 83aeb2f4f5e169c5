"""Damage so plain that no scene explains it, and no baseline is needed to tell."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from rigwatch.pipeline.core.ranks import quantile
from rigwatch.pipeline.core.settings import Region
from rigwatch.pipeline.metrics.edge_width import edge_widths
from rigwatch.pipeline.metrics.no_reference.grid import step_counts, sure_bias
from rigwatch.pipeline.metrics.no_reference.tiles import SIDE, Tiles, watched_cells
from rigwatch.pipeline.sample.frame import Frame

_EDGE_ROWS, _FINENESS_ROWS = 360, 240
_WIDEST_ASPECT = 8
_NARROWEST_BLUR = 1.6
"""In pixels. The edges of a usable picture are up to this wide, however few rows it has."""
_CELL = 12
_CAPTION_CELLS = 2
_FINE_SIGMA, _COARSE_SIGMA = 0.7, 1.4
_FAINT_SLOPE, _NOISE_IN_SLOPE = 0.2, 0.3
"""Added to a cell's squared slope, so that rounding and noise do not pass for detail in flat ones."""
_TYPICAL_SHARE, _CONTRAST_POWER = 0.6, 0.1
"""Among strong edges, faint detail is the encoder's. In fog, it is all that the scene has."""
_PLAINEST_SHARE, _SHARPEST_SHARE = 0.2, 0.95
_FINENESS_LIMIT = 0.9
_FINEST = 10.0
"""Far more than any picture has. It stands for one of which nothing is watched."""
_QUIET_SHARE = 0.1
_FINE_GRAIN_KEPT, _CHANGE_KEPT = 0.6, 0.65
"""The least that an encoder leaves of heavy noise: at the finest scale, and from one frame to another."""
_STARVED_STEPS = 3, 10
"""Smaller steps between macroblocks are the banding of any encoder, and larger ones mostly the scene's."""
_SCENE_STEPS = 40, 255
_CODED_SCENE_BIAS = 1.0
"""The most that an encoder draws those to its grid."""
_STANDARD_ERRORS = 4


def blur_everywhere(frame: Frame, ignore: Sequence[Region] = ()) -> float:
    """The σ of the strong edges as a share of the height, or 0 if there are few, or any part is sharp.

    Clouds and fog have soft edges too, but leave fine detail somewhere.
    """
    width, height = frame.size_within(None)
    aspect = min(width / height, _WIDEST_ASPECT)
    rows = min(height, _EDGE_ROWS)
    gray = frame.gray_at((max(round(rows * aspect), 1), rows))
    widths = edge_widths(gray, watched_cells(gray.shape, ignore).view(np.uint8) if ignore else None)
    match widths:
        case [narrower, _] if narrower > _NARROWEST_BLUR and fineness(gray, ignore) < _FINENESS_LIMIT:
            return narrower / rows
    return 0.0


def changing_noise(frame: Frame, earlier: Frame, ignore: Sequence[Region] = ()) -> float:
    """The deviation of the noise in grey levels. Texture that holds still, such as gravel, does not count."""
    now, before = Tiles.at_full_size(frame, ignore), Tiles.at_full_size(earlier, ignore)
    halved = cv2.addWeighted(now.pixels.reshape(-1, SIDE), 0.5, before.pixels.reshape(-1, SIDE), -0.5, 128)
    change = Tiles(halved.reshape(now.pixels.shape), like=now)
    return min(
        now.noise(_QUIET_SHARE, binned=True),
        now.noise(_QUIET_SHARE) / _FINE_GRAIN_KEPT,
        change.noise(_QUIET_SHARE, binned=True) * math.sqrt(2) / _CHANGE_KEPT,
    )


def starvation(frame: Frame) -> float:
    """How surely plain steps of tone keep to the borders of macroblocks, both ways. Under 0 for chance.

    Where even the largest steps keep to them, it is the scene that lies on the grid, as a test chart may.
    """
    plain_steps = step_counts(frame, *_STARVED_STEPS, near_edges=True)
    both_ways = zip(plain_steps, step_counts(frame, *_SCENE_STEPS), strict=True)
    return min(
        sure_bias(plain, _STANDARD_ERRORS) - max(sure_bias(largest, _STANDARD_ERRORS) - _CODED_SCENE_BIAS, 0)
        for plain, largest in both_ways
    )


def fineness(gray: np.ndarray, ignore: Sequence[Region]) -> float:
    """Fine detail over coarse in the sharpest places, apart from the rim, where captions are."""
    rows = _FINENESS_ROWS // _CELL
    columns = max(round(rows * gray.shape[1] / len(gray)), 3)
    how = cv2.INTER_CUBIC if len(gray) < _FINENESS_ROWS else cv2.INTER_LINEAR
    picture = cv2.resize(gray.astype(np.float32), (columns * _CELL, _FINENESS_ROWS), interpolation=how)
    curvature = cv2.Laplacian(cv2.GaussianBlur(picture, (0, 0), _FINE_SIGMA), -1)
    smooth = cv2.GaussianBlur(picture, (0, 0), _COARSE_SIGMA)
    across, down = (cv2.Sobel(smooth, -1, dx, 1 - dx, ksize=1, scale=0.5) for dx in (0, 1))
    inner = np.s_[_CAPTION_CELLS:-_CAPTION_CELLS, 1:-1]
    watched = watched_cells((rows, columns), ignore)[inner]
    fine, coarse = (
        cv2.resize(power, (columns, rows), interpolation=cv2.INTER_AREA)[inner][watched]
        for power in (curvature**2, across**2 + down**2)
    )
    if not fine.size:
        return _FINEST
    noise = quantile(fine, _PLAINEST_SHARE)
    ratios = np.maximum(fine - noise, 0) / (coarse + _FAINT_SLOPE + _NOISE_IN_SLOPE * noise)
    contrast = math.pow(quantile(coarse, _TYPICAL_SHARE) + _FAINT_SLOPE, _CONTRAST_POWER)
    return math.sqrt(quantile(ratios, _SHARPEST_SHARE) / contrast)
