"""`color_shift`: a cast over the whole picture.

Daylight and lamps differ in red against blue, and are let pass. A fault tints red and blue together.
"""

import math

import numpy as np

from rigwatch.pipeline.checks.check import Check
from rigwatch.pipeline.core.observation import HEALTHY, LEVEL_TO_STAY_RAISED, Evidence, Observation
from rigwatch.pipeline.core.ranks import quantile
from rigwatch.pipeline.sample.sampled_frame import SampledFrame, color_ratios

_TINT_LIMIT = 0.24
"""Of red and blue against green, as a natural logarithm. A stuck infrared filter gives 0.45."""
_MAGENTA_FLOOR = 0.1  # As a logarithm. With less, the picture has only lost some green.
_MOST = 0.6  # Of the picture, which a cast has to reach.
_SUNSET_SECONDS = 1800.0
"""A magenta that crept in counts once it has lasted longer than a sunset's."""
_TELLING_LEVELS, _TELLING_SHARE = (20, 205), 0.1
"""Darker and brighter parts have lost their colour."""


class Color(Check):
    """A camera at rest is compared with its background. Any is checked for magenta, which is rare."""

    def setup(self) -> None:
        self._magenta = self._usual("magenta", following_seconds=600)
        self._first_magenta = self._usual("first_magenta", math.inf)
        self._reading: float | None = None
        self._tinted_since = math.inf

    def on_sample(self, sample: SampledFrame, observation: Observation) -> None:
        telling = sample.mask & (sample.sketch > _TELLING_LEVELS[0]) & (sample.sketch < _TELLING_LEVELS[1])
        self._reading = None
        if sample.is_grey:
            observation.evidence["color_shift"] = HEALTHY
            self._reading, self._tinted_since = self._magenta.value or 0.0, math.inf
        elif telling.mean() > _TELLING_SHARE:
            ratios = color_ratios(sample.sketch, sample.chroma)[:, telling]
            self._reading = magenta = _magenta_of(ratios)
            observation.add("color_shift", self._crept_in(sample.frame.time, magenta))
            if (usual := self._magenta.value) is not None:
                level = min((magenta - usual) / _TINT_LIMIT, magenta / _MAGENTA_FLOOR)
                observation.add("color_shift", _cast(level, magenta - usual))
            if sample.usual_colors is not None:
                # The background may hold a magenta that crept in, and losing that is no green.
                before = sample.usual_colors[:, telling]
                observation.add(
                    "color_shift", _compare(ratios - before, max(self._gained(_magenta_of(before)), 0))
                )

    def learn(self, sample: SampledFrame) -> None:
        if self._reading is not None:
            self._magenta.learn(self._reading, sample.seconds)
            self._first_magenta.learn(self._reading, sample.seconds)

    def _gained(self, magenta: float) -> float:
        first = self._first_magenta.value
        return 0.0 if first is None else magenta - max(first, 0)

    def _crept_in(self, time: float, magenta: float) -> Evidence:
        tint = self._gained(magenta)
        if tint >= _TINT_LIMIT:
            self._tinted_since = min(self._tinted_since, time)
        elif tint < LEVEL_TO_STAY_RAISED * _TINT_LIMIT:
            self._tinted_since = math.inf
        return _cast(tint / _TINT_LIMIT, tint) if time - self._tinted_since >= _SUNSET_SECONDS else HEALTHY


def _magenta_of(ratios: np.ndarray) -> float:
    return quantile(np.minimum(*ratios), 0.55)


def _compare(changes: np.ndarray, crept_in: float) -> Evidence:
    """A cast moves most parts the same way, which a coloured object does not."""
    magenta, green = (
        quantile(np.minimum(*changes), 1 - _MOST),
        quantile(np.maximum(*changes), _MOST) + crept_in,
    )
    return _cast(max(magenta, -green, 0) / _TINT_LIMIT, magenta if magenta > -green else green)


def _cast(level: float, tint: float) -> Evidence:
    hue = "magenta" if tint > 0 else "green"
    return Evidence(
        level, f"The picture is {hue}: red and blue against green are {math.exp(tint):.0%} of normal."
    )
