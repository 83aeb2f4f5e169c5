"""What `clarity` is made of: measures of one picture that each explain themselves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from rigwatch.pipeline.core.errors import Unmeasurable
from rigwatch.pipeline.core.ranks import quantile
from rigwatch.pipeline.core.settings import Region
from rigwatch.pipeline.metrics.no_reference.grid import quantization, seam_ratio, step_counts, sure_bias
from rigwatch.pipeline.metrics.no_reference.tiles import Tiles, watched_cells
from rigwatch.pipeline.sample.frame import Frame

MIN_SIDE = 64
_OUTLINE_BANDS, _DETAIL_BANDS, _FINE_BANDS = slice(1, 4), slice(3, None), slice(6, None)
_QUIETEST_SHARE = 0.05
_MACROBLOCK_STEPS = 3, 16
_CLIPPED_LEVEL = 248
_CELL = 4
_COLORFUL_SHARE, _PLAIN_SHARE = 0.15, 0.2
_COLOR_FLOOR = 0.1


@dataclass(frozen=True)
class Traits:
    """Of the picture as fitted in 640 pixels, but for `noise`, the three of coding and `true_resolution`."""

    sharpness: float
    """The share of the frequencies in which the scene still shows, 0 to 1."""
    true_resolution: float
    """The same at full size. It is low for a picture that was enlarged."""
    outlines: float
    """The amplitude of the lower bands in the busiest places, less the noise, in grey levels."""
    detail: float
    """The same for the upper bands."""
    fine_detail: float
    """The same for the highest bands alone."""
    color_detail: float
    noise: float
    """The deviation in the quietest places, in grey levels."""
    quantization: float
    """Faint detail off the grid of 8×8 blocks over that on it: 1 for a picture that was not coded."""
    block_seams: float
    """Steps across the borders of 8×8 blocks over steps anywhere: 1 for none."""
    flat_blocks: float
    """Steps of tone between macroblocks over those inside them: 1 for none."""
    brightness: float
    """The median tone, from 0 (black) to 1 (white)."""
    contrast: float
    """The range of tones without the outer hundredths, 0 to 1."""
    haze: float
    """The tone of the darkest hundredth, which a veil lifts."""
    clipped: float
    """The share of the picture that is white."""
    megapixels: float


def traits_of(frame: Frame, ignore: Sequence[Region] = ()) -> Traits:
    gray = frame.gray()
    if min(*gray.shape, *frame.luma.shape) < MIN_SIDE:
        raise Unmeasurable(
            "too_small",
            f"A {frame.width}x{frame.height} picture is too small or too narrow for clarity: "
            f"it needs {MIN_SIDE} pixels a side.",
        )
    viewed = Tiles.of_gray(gray, ignore)
    full = viewed if gray.shape == frame.luma.shape else Tiles.at_full_size(frame, ignore)
    size = gray.shape[1] // _CELL**2 * _CELL, gray.shape[0] // _CELL**2 * _CELL
    small = frame.gray_at(size)
    tones = np.sort(small[watched_cells(small.shape, ignore)], kind="stable")
    shadows, median, highlights = (int(tones[int(share * len(tones))]) / 255 for share in (0.01, 0.5, 0.99))
    return Traits(
        sharpness=viewed.bandwidth,
        true_resolution=full.bandwidth,
        outlines=math.exp(viewed.spectrum[_OUTLINE_BANDS].mean() / 2),
        detail=math.exp(viewed.spectrum[_DETAIL_BANDS].mean() / 2),
        fine_detail=math.exp(viewed.spectrum[_FINE_BANDS].mean() / 2),
        color_detail=_color_detail(frame.color_at(size), ignore),
        noise=full.noise(_QUIETEST_SHARE),
        quantization=max(quantization(frame), 1.0),
        block_seams=max(seam_ratio(frame), 1.0),
        flat_blocks=math.exp(max(sure_bias(step_counts(frame, *_MACROBLOCK_STEPS).sum(axis=0), 2), 0)),
        brightness=median,
        contrast=highlights - shadows,
        haze=shadows,
        clipped=float(np.mean(tones >= _CLIPPED_LEVEL)),
        megapixels=frame.luma.size / 1e6,
    )


def _color_detail(chroma: np.ndarray, ignore: Sequence[Region]) -> float:
    detail = chroma - cv2.GaussianBlur(chroma, (3, 3), 0)
    cells = cv2.resize(detail * detail, None, fx=1 / _CELL, fy=1 / _CELL, interpolation=cv2.INTER_AREA)
    power = np.sort(cells.sum(axis=2)[watched_cells(cells.shape, ignore)])
    busiest = float(power[-max(int(_COLORFUL_SHARE * len(power)), 1) :].mean())
    return math.sqrt(max(busiest - quantile(power, _PLAIN_SHARE), 0) + _COLOR_FLOOR)
