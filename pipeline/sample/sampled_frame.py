"""A frame that is due, with the reductions of it that several checks share."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import cv2
import numpy as np

from rigwatch.pipeline.core.settings import Region
from rigwatch.pipeline.sample.frame import Frame

SKETCH_SIZE = (64, 48)
MACROBLOCK = 16
_STRIPS = 4
_STRIP_PIXELS = 130_000
_GREY_CHROMA = 2.4
_YCC_TO_RGB = np.array([[1, 0, 1.402], [1, -0.344, -0.714], [1, 1.772, 0]], np.float32)
_COLORED_SHARE = 0.02
"""A grey picture may still have a coloured caption."""


@lru_cache(maxsize=256)
def watched(regions: tuple[Region, ...], size: tuple[int, int]) -> np.ndarray:
    """At this width and height, which pixels lie outside the ignored regions. All do if none would."""
    width, height = size
    mask = np.ones((height, width), bool)
    for region in regions:
        rows = slice(int(region.y * height), int(np.ceil((region.y + region.height) * height)))
        mask[rows, int(region.x * width) : int(np.ceil((region.x + region.width) * width))] = False
    return mask if mask.any() else ~mask


def sketch_of(gray: np.ndarray) -> np.ndarray:
    """A picture averaged down to a fixed tiny size, as float32."""
    large = cv2.resize(gray, (4 * SKETCH_SIZE[0], 4 * SKETCH_SIZE[1])).astype(np.float32)
    return cv2.resize(large, SKETCH_SIZE, interpolation=cv2.INTER_AREA)


def color_ratios(sketch: np.ndarray, chroma: np.ndarray) -> np.ndarray:
    """The logarithms of red and of blue over green, as two planes."""
    planes = _YCC_TO_RGB @ np.stack([sketch, chroma[..., 0], chroma[..., 1]]).reshape(3, -1)
    red, green, blue = np.log(np.maximum(planes, 0) + 4).reshape(3, *sketch.shape)
    return np.stack([red - green, blue - green])


@dataclass(eq=False)
class SampledFrame:
    frame: Frame
    seconds: float
    """The stream time that it stands for: that since the last one."""
    ignore: tuple[Region, ...] = ()
    after_gap: bool = False
    """So much time may have passed since the last one that the light can be any other."""
    live_area: np.ndarray | None = None
    suspects: frozenset[str] = frozenset()
    """The faults that are raised or building up."""
    damaged: bool = False
    """Data was lost since the last keyframe. This and the fields below are set by the first checks."""
    restless: bool = True
    """The camera or much of its view is usually in motion."""
    at_rest: bool = False
    """The camera is on its learned view, so that parts of the picture can be compared with their past."""
    usual_colors: np.ndarray | None = None
    """Then, the `color_ratios` of its background, unless that is grey."""

    @cached_property
    def sketch(self) -> np.ndarray:
        return sketch_of(self.frame.gray())

    @cached_property
    def mask(self) -> np.ndarray:
        """The pixels of the sketch that hold the picture, and are not ignored."""
        mask = watched(self.ignore, SKETCH_SIZE)
        return mask & self.live_area if self.live_area is not None and self.live_area[mask].any() else mask

    @cached_property
    def chroma(self) -> np.ndarray:
        """Cb and Cr of the sketch."""
        width, height = SKETCH_SIZE
        return cv2.resize(
            self.frame.color_at((2 * width, 2 * height)), SKETCH_SIZE, interpolation=cv2.INTER_AREA
        )

    @cached_property
    def is_grey(self) -> bool:
        """Whether the picture has no colour at all, as in a camera's night mode."""
        return int(np.count_nonzero(np.abs(self.chroma) > _GREY_CHROMA)) < _COLORED_SHARE * self.chroma.size

    @cached_property
    def strips(self) -> np.ndarray:
        """A few full-size strips of whole macroblocks, stacked, since noise does not survive shrinking."""
        luma = self.frame.luma
        rows, columns = (side // MACROBLOCK for side in luma.shape)
        if not rows or not columns:
            return np.zeros((MACROBLOCK, MACROBLOCK), np.uint8)
        count = min(rows, max(_STRIPS, _STRIP_PIXELS // (columns * MACROBLOCK**2)))
        tops = ((np.arange(count) + 0.5) * rows / count).astype(int) * MACROBLOCK
        return self.frame.to_levels(
            np.vstack([luma[y : y + MACROBLOCK, : columns * MACROBLOCK] for y in tops])
        )
