"""The codec's grid, and `blocky`.

A starved encoder paints whole macroblocks in one tone. Its deblocking filter blends the edges between
them, so the sign is not a sharp edge but where the small steps of tone are: between macroblocks, not in them.
"""

import math

import numpy as np

from rigwatch.pipeline.checks.check import Check
from rigwatch.pipeline.core.observation import Evidence, Observation
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.sampled_frame import MACROBLOCK, SampledFrame

_SMALLEST_STEP, _LARGEST_STEP = 2, 10  # Grey levels. Smaller steps are noise, and larger ones the scene's.
_SAMPLES = 20_000  # Steps counted each way, whatever the picture's size.
_PRIOR_COUNT = 40
"""Keeps a picture with hardly any steps, such as a plain wall, near 1."""
_EXCESS_LIMIT = 0.17  # The rise of the grid's logarithmic bias that is a fault.
_EXCESS_PER_USUAL = 0.6  # Of the usual bias, which is added: a stream that always shows its grid varies more.
_KEYFRAME_LIFE = 4.0  # Seconds for which a keyframe's reading stands: two usual intervals.
_KEYFRAME_PAUSE = 0.45
"""Seconds between readings, for streams in which every frame is a keyframe."""


class Blocking(Check):
    def setup(self) -> None:
        self._grid = self._usual("grid", following_seconds=1800)
        self._reading = 0.0

    def interrupt(self) -> None:
        self._keyframe_time, self._keyframe_biases = -math.inf, np.zeros(2)
        self._unread: Frame | None = None

    def on_frame(self, frame: Frame, observation: Observation) -> None:
        # Motion carries blocks off the grid, and each keyframe puts them back.
        if frame.keyframe and frame.time - self._keyframe_time > _KEYFRAME_PAUSE:
            self._keyframe_time, self._unread = frame.time, frame

    def on_sample(self, sample: SampledFrame, observation: Observation) -> None:
        frame = sample.frame
        if self._unread:
            self._keyframe_biases, self._unread = _grid_biases(self._unread), None
        biases = _grid_biases(frame) if frame.time != self._keyframe_time else self._keyframe_biases
        if frame.time - self._keyframe_time < _KEYFRAME_LIFE:
            biases = np.maximum(biases, self._keyframe_biases)
        self._reading, lesser = biases.tolist()
        observation.measures["blockiness"] = math.exp(self._reading)
        if (usual := self._grid.value) is not None:
            level = (self._reading - max(usual, 0)) / (_EXCESS_LIMIT + _EXCESS_PER_USUAL * max(usual, 0))
            if not sample.at_rest:
                # Any encoder paints a clear sky in bands, but those run one way only.
                level = min(level, lesser / _EXCESS_LIMIT)
            detail = f"Blockiness is {math.exp(self._reading):.2f}; normal is {math.exp(usual):.2f}."
            observation.evidence["blocky"] = Evidence(level, detail)

    def learn(self, sample: SampledFrame) -> None:
        self._grid.learn(self._reading, sample.seconds)


def _grid_biases(frame: Frame) -> np.ndarray:
    """The logarithm of the count of small steps across macroblock borders, over the count inside them.

    It is given for both directions together, and for the one in which it is less.
    """
    half = MACROBLOCK // 2
    stride = max(frame.luma.size // (half * _SAMPLES), 1) | 1
    counts = []
    for plane in (frame.luma[::stride, half // 2 :: half], frame.luma[half // 2 :: half, ::stride].T):
        samples = (plane >> (frame.bits - 8)).astype(np.int16)
        steps = np.abs(np.diff(samples, axis=1))[:, : (samples.shape[1] - 1) // 2 * 2]
        small = (steps >= _SMALLEST_STEP) & (steps <= _LARGEST_STEP)
        counts.append([np.count_nonzero(small[:, first::2]) + _PRIOR_COUNT / 2 for first in (0, 1)])
    inside, across = np.transpose(counts)
    return np.log([across.sum() / inside.sum(), (across / inside).min()])
