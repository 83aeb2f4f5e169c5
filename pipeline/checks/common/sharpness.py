"""`sharpness`: the picture's second differences over its first, which does not depend on its contrast."""

import cv2

from rigwatch.pipeline.checks.check import Check
from rigwatch.pipeline.core.observation import Observation
from rigwatch.pipeline.sample.sampled_frame import SampledFrame

_NARROWEST = 5
"""Pixels that the differences span."""


class Sharpness(Check):
    def on_sample(self, sample: SampledFrame, observation: Observation) -> None:
        rows, sharpness = sample.frame.gray()[::4], 0.0
        if rows.shape[1] >= _NARROWEST:
            fine = cv2.norm(cv2.addWeighted(rows[:, 1:-3], 0.5, rows[:, 3:-1], 0.5, 0), rows[:, 2:-2])
            sharpness = fine / (cv2.norm(rows[:, 4:], rows[:, :-4]) + 1)
        observation.measures["sharpness"] = sharpness
