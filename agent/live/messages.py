"""What the supervisor and a worker say to each other. No frame ever travels."""

from dataclasses import dataclass
from typing import Any, Literal, Protocol

from rigwatch.exporters.fleet import RigReport

Operation = Literal[
    "start",
    "stop",
    "accept",
    "present_picture",
    "normal_picture",
    "light_pictures",
    "illustration",
    "incident_pictures",
]


@dataclass(frozen=True, slots=True)
class Request:
    number: int
    operation: Operation
    rig: str
    arguments: tuple[Any, ...] = ()


@dataclass(frozen=True, slots=True)
class Answer:
    number: int
    value: Any = None
    refusal: str | None = None


@dataclass(frozen=True, slots=True)
class Pulse:
    """Sent every second by a thread that does nothing else."""

    cpu_seconds: float
    memory_bytes: int
    stuck: str | None = None
    """A rig that holds one of the worker's threads in a call that does not return."""


@dataclass(frozen=True, slots=True)
class Reported:
    rig: str
    report: RigReport
    """Its counts are since the rig started on this worker."""
    with_incidents: bool
    """Incidents are left out while they are as last sent."""
    cpu_seconds: float


@dataclass(frozen=True, slots=True)
class Stored:
    rig: str
    archive: bytes


@dataclass(frozen=True, slots=True)
class StateRejected:
    rig: str
    cause: str


@dataclass(frozen=True, slots=True)
class Failed:
    """The worker has dropped the rig."""

    rig: str
    reason: str


RigEvent = Reported | Stored | StateRejected | Failed
Event = Answer | Pulse | RigEvent


class Link(Protocol):
    """The supervisor's end of one worker, wherever it runs."""

    def send(self, request: Request) -> None: ...

    async def receive(self) -> list[Event]:
        """The next events in order. Raises EOFError, saying how, once the worker has ended."""

    async def kill(self) -> None: ...
