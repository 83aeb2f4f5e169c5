"""A picture as a sample of square tiles, with their noise and their spectrum."""

import math
from collections.abc import Sequence
from functools import cached_property

import cv2
import numpy as np

from rigwatch.pipeline.core.ranks import quantile
from rigwatch.pipeline.core.settings import Region
from rigwatch.pipeline.metrics.arrays import blocks_of
from rigwatch.pipeline.metrics.noise import noise_response
from rigwatch.pipeline.sample.frame import Frame

SIDE = 32
_MOST_TILES, _MOST_AT_FULL_SIZE = 400, 128
_BATCH = 32
"""Tiles at a time, so that the work stays in the processor's cache."""
_BLACK, _WHITE = 12, 243
"""Beyond these tones, clipping hides the noise."""
_FEWEST_UNCLIPPED = 0.1
_MEAN_ABSOLUTE = math.sqrt(2 / math.pi)

_BAND_EDGES = np.array([1.5, 2.5, 3.7, 5.2, 7.2, 9.7, 12.7, 16.2, 23])
"""In cycles a tile. The last band holds the corners of the spectrum."""
_NOISE_BAND = 6
_QUIET_SHARE, _BUSY_SHARE = 0.1, 0.15
_NOISE_MARGIN = 4.0
"""An encoder leaves noise in patches, so a busy tile holds more of it than a quiet one."""
_NOISE_TILT = 4.0
"""Noise is nearly white. What a quiet tile has in a low band beyond this many times a high one is scene."""
_ROUNDING_POWER = 0.1
_LOST_SHARE, _LOST_POWER = 3e-4, 3.0
"""A band is lost under this share of the lowest one's power, plus this power."""


def _transform() -> tuple[np.ndarray, np.ndarray]:
    """The windowed Hartley transform, which gives the DFT's power in real numbers, and the bands' means."""
    window = np.hanning(SIDE + 2)[1:-1]
    waves = np.fft.fft(np.diag(window / np.linalg.norm(window)))
    frequencies = SIDE * np.fft.fftfreq(SIDE)
    radius = np.hypot(*np.meshgrid(frequencies, frequencies)).reshape(-1, 1)
    bands = (radius >= _BAND_EDGES[:-1]) & (radius < _BAND_EDGES[1:])
    return (waves.real - waves.imag).astype(np.float32), (bands / bands.sum(axis=0)).astype(np.float32)


_WAVES, _BANDS = _transform()


def watched_cells(shape: tuple[int, ...], ignore: Sequence[Region]) -> np.ndarray:
    """Which cells of a grid over the upright picture touch no ignored region. All do if none would."""
    rows, columns = shape[:2]
    watched = np.ones((rows, columns), bool)
    for region in ignore:
        top, bottom = int(region.y * rows), math.ceil((region.y + region.height) * rows)
        watched[top:bottom, int(region.x * columns) : math.ceil((region.x + region.width) * columns)] = False
    return watched if watched.any() else ~watched


class Tiles:
    def __init__(self, pixels: np.ndarray, like: "Tiles | None" = None) -> None:
        """`like` are tiles of the same places, whose tones say where the picture is clipped."""
        self.pixels = pixels
        """8-bit, of shape (tiles, SIDE, SIDE)."""
        self._tones = cv2.reduce(pixels.reshape(len(pixels), -1), 1, cv2.REDUCE_AVG, dtype=cv2.CV_32F).ravel()
        unclipped = (self._tones > _BLACK) & (self._tones < _WHITE)
        unclipped |= unclipped.mean() < _FEWEST_UNCLIPPED
        self._unclipped: np.ndarray = like._unclipped if like else unclipped

    @classmethod
    def of_gray(cls, gray: np.ndarray, ignore: Sequence[Region] = ()) -> "Tiles":
        return cls(_sample(gray, ignore, 0, _MOST_TILES))

    @classmethod
    def at_full_size(cls, frame: Frame, ignore: Sequence[Region] = ()) -> "Tiles":
        samples = _sample(frame.luma, ignore, frame.quarter_turns, _MOST_AT_FULL_SIZE)
        return cls(frame.to_levels(samples.reshape(-1, SIDE)).reshape(samples.shape))

    def noise(self, share: float, binned: bool = False) -> float:
        """The deviation of white noise, in grey levels, that this share of the tiles stays under.

        Encoders take the finest grain first. What they leave shows in pixels `binned` two by two.
        """
        stack = self.pixels[self._unclipped].reshape(-1, SIDE)
        if binned:
            stack = cv2.resize(stack, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
        side = stack.shape[1]
        inner = np.pad(np.full((side - 2, side - 2), (side - 2) ** -2, np.float32), 1).ravel()
        means = np.abs(noise_response(stack)).reshape(-1, side * side).astype(np.float32) @ inner
        return quantile(means, share) / _MEAN_ABSOLUTE / (3 if binned else 6)

    @cached_property
    def spectrum(self) -> np.ndarray:
        """The logarithm of the scene's power in each band, where that band is strongest.

        A window is used because small filters leak so much of the low bands that no blur empties the high.
        """
        power = np.empty((len(self.pixels), len(_BANDS.T)), np.float32)
        for start in range(0, len(power), _BATCH):
            batch = slice(start, start + _BATCH)
            waves = _WAVES.T @ (self.pixels[batch] - self._tones[batch, None, None]) @ _WAVES
            power[batch] = np.square(waves).reshape(len(waves), -1) @ _BANDS
        quiet = np.sort(power[self._unclipped], axis=0)[int(_QUIET_SHARE * self._unclipped.sum())]
        noise = _NOISE_MARGIN * np.minimum(quiet, _NOISE_TILT * quiet[_NOISE_BAND])
        busiest = np.sort(power, axis=0)[-max(int(_BUSY_SHARE * len(power)), 1) :]
        return np.log(np.maximum(busiest - noise, 0) + _ROUNDING_POWER).mean(axis=0, dtype=np.float64)

    @property
    def bandwidth(self) -> float:
        """The share of the frequencies that these pixels could hold in which the scene still shows."""
        power = np.minimum.accumulate(np.exp(self.spectrum) - _ROUNDING_POWER)
        kept = power**2 / (power**2 + (_LOST_SHARE * power[0] + _LOST_POWER) ** 2)
        return float((_BAND_EDGES[0] + kept @ np.diff(_BAND_EDGES)) / _BAND_EDGES[-1])


def _sample(plane: np.ndarray, ignore: Sequence[Region], quarter_turns: int, most: int) -> np.ndarray:
    blocks = np.rot90(blocks_of(plane, SIDE), quarter_turns)
    y, x = np.nonzero(watched_cells(blocks.shape, ignore))
    chosen = np.linspace(0, len(y) - 1, min(len(y), most)).round().astype(np.intp)
    return blocks[y[chosen], x[chosen]]
