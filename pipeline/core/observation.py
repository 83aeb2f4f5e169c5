"""What a check or a kind says about a frame, before smoothing and judging."""

from dataclasses import dataclass, field
from typing import Any

from rigwatch.pipeline.core.readings import Box

State = dict[str, Any]
"""Stored state: nested dicts and lists of JSON values, NumPy arrays and bytes."""


@dataclass(frozen=True, slots=True)
class Evidence:
    """How strongly one frame shows a fault."""

    level: float
    """0 for healthy and 1 at the threshold, roughly in proportion to the fault's strength."""
    detail: str = ""
    """A plain sentence with the reading and the normal value."""
    since: float | None = None
    """When the fault began, if the check knows that it was earlier. The hold counts from there."""
    region: Box | None = None
    settled: bool = False
    """It already rests on many frames, so filtering it would only delay the alarm."""
    incidental: bool = False
    """Movement or scenery gives such readings now and then, so it means something only if it lasts."""


HEALTHY = Evidence(0.0)
CERTAIN = 2.0
"""The level of a fault that is either there or not, such as a frozen picture."""
HARMLESS_LEVEL = 0.25
"""Healthy cameras read up to here."""
LEVEL_OF_DOUBT = 0.5
"""From here on, something may be beginning."""
LEVEL_TO_STAY_RAISED = 0.7
"""A fault that has been found lasts until its level falls under this."""


@dataclass(slots=True)
class Observation:
    """Readings of one subject: a camera, the overlap of two, or (None) the whole rig."""

    subject: str | tuple[str, str] | None
    measures: dict[str, float | None] = field(default_factory=dict)
    """None withdraws a measure at once. One that is merely not repeated lapses after a few seconds."""
    evidence: dict[str, Evidence] = field(default_factory=dict)
    """A fault that is left out cannot be told: it neither builds up nor clears."""
    measurable: bool | None = None
    """None leaves the last word standing."""
    reason: str | None = None
    """Why the subject cannot be measured, as a sentence."""
    undecided: tuple[str, ...] = ()
    """Causes that are slow to tell, and may have begun. The faults that they mimic wait for the verdict."""

    def add(self, fault: str, evidence: Evidence | None) -> None:
        """Where several measures can show one fault, the strongest counts. Of equals, the first."""
        if evidence and (fault not in self.evidence or evidence.level > self.evidence[fault].level):
            self.evidence[fault] = evidence
