"""The noise level, and `noisy`."""

import math

import cv2
import numpy as np

from rigwatch.pipeline.checks.check import Check
from rigwatch.pipeline.checks.sight import MACROBLOCK, Sight
from rigwatch.pipeline.metrics.noise import noise_response
from rigwatch.pipeline.observation import Evidence, Observation
from rigwatch.pipeline.settings import Settings

_QUIET_SHARE = 0.3
_SPATIAL_LIMIT = 3.0
_TEMPORAL_LIMIT = 6.5
_MEAN_ABSOLUTE = math.sqrt(2 / math.pi)


class Grain(Check):
    """Noise lifts even the quietest blocks, both within a frame and from one to the next.

    Texture lifts only the first and motion only the second. Water and foliage leave other blocks quiet.
    """

    def __init__(self, settings: Settings, accepted: bool = False) -> None:
        super().__init__(settings, accepted)
        # These never follow, so that noise which creeps in is caught too.
        self._spatial = self._usual("spatial", math.inf)
        self._temporal = self._usual("temporal", math.inf)
        self._last: np.ndarray | None = None
        self._readings: tuple[float, float] | None = None

    def on_sight(self, sight: Sight, observation: Observation) -> None:
        strips, last = sight.strips, self._last
        self._last, self._readings = strips, None
        levels = _block_means(strips)
        unclipped = (levels > 12) & (levels < 243)
        if unclipped.mean() < 0.1:
            unclipped[:] = True
        # Rows next to a join between strips are left out.
        response = np.abs(noise_response(strips)).reshape(-1, MACROBLOCK, strips.shape[1])[:, 1:-1]
        spatial = _quiet(_block_means(response.reshape(-1, strips.shape[1]), MACROBLOCK - 2)[unclipped]) / 6
        observation.measures["noise"] = spatial
        if last is None or last.shape != strips.shape:
            return
        # The difference between neighbours drops any change of light.
        change = cv2.subtract(strips, last, dtype=cv2.CV_16S)
        temporal = _quiet(_block_means(cv2.absdiff(change, np.roll(change, 4, axis=1)))[unclipped]) / 2
        self._readings = spatial, temporal
        usual = self._spatial.value
        if usual is not None:
            level = min(
                _excess(spatial, usual) / _SPATIAL_LIMIT,
                temporal / _TEMPORAL_LIMIT,
                spatial / max(2 * usual, 0.1),
            )
            detail = f"Noise is {spatial:.1f} grey levels; normal is {usual:.1f}."
            observation.evidence["noisy"] = Evidence(level, detail)

    def learn(self, sight: Sight) -> None:
        if self._readings is not None:
            self._spatial.teach(self._readings[0], sight.seconds)
            self._temporal.teach(self._readings[1], sight.seconds)

    def interrupt(self) -> None:
        self._last = None


def _block_means(picture: np.ndarray, height: int = MACROBLOCK) -> np.ndarray:
    size = picture.shape[1] // MACROBLOCK, picture.shape[0] // height
    return cv2.resize(picture.astype(np.float32), size, interpolation=cv2.INTER_AREA)


def _quiet(mean_magnitudes: np.ndarray) -> float:
    rank = int(_QUIET_SHARE * len(mean_magnitudes))
    return float(np.partition(mean_magnitudes, rank)[rank]) / _MEAN_ABSOLUTE


def _excess(deviation: float, usual: float) -> float:
    return math.sqrt(max(deviation**2 - usual**2, 0))
