"""The codec's grid, and `blocky`."""

import math

import numpy as np

from rigwatch.pipeline.checks.check import Check
from rigwatch.pipeline.checks.sight import MACROBLOCK, Sight
from rigwatch.pipeline.observation import Evidence, Observation
from rigwatch.pipeline.settings import Settings


class Blocking(Check):
    def __init__(self, settings: Settings, accepted: bool = False) -> None:
        super().__init__(settings, accepted)

    def on_sight(self, sight: Sight, observation: Observation) -> None:
        steps = np.minimum(np.abs(np.diff(sight.strips.astype(np.int16), axis=1, append=0)), 4).mean(axis=0)
        phases = steps.reshape(-1, MACROBLOCK)[:-1].mean(axis=0) if len(steps) > MACROBLOCK else np.ones(16)
        observation.measures["blockiness"] = float((phases[7::8].mean() + 0.01) / (np.median(phases) + 0.01))
