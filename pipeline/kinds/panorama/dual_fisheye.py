"""Telling the two raw circles of a 360° camera from the stitched picture that it should send."""

import numpy as np

from rigwatch.pipeline.sample.frame import Frame

NOTE = (
    "This is raw dual fisheye, not an equirectangular panorama. Its two lenses get the common checks, "
    "but the horizon and the joins are watched only in the camera's stitched stream."
)

_BLACK = 24  # Grey levels. Light that scatters round the circles stays under this.
_NEARLY_ALL = 0.9  # Of the corners, which have to be black.
_MOST = 0.6  # Of the circles or the corners, to count as lit.
_OUTSIDE, _INSIDE = 1.08, 0.9
"""Radii of a lens's circle."""
_ROWS = (0.45, 0.8)
"""From the middle, in radii: where a row has both circle and corner. A black sky or a bar has neither."""


def is_dual_fisheye(frame: Frame) -> bool | None:
    """None where the picture is too dark to tell."""
    lit = frame.thumbnail > _BLACK
    rows, columns = lit.shape
    y, x = np.meshgrid((np.arange(rows) + 0.5) / rows, (np.arange(columns) + 0.5) / columns, indexing="ij")
    height, radius = np.abs(2 * y - 1), np.hypot(2 * y - 1, 4 * x % 2 - 1)
    telling = (height > _ROWS[0]) & (height < _ROWS[1])
    if np.mean(~lit[telling & (radius > _OUTSIDE)]) < _NEARLY_ALL:
        return False if np.mean(lit[telling & (radius > _OUTSIDE)]) > _MOST else None
    return True if np.mean(lit[telling & (radius < _INSIDE)]) > _MOST else None
