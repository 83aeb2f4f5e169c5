"""What is known of one camera, one overlap or the whole rig, from all its detectors."""

from rigwatch.pipeline.core.observation import Observation
from rigwatch.pipeline.judge.smoothing import SmoothedMeasures

COMMON = "common"
"""The detector that stands for the common checks."""


class Subject:
    def __init__(self) -> None:
        self.smoothed = SmoothedMeasures()
        self._fresh: dict[str, float] = {}
        self._claimed: dict[str, float] = {}
        self._verdicts: dict[str, tuple[bool, str | None]] = {}

    def record(self, detector: str, time: float, observation: Observation) -> None:
        """Take an observation. Where a kind gives a measure, it replaces that of the common checks."""
        measures = observation.measures
        if detector == COMMON and self._claimed:
            measures = {name: value for name, value in measures.items() if name not in self._claimed}
        elif detector != COMMON:
            for name, value in measures.items():
                if value is not None:
                    self._claimed[name] = time
            measures = {name: value for name, value in measures.items() if name in self._claimed}
            self._claimed = {
                name: t for name, t in self._claimed.items() if measures.get(name, 0) is not None
            }
        self._fresh.update(self.smoothed.update(time, measures))
        if observation.measurable is not None:
            self._verdicts[detector] = observation.measurable, observation.reason

    def take_fresh(self) -> dict[str, float]:
        """The raw readings since the last call."""
        fresh, self._fresh = self._fresh, {}
        return fresh

    def expire(self, before: float) -> None:
        self.smoothed.expire(before)
        self._claimed = {name: time for name, time in self._claimed.items() if time >= before}

    @property
    def measurable(self) -> bool | None:
        return all(verdict for verdict, _ in self._verdicts.values()) if self._verdicts else None

    @property
    def reason(self) -> str | None:
        return next((reason for verdict, reason in self._verdicts.values() if not verdict), None)
