"""Blur and obstruction of a camera that has no fixed view."""

import math
from typing import ClassVar

from rigwatch.pipeline.checks.check import Check
from rigwatch.pipeline.checks.live_area import LiveArea
from rigwatch.pipeline.checks.moving.blur import MovingBlur
from rigwatch.pipeline.checks.moving.cover import MovingCover
from rigwatch.pipeline.core.observation import Evidence, Observation
from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.sample.sampled_frame import SampledFrame

_SHORTEST_STEP = 0.25
"""Frames closer than this say nothing new, and too little changes between them to tell what holds still."""
_RESTING_STEP, _LONGEST_STEP = 2.0, 2.5
"""Seconds. At rest the background is the better judge, and this check only keeps learning."""


class MovingView(Check):
    stored: ClassVar = {"blur": "_blur", "cover": "_cover"}

    def __init__(self, settings: Settings, live_area: LiveArea) -> None:
        self._live_area = live_area
        self._blur, self._cover = MovingBlur(settings), MovingCover(settings)
        self._time, self._pending_seconds = math.inf, 0.0
        self._found: dict[str, Evidence | None] = {}
        super().__init__(settings)

    def on_sample(self, sample: SampledFrame, observation: Observation) -> None:
        frame, area, step = sample.frame, self._live_area.area, sample.frame.time - self._time
        self._pending_seconds = 0.0
        if not 0 <= step < (_RESTING_STEP if sample.at_rest else _SHORTEST_STEP):
            self._time, self._pending_seconds = frame.time, min(max(step, 0.0), _LONGEST_STEP)
            blurred = self._blur.observe(frame, area, sample.at_rest)
            self._found = {"blurred": blurred, "obstructed": self._cover.observe(frame, area)}
        observation.measurable, observation.reason = True, None
        if not sample.at_rest:
            observation.evidence = {f: item for f, item in self._found.items() if item} | observation.evidence

    def learn(self, sample: SampledFrame) -> None:
        if self._pending_seconds:
            self._blur.learn(self._pending_seconds)
            self._cover.learn(self._pending_seconds)

    def interrupt(self) -> None:
        self._time = math.inf
        self._cover.interrupt()

    def rule_out_cover(self) -> None:
        self._cover.dismiss()
        self._found["obstructed"] = None
