"""`blank`, `dark` and `overexposed`."""

import math

import cv2
import numpy as np

from rigwatch.pipeline.checks.check import Check
from rigwatch.pipeline.core.observation import HEALTHY, Evidence, Observation
from rigwatch.pipeline.core.ranks import quantile
from rigwatch.pipeline.metrics.arrays import cosine
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.sampled_frame import SampledFrame, watched
from rigwatch.pipeline.vision.cells import mask_at

_CLIPPED_LEVEL = 248  # The grey level that counts as white, with room for the encoder's error.
_FLAT_SHARE = 0.85
"""The rest is room for a caption."""
_DARK_RATIO = 0.2  # Of the usual brightness. A cloud or a dimmed lamp leaves more.
_DIM_LEVEL = 40  # Grey levels. A brighter picture is usable, whatever it was before.
_DARK_HIGHLIGHTS_AT_START = 27.0  # Grey levels that a picture needs to be learned from.
_DARK_HIGHLIGHTS = 12.0  # Grey levels under which even a slow dusk is a fault.
_NEWLY_CLIPPED = 0.465  # Of what was not clipped: a little under the half that must be caught.
_MOST_CLIPPED = 0.7  # Of the picture. More is a fault even if it came slowly.
_CAPTION_FREE_ROWS = slice(7, -7)  # Of the sketch.
_FORGETTING_SECONDS = 3600.0  # What the first picture after a gap stands for, so that it replaces the usual.
_MOST_RISE = 4.0
"""A picture is learned as at most this many times the usual, or night would be `dark` after a lit place."""
_FLAT_RATIO, _FLAT_LEVELS_IN_DARK, _FLAT_LEVELS = 0.02, 0.6, 2.5
"""How far from the median a pixel is still of its tone: a share of it, within these grey levels."""
_MOSTLY_FLAT = 0.6  # Of the picture, as is the next.
_WHOLLY_FLAT = 0.995
"""Between these shares, a flat picture is searched for a trace of the scene."""
_TRACE_LEVELS = 6  # Grey levels from the median, which leaves out a caption.
_TRACE_CORRELATION = 0.4  # With the usual picture. Noise gives none.


class Exposure(Check):
    def setup(self) -> None:
        self._sketch = self._usual("sketch", following_seconds=20)
        self._clipped = self._usual("clipped", following_seconds=600)
        self._first_clipped = self._usual("first_clipped", math.inf)
        self._flat = self._usual("flat", following_seconds=600)
        self._highlights = self._usual("highlights", math.inf)
        self._readings = 0.0, 0.0, 0.0
        self._any_light = False
        """After a gap the usual values are of another light, until a healthy picture replaces them."""

    def on_frame(self, frame: Frame, observation: Observation) -> None:
        pixels = frame.thumbnail
        if self._settings.ignore:
            pixels = pixels[watched(self._settings.ignore, pixels.shape[::-1])]
        observation.measures["brightness"] = cv2.mean(pixels)[0] / 255

    def on_sample(self, sample: SampledFrame, observation: Observation) -> None:
        pixels = np.sort(sample.sketch[sample.mask])
        median, highlights = float(pixels[len(pixels) // 2]), float(pixels[int(len(pixels) * 0.95)])
        tolerance = min(max(_FLAT_RATIO * median, _FLAT_LEVELS_IN_DARK), _FLAT_LEVELS)
        flat = float(np.mean(np.abs(pixels - median) <= tolerance))
        thumbnail = sample.frame.thumbnail
        clipped = float(np.mean(thumbnail[mask_at(sample.mask, thumbnail.shape[::-1])] >= _CLIPPED_LEVEL))
        # A night drive has only its lamps and markings. They count where no caption can pass for them.
        highlights = max(highlights, quantile(sample.sketch[_CAPTION_FREE_ROWS], 0.98))
        self._any_light |= sample.after_gap
        self._readings = clipped, flat, highlights
        observation.evidence["blank"] = self._blank(sample, flat, median)
        observation.evidence["dark"] = self._dark(
            sample, float(pixels[: int(len(pixels) * 0.97) + 1].mean()), highlights
        )
        observation.evidence["overexposed"] = self._overexposed(clipped)

    def learn(self, sample: SampledFrame) -> None:
        sketch, seconds = sample.sketch, sample.seconds
        if (known := self._sketch.array) is not None:
            if self._any_light:
                seconds = _FORGETTING_SECONDS
            else:
                sketch = sketch * min(_MOST_RISE * (cv2.mean(known)[0] + 1) / (cv2.mean(sketch)[0] + 1), 1)
        self._any_light = False
        self._sketch.learn(sketch, seconds)
        self._first_clipped.learn(self._readings[0], sample.seconds)
        for usual, reading in zip((self._clipped, self._flat, self._highlights), self._readings, strict=True):
            usual.learn(reading, sample.seconds if usual is self._flat else seconds)

    def _blank(self, sample: SampledFrame, flat: float, median: float) -> Evidence:
        usual = self._flat.value
        if (usual is None and self._accepted) or (usual or 0) >= _FLAT_SHARE:
            return HEALTHY
        if flat > _MOSTLY_FLAT and self._shows_the_scene(sample, flat):
            return HEALTHY
        normal = "a picture varies" if usual is None else f"normal is {usual:.0%}"
        detail = f"{flat:.0%} of the picture is one flat tone at {median / 255:.0%} brightness; {normal}."
        return Evidence(max(flat - 0.5, 0) / (_FLAT_SHARE - 0.5), detail)

    def _shows_the_scene(self, sample: SampledFrame, flat: float) -> bool:
        """Darkness and fog flatten a picture too, but leave a trace of the scene."""
        if self._sketch.array is None or flat > _WHOLLY_FLAT:
            return False
        now, usual = sample.sketch[sample.mask], self._sketch.array[sample.mask]
        # A burnt-in caption is in both pictures, and must not pass for the scene.
        plain = np.abs(now - np.median(now)) <= _TRACE_LEVELS
        return cosine(*(each[plain] - each[plain].mean() for each in (now, usual))) > _TRACE_CORRELATION

    def _dark(self, sample: SampledFrame, brightness: float, highlights: float) -> Evidence:
        reading = f"Brightness is {brightness / 255:.0%} of white"
        if self._sketch.array is None:
            limit = 0.0 if self._accepted else _DARK_HIGHLIGHTS_AT_START
            return Evidence(_darkness(highlights, limit), f"{reading}; a usable picture has 10% or more.")
        usual = max(float(self._sketch.array[sample.mask].mean()), 1.0)
        sudden = math.log(max(brightness, 0.5) / usual) / math.log(_DARK_RATIO)
        sudden = min(sudden, _darkness(brightness, _DIM_LEVEL))
        if self._any_light:
            sudden = min(sudden, _darkness(highlights, _DARK_HIGHLIGHTS_AT_START))
        # Dusk is followed, but not all the way to black.
        black = _darkness(highlights, min(_DARK_HIGHLIGHTS, (self._highlights.value or 0) / 2))
        return Evidence(max(sudden, black, 0), f"{reading}; normal is {usual / 255:.0%}.")

    def _overexposed(self, clipped: float) -> Evidence:
        usual = self._clipped.value
        # Daylight is followed, but not until most of the picture is gone.
        first = self._first_clipped.value
        allowed = _MOST_CLIPPED if first is None else max(_MOST_CLIPPED, first + (1 - first) * _NEWLY_CLIPPED)
        absolute = 0.0 if self._accepted and first is None else (clipped / allowed) ** 3
        if usual is None:
            return Evidence(
                absolute, f"{clipped:.0%} of the picture is clipped to white; a usable picture has under 70%."
            )
        newly = max(clipped - usual, 0) / max(1 - usual, 0.2) / _NEWLY_CLIPPED
        normal = usual if newly > absolute or first is None else first
        return Evidence(
            max(newly, absolute), f"{clipped:.0%} of the picture is clipped to white; normal is {normal:.0%}."
        )


def _darkness(level: float, limit: float) -> float:
    return min((limit / max(level, 0.1)) ** 2, 3.0)
