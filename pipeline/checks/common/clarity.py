"""`clarity`: how good the picture is in itself, and the faults that a camera has from the start."""

import math

from rigwatch.pipeline.checks.check import Check
from rigwatch.pipeline.checks.common.from_start import FromStart
from rigwatch.pipeline.core.errors import Unmeasurable
from rigwatch.pipeline.core.observation import Observation, State
from rigwatch.pipeline.metrics.no_reference.assessment import REASONS, Assessment, assess
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.sampled_frame import SampledFrame

_READING_SECONDS, _STEADY_SECONDS, _STEADY_CHANGE = 10.0, 30.0, 0.03
"""A reading is costly, so one that has changed by less than that stands for the longer time."""
_SOONEST_SECONDS = 2.0
"""A fault that comes or goes brings the next reading forward, but no further than this."""
_NEED_A_BASELINE = frozenset({"noisy", "blocky"})


class Clarity(Check):
    """It runs after the other checks, and reads their evidence."""

    stage = 2

    def setup(self) -> None:
        self._from_start = None if self._accepted else FromStart()
        self._assessment: Assessment | None = None
        self._read_at, self._wait = -math.inf, _READING_SECONDS
        self._faults: set[str] = set()

    def on_frame(self, frame: Frame, observation: Observation) -> None:
        if self._from_start and frame.keyframe:
            self._from_start.note_keyframe(frame)

    def on_sample(self, sample: SampledFrame, observation: Observation) -> None:
        # The evidence of other checks also shows a baseline that was stored without this one's state.
        if not _NEED_A_BASELINE.isdisjoint(observation.evidence):
            self._from_start = None
        for fault, item in (self._from_start.observe(sample) if self._from_start else {}).items():
            observation.add(fault, item)
        self._read(sample, {fault for fault, item in observation.evidence.items() if item.level >= 1})
        observation.measures["clarity"] = self._assessment.clarity if self._assessment else None

    def interrupt(self) -> None:
        self._read_at, self._assessment = -math.inf, None
        if self._from_start:
            self._from_start.interrupt()

    def notes(self) -> tuple[str, ...]:
        if not (self._assessment and self._assessment.reason):
            return ()
        return (f"The picture's clarity is low, mainly because {REASONS[self._assessment.reason]}.",)

    def dump(self) -> State:
        return {"vouched": self._from_start is None}

    def restore(self, state: State) -> None:
        if state.get("vouched"):
            self._from_start = None

    def _read(self, sample: SampledFrame, faults: set[str]) -> None:
        wait = self._wait if faults == self._faults else _SOONEST_SECONDS
        if not 0 <= sample.frame.time - self._read_at < wait:
            self._read_at, self._faults, before = sample.frame.time, faults, self._assessment
            try:
                self._assessment = now = assess(sample.frame, sample.ignore)
                steady = before and abs(now.clarity - before.clarity) < _STEADY_CHANGE
                self._wait = _STEADY_SECONDS if steady else _READING_SECONDS
            except Unmeasurable:
                self._assessment = None
