"""What the pipeline hands out: plain data, small enough to send between processes."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Box(NamedTuple):
    """A part of a picture, in fractions of its width and height from the top left."""

    x: float
    y: float
    width: float
    height: float


@dataclass(frozen=True, slots=True)
class Sample:
    """What was measured on one frame. `camera` is None for the measures of the whole rig."""

    time: float
    camera: str | None
    measures: dict[str, float]
    smoothed: dict[str, float]
    pair: tuple[str, str] | None = None
    """Set for the measures of one overlap."""


@dataclass(frozen=True, slots=True)
class Incident:
    """One fault from start to end, in seconds on the rig's timeline. Those of earlier runs are negative."""

    number: int
    """Unique within the rig, across restarts too."""
    fault: str
    camera: str | None
    start: float
    raised: float
    end: float | None
    detail: str
    region: Box | None = None


@dataclass(frozen=True, slots=True)
class Stretch:
    """A part of a recording, with its mean quality."""

    start: float
    end: float
    quality: float


@dataclass(frozen=True, slots=True)
class CameraStatus:
    up: bool = False
    frames: int = 0
    """How many frames reached the pipeline."""
    width: int = 0
    height: int = 0
    measurable: bool = False
    reason: str | None = None
    """Why the camera is down or cannot be measured, as a sentence."""
    measures: dict[str, float] = field(default_factory=dict)
    """Smoothed. A measure with no present value is left out."""
    faults: dict[str, bool] = field(default_factory=dict)
    """Every fault that applies, and whether it is raised."""
    notes: tuple[str, ...] = ()
    """Things to know that are not faults, such as a lost reference stream."""
    lights: int = 0
    """In how many kinds of light the camera's healthy view is known."""


@dataclass(frozen=True, slots=True)
class RigStatus:
    rig: str
    kind: str
    duration: float
    cameras: dict[str, CameraStatus]
    measures: dict[str, float] = field(default_factory=dict)
    faults: dict[str, bool] = field(default_factory=dict)
    """The faults that can be raised with no single camera to blame."""
    measurable: bool | None = None
    """None for the kinds that measure nothing of the rig as a whole."""
    reason: str | None = None
    notes: tuple[str, ...] = ()
    pairs: dict[tuple[str, str], dict[str, float]] = field(default_factory=dict)
    """The smoothed measures of each overlap."""
    incidents: tuple[Incident, ...] = ()
    stretches: dict[str, tuple[Stretch, ...]] = field(default_factory=dict)
    """The `best` and the `worst` parts, for the kinds that rank them."""
