"""Taking two eyes out of one picture, and refusing pictures that cannot be what was declared."""

from __future__ import annotations

import numpy as np

from rigwatch.pipeline.core.errors import InputError
from rigwatch.pipeline.core.settings import Layout
from rigwatch.pipeline.sample.frame import Frame

OTHER_LAYOUT: dict[Layout, Layout] = {"side_by_side": "top_bottom", "top_bottom": "side_by_side"}

_HALVES: dict[str, tuple[tuple[float, float, float, float], ...]] = {
    "side_by_side": ((0, 0, 0.5, 1), (0.5, 0, 1, 1)),
    "top_bottom": ((0, 0, 1, 0.5), (0, 0.5, 1, 1)),
}
_SCREEN_SHAPES = (5 / 4, 4 / 3, 3 / 2, 16 / 10, 16 / 9)
_SPHERE_SHAPES: dict[Layout | None, tuple[float, float]] = {
    None: (1.3, 2.7),
    "side_by_side": (1.6, 4.6),
    "top_bottom": (0.8, 2.3),
}
"""Width over height of the whole picture. They allow for half resolution, and for 2:1 stored as 16:9."""
_FLAT_SHAPES = {"side_by_side": (1.0, 10.0), "top_bottom": (0.25, 2.6)}


def unpack_picture(picture: np.ndarray, layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """The left and right eye of a packed array, without a copy. The left eye is the left or top half."""
    rows, columns = picture.shape[0] // 2, picture.shape[1] // 2
    if layout == "side_by_side":
        return picture[:, :columns], picture[:, columns : 2 * columns]
    return picture[:rows], picture[rows : 2 * rows]


def unpack(frame: Frame, layout: Layout, spherical: bool = False) -> tuple[Frame, Frame]:
    """The left and right eye of a packed frame, without a copy, with half resolution allowed for."""
    rows, columns = frame.luma.shape
    if spherical:
        aspect = rows / columns * (4 if layout == "side_by_side" else 1)
    elif frame.pixel_aspect == 1 and _is_half_resolution(columns / rows, layout):
        aspect = 2 if layout == "side_by_side" else 0.5
    else:
        aspect = frame.pixel_aspect
    left, right = (frame.crop(*half, pixel_aspect=aspect) for half in _HALVES[layout])
    return left, right


def check_shape(width: int, height: int, layout: Layout | None, spherical: bool) -> None:
    """Raise InputError, saying what to set, if a picture of this size cannot be what was declared."""
    if _fits(width / height, layout, spherical):
        return
    what = "equirectangular 360° video" if spherical else "stereo"
    fitting = [each for each in OTHER_LAYOUT if _fits(width / height, each, spherical)]
    if layout is not None:
        advice = f"set layout to {fitting[0]}" if fitting else "give each eye as a source of its own"
        raise InputError(f"A {width}x{height} picture cannot be {layout} {what}: {advice}.")
    advice = "set kind to camera"
    if fitting:
        advice = f"if it holds two eyes, set kind to stereo360 and layout to {fitting[0]}; else {advice}"
    raise InputError(f"A {width}x{height} picture cannot be {what}, which is about 2:1: {advice}.")


def check_projection(projection: str | None) -> None:
    if projection is not None and projection.strip().lower() != "equirectangular":
        raise InputError(
            f"The projection {projection!r} is not supported: convert the video to equirectangular, "
            "or set projection to equirectangular if its tag is wrong."
        )


def _fits(shape: float, layout: Layout | None, spherical: bool) -> bool:
    if layout is None and not spherical:
        return True
    low, high = _SPHERE_SHAPES[layout] if spherical or layout is None else _FLAT_SHAPES[layout]
    return low <= shape <= high


def _is_half_resolution(shape: float, layout: Layout) -> bool:
    """Squeezed eyes fill a frame of the shape that one eye had. Few streams say so in their tags."""
    if layout == "side_by_side":
        return 1.15 < shape < 1.95
    return any(abs(shape / usual - 1) < 0.025 for usual in _SCREEN_SHAPES)
