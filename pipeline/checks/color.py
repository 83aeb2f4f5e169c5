"""`color_shift`: a cast over the whole picture."""

import cv2
import numpy as np

from rigwatch.pipeline.checks.check import Check
from rigwatch.pipeline.checks.sight import Sight
from rigwatch.pipeline.observation import HEALTHY, Evidence, Observation
from rigwatch.pipeline.settings import Settings

_TINT_LIMIT = 0.26
"""Of red and blue together against green, as a natural logarithm. A stuck infrared filter gives 0.45."""
_WARMTH_LIMIT = 0.6
"""Of red against blue. Daylight and lamps differ along this axis, so it gets more room."""
_MAGENTA_FLOOR = 0.1
_YCC_TO_RGB = np.array([[1, 0, 1.402], [1, -0.344, -0.714], [1, 1.772, 0]], np.float32)


class Color(Check):
    """A camera at rest is compared part by part. Any camera is checked for magenta, which scenes rarely are."""

    def __init__(self, settings: Settings, accepted: bool = False) -> None:
        super().__init__(settings, accepted)
        self._ratios = self._usual("ratios", 120)
        self._magenta = self._usual("magenta", 600)
        self._readings: tuple[np.ndarray, float] | None = None

    def on_sight(self, sight: Sight, observation: Observation) -> None:
        self._readings = None
        if sight.is_grey:
            observation.evidence["color_shift"] = HEALTHY
            self._magenta.teach(self._magenta.value or 0.0, sight.seconds)
            return
        rgb = cv2.transform(np.dstack([sight.sketch, sight.chroma]), _YCC_TO_RGB)
        logs = cv2.log(np.maximum(rgb, 0) + 4)
        ratios = logs[..., ::2] - logs[..., 1:2]
        telling = sight.mask & (sight.sketch > 20) & (np.maximum(rgb[..., 0], rgb[..., 2]) < 250)
        if telling.mean() < 0.1:
            return
        magenta = float(np.quantile(np.minimum(ratios[..., 0], ratios[..., 1])[telling], 0.55))
        self._readings = ratios, magenta
        evidence = [HEALTHY]
        if (usual := self._magenta.value) is not None:
            level = min((magenta - usual) / _TINT_LIMIT, magenta / _MAGENTA_FLOOR)
            evidence.append(_cast(level, magenta - usual, magenta - usual))
        if self._ratios.array is not None and sight.at_rest:
            evidence.append(_compare((ratios - self._ratios.array)[telling]))
        observation.evidence["color_shift"] = max(evidence, key=lambda item: item.level)

    def learn(self, sight: Sight) -> None:
        if self._readings is not None:
            self._ratios.teach(self._readings[0], sight.seconds)
            self._magenta.teach(self._readings[1], sight.seconds)


def _compare(changes: np.ndarray) -> Evidence:
    """A cast moves nearly every part the same way, which a coloured object does not."""
    tint, warmth = changes.mean(axis=1), changes[:, 0] - changes[:, 1]
    levels = []
    for axis, limit in ((tint, _TINT_LIMIT), (warmth, _WARMTH_LIMIT)):
        low, high = np.quantile(axis, (0.35, 0.65))
        levels.append(max(low, -high, 0) / limit)
    red, blue = np.median(changes, axis=0)
    return _cast(float(max(levels)), red, blue)


def _cast(level: float, red: float, blue: float) -> Evidence:
    return Evidence(level, f"Against green, red is {np.exp(red):.0%} of normal and blue {np.exp(blue):.0%}.")
