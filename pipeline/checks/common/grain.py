"""The noise level, and `noisy`.

Noise lifts even the quietest blocks, both within a frame and from one to the next. Texture lifts only the
first and motion only the second, and water or foliage leave other blocks quiet. Encoders take the finest
grain away first, so most of the judging is done on pixels binned two by two.
"""

import math

import cv2
import numpy as np

from rigwatch.pipeline.checks.check import Check
from rigwatch.pipeline.core.observation import Evidence, Observation
from rigwatch.pipeline.core.ranks import quantile
from rigwatch.pipeline.metrics.noise import noise_response
from rigwatch.pipeline.sample.frame import halve
from rigwatch.pipeline.sample.sampled_frame import MACROBLOCK, SampledFrame

_QUIET_SHARE = 0.3  # The rank of the block that is read. Texture lifts those above it.
_SCATTER = 1.08
"""Leaves and water read this much over their usual grain from one moment to the next."""
_COARSE_LIMIT = 2.8  # Grey levels of added noise on binned pixels that are a fault.
_TEMPORAL_LIMIT = 5.5  # Grey levels of change between frames, which texture does not give.
_FINE_LIMIT_IN_MOTION = 2.0  # Grey levels. A moving view brings new texture, so it needs this too.
_COARSE_LIMIT_IN_MOTION = 5.0  # And this in place of the limit at rest.
_MEAN_ABSOLUTE = math.sqrt(2 / math.pi)  # Of Gaussian noise, over its deviation.
_BLACK_LEVEL, _WHITE_LEVEL = 12, 243
"""Beyond these, clipping hides the noise."""
_FEWEST_UNCLIPPED = 0.1  # Of the blocks. With fewer, all are read.


class Grain(Check):
    def setup(self) -> None:
        # It never follows, so that noise which creeps in is caught too.
        self._levels = self._usual("levels", math.inf)
        self._reading = np.zeros(3)

    def interrupt(self) -> None:
        self._last: np.ndarray | None = None

    def on_sample(self, sample: SampledFrame, observation: Observation) -> None:
        strips = sample.strips
        binned = halve(strips)
        tones = cv2.resize(binned, None, fx=2 / MACROBLOCK, fy=2 / MACROBLOCK, interpolation=cv2.INTER_AREA)
        unclipped = (tones > _BLACK_LEVEL) & (tones < _WHITE_LEVEL)
        if unclipped.mean() < _FEWEST_UNCLIPPED:
            unclipped[:] = True
        fine = _quiet(noise_response(strips), unclipped) / 6
        coarse = _quiet(noise_response(binned), unclipped) / 3
        observation.measures["noise"] = fine
        self._reading, last, self._last = np.array([fine, coarse, tones.mean() + 1]), self._last, binned
        if last is None or last.shape != binned.shape or self._levels.array is None:
            return
        # The difference between neighbours drops any change of light.
        change = cv2.subtract(binned, last, dtype=cv2.CV_16S)
        temporal = _quiet(change - np.roll(change, 2, axis=1), unclipped)
        # More light brings out more of the scene's own grain.
        usual = _SCATTER * self._levels.array * max(self._reading[2] / self._levels.array[2], 1)
        fine_excess, coarse_excess = np.sqrt(np.maximum(self._reading**2 - usual**2, 0))[:2].tolist()
        # Where the finest grain is still there, the encoder has hidden nothing, and more is asked.
        intact = min(max((fine_excess / max(coarse_excess, 0.1) - 0.5) / 0.4, 0), 1)
        level = min(temporal / (_TEMPORAL_LIMIT + 2 * intact), coarse_excess / _COARSE_LIMIT)
        if not sample.at_rest:
            level = min(
                level,
                fine_excess / _FINE_LIMIT_IN_MOTION,
                coarse_excess / (_COARSE_LIMIT_IN_MOTION + 2 * intact),
            )
        detail = f"Noise is {fine:.1f} grey levels; normal is {self._levels.array[0]:.1f}."
        observation.evidence["noisy"] = Evidence(level, detail)

    def learn(self, sample: SampledFrame) -> None:
        self._levels.learn(self._reading, sample.seconds)


def _quiet(response: np.ndarray, blocks: np.ndarray) -> float:
    """The deviation of a filter's response in the quieter of the chosen blocks."""
    side = len(response) // len(blocks)
    # The rows at the joins between strips are left out.
    inner = np.abs(response.reshape(len(blocks), side, -1)[:, 1:-1]).sum(axis=1, dtype=np.int32)
    means = inner.reshape(*blocks.shape, side).sum(axis=2)[blocks] / (side * (side - 2))
    return quantile(means, _QUIET_SHARE) / _MEAN_ABSOLUTE
