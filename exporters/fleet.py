"""What the exporters need to know of a running agent."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, Protocol

from rigwatch.pipeline.core.readings import RigStatus

RESERVED_LABELS = frozenset(
    {"rig", "camera", "pair", "fault", "metric", "kind", "codec", "resolution"}
    | {"job", "instance", "alertname", "severity"}
)
"""Names that series and alerts use themselves, which a user's labels cannot take."""

HISTORY_DAYS = 7
THUMBNAIL_HOURS = 3
"""A thumbnail is kept from each stretch of this many hours on the agent's clock."""


class Unavailable(Exception):
    """The agent cannot do this now. The message is one line for the user and holds no secret."""


@dataclass(frozen=True, slots=True)
class StreamHealth:
    """How the reading of one camera's stream goes. The counts never fall while the rig is watched."""

    decoded: int = 0
    analyzed: int = 0
    skipped: int = 0
    """Frames that were dropped because analysis was behind."""
    reconnects: int = 0
    lag_seconds: float | None = None
    """From a frame's arrival to the end of its analysis."""
    codec: str | None = None


@dataclass(frozen=True, slots=True)
class CameraHistory:
    """Of the last `HISTORY_DAYS`."""

    watched_seconds: float = 0.0
    faulty_seconds: float = 0.0
    thumbnails: tuple[int, ...] = ()
    """The Unix times at which they were taken."""

    @property
    def healthy_share(self) -> float | None:
        return 1 - self.faulty_seconds / self.watched_seconds if self.watched_seconds else None


@dataclass(frozen=True, slots=True)
class RigReport:
    """The latest word on one rig. It is read from other threads, so replace it and never change it."""

    status: RigStatus
    started: float
    """The Unix time at which the rig's timeline was zero."""
    labels: Mapping[str, str] = field(default_factory=dict)
    streams: Mapping[str, StreamHealth] = field(default_factory=dict)
    """By camera. The two eyes of a packed stream share one."""
    rate: float | Literal["all", "keyframes", "auto"] = 2.0
    """The rate of costly measurements that is in force."""
    overloaded: bool = False
    """The rate is under the configured one for want of CPU."""
    waiting: bool = False
    """No worker has reported yet, so the incidents that were open before a restart are still missing."""
    snoozed_until: float | None = None
    """A Unix time, while the rig is snoozed."""
    muted: frozenset[str] = frozenset()
    """The faults that its schedule mutes at present."""
    history: Mapping[str, CameraHistory] = field(default_factory=dict)
    """By camera."""

    def mutes(self, fault: str) -> bool:
        return self.snoozed_until is not None or fault in self.muted

    def healthy_share(self, camera: str) -> float | None:
        return self.history[camera].healthy_share if camera in self.history else None


@dataclass(frozen=True, slots=True)
class AgentHealth:
    ready: bool = True
    """The workers are running. It never depends on the health of a camera."""
    workers: int = 0
    worker_restarts: int = 0
    worker_cpu_seconds: float = 0.0
    """Of all workers, those that have ended too."""
    worker_memory_bytes: int = 0
    state_errors: int = 0
    """How often stored state could not be read or written."""
    loaded: float = 0.0
    """The Unix time at which a config was last taken into use."""
    reload_error: str | None = None
    """Why the last reload failed, or None if it worked."""
    shard: tuple[int, int] = (0, 1)
    """Which part of the fleet this agent watches, and of how many."""


class Fleet(Protocol):
    """Called on the event loop, and only with rigs and cameras that `reports` has just named.

    The coroutines may raise `Unavailable`. Pictures are JPEGs, or None where there is none.
    """

    def reports(self) -> Mapping[str, RigReport]:
        """Every rig by name, from the moment it is configured."""

    def health(self) -> AgentHealth: ...

    async def present_picture(self, rig: str, camera: str, side: int) -> bytes | None: ...

    async def normal_picture(self, rig: str, camera: str) -> bytes | None: ...

    async def light_pictures(self, rig: str, camera: str) -> Mapping[str, bytes]:
        """The healthy view in each light that is known, under `light-0`, `light-1` and so on."""

    async def past_picture(self, rig: str, camera: str, taken: int) -> bytes | None:
        """One of the thumbnails of the camera's history."""

    async def illustration(self, rig: str) -> bytes | None: ...

    async def incident_pictures(self, rig: str, number: int) -> Mapping[str, bytes]: ...

    async def accept(self, rig: str) -> None:
        """Take the rig's present view as the new normal."""

    async def snooze(self, rig: str, seconds: float) -> None:
        """Alert nobody of the rig's faults for this long from now."""

    async def reload(self) -> None:
        """Read the config again. A bad file, or none, raises `Unavailable` and changes nothing."""
