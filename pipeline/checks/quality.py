"""A camera's `quality`, from the readings of the common checks."""

from rigwatch.pipeline.observation import Observation

_QUALITY_FAULTS = (
    "blank",
    "dark",
    "overexposed",
    "frozen",
    "obstructed",
    "noisy",
    "blocky",
    "color_shift",
    "corrupt",
)


def quality_of(observation: Observation) -> float:
    """The mapped LVI where there is one, scaled down by the faults that LVI is blind to.

    A fault takes nothing up to half its threshold, half at the threshold, and all at one and a half.
    """
    score = observation.measures.get("quality")
    faults = _QUALITY_FAULTS if score is not None else (*_QUALITY_FAULTS, "blurred", "moved")
    worst = max((item.level for name in faults if (item := observation.evidence.get(name))), default=0.0)
    return (1.0 if score is None else score) * min(max(1.5 - worst, 0.0), 1.0)
