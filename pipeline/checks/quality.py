"""A camera's `quality`: how much of its normal picture is left, from the readings of the common checks."""

import math

from rigwatch.pipeline.catalog.faults import FAULTS, NOT_LIVE
from rigwatch.pipeline.core.observation import HARMLESS_LEVEL, Observation

_HALVING_LEVEL = 1.5  # The level of a fault that leaves half of the quality.
_STEEPNESS = 1.5  # The power of the curve through it.
_UNUSABLE_FACTOR = 0.1  # What is left besides, of a picture that is of no use.
_SHORTEST_MEMORY_SECONDS = 10.0  # A reading outlasts a hold in which another fault hides it.


def quality_factor(level: float) -> float:
    """The share of quality that an evidence level leaves: 0.68 at the threshold, 0.38 at twice that.

    It never reaches 0, so that it keeps faults in order far past the alarm.
    """
    excess = max(level - HARMLESS_LEVEL, 0.0) / (_HALVING_LEVEL - HARMLESS_LEVEL)
    return 1 / (1 + math.pow(excess, _STEEPNESS))


class Quality:
    """The least of the mapped LVI, where there is one, and of what each fault leaves.

    A reading goes missing when one fault hides another. So it stands until the next of its kind, or until it
    is old and the camera is found healthy.
    """

    def __init__(self) -> None:
        self._factors: dict[str, tuple[float, float]] = {}

    def score(self, time: float, observation: Observation, healthy: bool) -> float:
        for name, item in observation.evidence.items():
            self._factors[name] = time, _left_by(name, item.level, observation.measurable is not False)
        if (lvi := observation.measures.get("quality")) is not None:
            self._factors["quality"] = time, lvi
        if healthy:
            oldest = time - _SHORTEST_MEMORY_SECONDS
            self._factors = {name: each for name, each in self._factors.items() if each[0] > oldest}
        return min((factor for _, factor in self._factors.values()), default=1.0)


def _left_by(fault: str, level: float, measurable: bool) -> float:
    """A warning spoils the picture. A critical fault takes it away, and so counts for more."""
    if FAULTS[fault].severity != "critical":
        return quality_factor(level)
    unusable = level >= 1 and (not measurable or fault in NOT_LIVE)
    return quality_factor(max(level, 0.0) ** 2) * (_UNUSABLE_FACTOR if unusable else 1.0)
