"""The shares of `quality` that a kind's own faults and scores leave."""

from collections.abc import Iterable, Iterator
from typing import ClassVar

import numpy as np

from rigwatch.pipeline.catalog.faults import WORST_OF_MANY
from rigwatch.pipeline.checks.context import Context
from rigwatch.pipeline.checks.quality import quality_factor
from rigwatch.pipeline.checks.usual import Usual
from rigwatch.pipeline.core.observation import Observation
from rigwatch.pipeline.core.stored import Stored

_READING_LASTS = 3.0  # Seconds for which the level of a fault stands unrenewed.
_FOLLOW_SECONDS = 120.0  # The normal follows the scene this slowly.
_SCATTER = 2.0
"""How many of its usual steps from one reading to the next a healthy score may lie under its normal."""
_SMALLEST_NORMAL = 1e-3  # Keeps the share finite.


class FaultLevels:
    """The latest level of each of a kind's faults.

    A level stands while its fault does, and while a camera is unwell: one that can no longer be measured
    has not been mended.
    """

    def __init__(self, context: Context, cameras: Iterable[str]) -> None:
        self._context = context
        self._cameras = tuple(cameras)
        self._readings: dict[tuple[str | None, str], tuple[float, float]] = {}
        """By subject and fault: the time and the level."""

    def noting(self, time: float, observations: Iterable[Observation]) -> Iterator[Observation]:
        """Pass observations on, and keep the levels of their evidence."""
        for observation in observations:
            self.note(time, observation)
            yield observation

    def note(self, time: float, observation: Observation) -> None:
        if not isinstance(observation.subject, tuple):
            for fault, evidence in observation.evidence.items():
                weight = min(evidence.level, 1) if fault in WORST_OF_MANY else 1
                self._readings[observation.subject, fault] = time, evidence.level * weight

    def factor(self, time: float, camera: str | None = None) -> float:
        """What the worst fault of this camera leaves, or of any part of the rig."""
        if not any(map(self._context.troubled, self._cameras)):
            self._readings = {
                (subject, fault): (then, level)
                for (subject, fault), (then, level) in self._readings.items()
                if time - then <= _READING_LASTS or fault in self._context.suspects(subject)
            }
        levels = (level for (subject, _), (_, level) in self._readings.items() if camera in (None, subject))
        return quality_factor(max(levels, default=0.0))


class UsualScore(Stored):
    """A score for which only its own past says what is good, such as MIQM."""

    stored: ClassVar = {"usual": "_usual"}

    def __init__(self, learning_seconds: float) -> None:
        self._usual = Usual(learning_seconds, _FOLLOW_SECONDS, (2,))
        self._last: tuple[float, float] | None = None
        self.share = 1.0
        """The latest score over the least that is normal, up to 1."""

    def add(self, time: float, score: float | None, healthy: bool) -> None:
        """With no score, the share stands until all is healthy."""
        if score is None:
            self._last, self.share = None, 1.0 if healthy else self.share
            return
        last, self._last = self._last, (time, score)
        if healthy and last is not None:
            self._usual.learn(np.array([score, abs(score - last[1])]), max(time - last[0], 0.0))
        if self._usual.array is not None:
            usual, step = self._usual.array.tolist()
            least = max(usual - _SCATTER * step, usual / 2, _SMALLEST_NORMAL)
            self.share = float(np.clip(score / least, 0, 1))
