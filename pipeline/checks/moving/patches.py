"""What a patch of cells in some block images looks like."""

import numpy as np

from rigwatch.pipeline.geometry.masks import closed, components, grown, hull, opened, shrunk
from rigwatch.pipeline.metrics.arrays import cosine
from rigwatch.pipeline.vision.block_image import FLAT, BlockImage, cell_means, to_pixels

_COMPACT, _LEAST_GIVEN = 0.85, 0.6
"""Shares of its hull that a patch fills, and of itself that is no filled gap."""
_MOSTLY = 0.5  # Of the cells in question.
_FAINTEST_DETAIL = 0.25
"""In squared grey levels. A plainer patch has only its rim to be known by."""
_DRIFT_FLOOR, _DRIFT_PER_NOISE, _DRIFT_PER_DETAIL = 0.4, 0.8, 0.15
"""In grey levels. An encoder moves a flat surface by about the floor at each keyframe."""
_STEADY_LEVELS, _STEADY_SHARE = 4.0, 0.03
"""A steady pixel swings by less than these grey levels and this share."""
_EDGE = 1.5  # Grey levels a pixel.
_DAYLIGHT, _BURNT_OUT, _SKY_SHADING = 150, 245, 2  # Grey levels.


def solid(cells: np.ndarray, calm: np.ndarray, fewest: float) -> np.ndarray | None:
    """One compact patch. Its gaps count if they are calm: there a cover happens to match what it hides."""
    parts = components(opened(closed(cells) & calm))
    if not parts:
        return None
    outline = hull(parts[0])
    filled = outline & calm
    compact = filled.sum() >= max(_COMPACT * outline.sum(), fewest)
    return filled if compact and (cells & filled).sum() >= _LEAST_GIVEN * filled.sum() else None


def correlation(cells: np.ndarray, first: BlockImage, second: BlockImage) -> float:
    """The correlation of the shapes in these cells, whatever the light."""
    where = to_pixels(cells)
    return cosine(first.shapes[where], second.shapes[where], int(where.sum()) + 1)


def share_of_time(patch: np.ndarray, block_image: BlockImage, average: BlockImage) -> float:
    """For how much of the time that an average was taken over the patch has shown this detail, at least.

    Faint detail can match by chance, so the standard error across the cells is taken off.
    """
    cells = shrunk(patch, 1)
    own, shared = (cell_means(block_image.detail * each.detail)[cells] for each in (block_image, average))
    if not own.size or np.median(own) < _FAINTEST_DETAIL:
        return 0.0
    energy = own.sum()
    share = shared.sum() / energy
    return float(share - np.linalg.norm(shared - share * own) / energy)


def is_textured(patch: np.ndarray, block_image: BlockImage) -> bool:
    texture = block_image.texture[shrunk(patch, 1)]
    return bool(np.count_nonzero(texture > FLAT) > _MOSTLY * texture.size)


def holds_still(patch: np.ndarray, block_images: list[BlockImage], slack: float = 1.0) -> bool:
    """Whether even the faint shading of the patch stays put. That of a plain floor or wall drifts by."""
    cells = shrunk(patch, 1)
    if not cells.any():
        return False
    last, inside = block_images[-1], to_pixels(cells)
    level = last.level[cells] + 1
    earlier = (block_image.level[cells] + 1 for block_image in block_images[:-1])
    drift = max(np.median(np.abs(level - other * np.median(level / other))) for other in earlier)
    noise = np.median(np.abs(last.detail - block_images[-2].detail)[inside])
    detail = np.abs(last.shapes[inside]).mean()
    return bool(drift < slack * (_DRIFT_FLOOR + _DRIFT_PER_NOISE * noise + _DRIFT_PER_DETAIL * detail))


def spill(patch: np.ndarray, block_images: list[BlockImage]) -> float:
    """The most of a flat patch's outline that is ever without an edge, as where sky or a wall goes on."""
    last = block_images[-1]
    if is_textured(patch, last):
        return 0.0
    swing = np.ptp([block_image.pixels for block_image in block_images], axis=0)
    steady = (swing < _STEADY_LEVELS + _STEADY_SHARE * last.pixels) & (last.slope < _EDGE)
    core = to_pixels(shrunk(patch, 1)) | (steady & to_pixels(grown(patch, 1)))
    ring = grown(core, 2) & ~grown(core, 1)
    return (
        max(float((block_image.slope[ring] < _EDGE).mean()) for block_image in block_images)
        if ring.any()
        else 1.0
    )


def is_daylit_sky(patch: np.ndarray, block_image: BlockImage) -> bool:
    """At the top and bright, and either burnt out or shaded from zenith to horizon."""
    if patch[:2].mean() <= _MOSTLY or patch[-1].any():
        return False
    low, level, high = np.percentile(block_image.level[shrunk(patch, 1)], (20, 50, 80))
    bright = level > max(_DAYLIGHT, np.median(block_image.level[~patch]))
    return bool(bright and (high - low > _SKY_SHADING or level > _BURNT_OUT))
