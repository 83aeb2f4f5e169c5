"""`delayed`: a live stream that has fallen behind."""

import math

from rigwatch.pipeline.checks.check import Check
from rigwatch.pipeline.core.observation import HEALTHY, Evidence, Observation
from rigwatch.pipeline.sample.sampled_frame import SampledFrame

_LIMIT_SECONDS = 12.0  # The delay that is a fault. Buffers and relays add a few seconds.
_ON_TIME_SECONDS = _LIMIT_SECONDS / 2
"""The usual lateness is followed only while the delay is under this."""
_CLOCK_ERROR = 0.002
"""Falling behind by this share of the time is put down to the camera's clock."""
_CATCHING_UP_RATE, _CATCHING_UP_LEVEL = 0.25, 0.8
"""A delay that shrinks this fast is the burst after a stall. It keeps an alarm up, but raises none."""


class Delay(Check):
    stage = 3

    def setup(self) -> None:
        self._usual_lateness = math.inf
        self._delay = 0.0

    def on_sample(self, sample: SampledFrame, observation: Observation) -> None:
        frame = sample.frame
        if frame.arrived is None:
            # It ends an incident that was stored while the source was a live one.
            observation.evidence["delayed"] = HEALTHY
            return
        lateness = frame.arrived - frame.time
        if lateness - self._usual_lateness < _ON_TIME_SECONDS:
            self._usual_lateness = min(lateness, self._usual_lateness + _CLOCK_ERROR * sample.seconds)
        delay = observation.measures["delay_seconds"] = lateness - self._usual_lateness
        detail = f"The picture is {delay:.0f} s older than it usually is."
        level, gained, self._delay = delay / _LIMIT_SECONDS, self._delay - delay, delay
        if gained > _CATCHING_UP_RATE * sample.seconds > 0:
            level = min(level, _CATCHING_UP_LEVEL)
        observation.evidence["delayed"] = Evidence(level, detail)
