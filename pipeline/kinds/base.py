"""What a kind of rig has to provide, and what it can ask of the rest."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from importlib import import_module
from typing import ClassVar, Protocol

import numpy as np

from rigwatch.pipeline.catalog.kinds import KINDS
from rigwatch.pipeline.checks.live_area import Area
from rigwatch.pipeline.checks.view import Mount, ViewReading
from rigwatch.pipeline.frame import Frame
from rigwatch.pipeline.observation import Observation, State
from rigwatch.pipeline.readings import Stretch
from rigwatch.pipeline.settings import RigSetup


class Context(Protocol):
    """What the common checks and the judge know at this moment."""

    def suspects(self, camera: str | None) -> frozenset[str]:
        """The faults of this camera (or of the rig) that are raised or building up. Learn nothing then."""

    def troubled(self, camera: str) -> bool:
        """Whether the camera is down or suspected of a common fault, and so unfit to compare with."""

    def quality(self, camera: str) -> float | None:
        """The camera's score from the common checks and its reference, or None while it has no picture."""

    def view(self, camera: str) -> ViewReading | None:
        """The camera's latest comparison with its own learned background, if there is one."""

    def area(self, camera: str) -> Area:
        """The part of the camera's frame that holds its picture, and is not ignored."""

    def lost(self, camera: str) -> bool:
        """Whether the camera shows another view altogether than the one that it has learned."""


class Kind(ABC):
    """Adds a kind's own measures and faults to the common checks that each camera gets anyway."""

    mount: ClassVar[Mount] = "either"
    rig_faults: ClassVar[tuple[str, ...]] = ()
    """The faults that it may raise with no single camera to blame."""

    def __init__(self, setup: RigSetup, context: Context) -> None:
        self.setup = setup
        self.context = context

    @property
    def cameras(self) -> tuple[str, ...]:
        return tuple(camera for source in self.setup.sources for camera in self.cameras_of(source))

    def cameras_of(self, source: str) -> tuple[str, ...]:
        return (source,)

    def applies(self, camera: str, fault: str) -> bool:
        """Whether one of this kind's faults can be raised on this camera."""
        return True

    def split(self, source: str, frame: Frame) -> dict[str, Frame]:
        """Each camera's part of a source's frame. Raises InputError if it cannot be what was declared."""
        return {source: frame}

    @abstractmethod
    def observe(self, camera: str, frame: Frame, due: bool) -> Iterable[Observation]:
        """Take every frame, after the common checks. Costly work waits for one that is `due`.

        All cameras fall due at the same moments of the rig's timeline.
        """

    def compare(self, tests: Mapping[str, Frame], references: Mapping[str, Frame]) -> Iterable[Observation]:
        """Take the cameras of one source with their reference frames, already matched in time."""
        return ()

    def has_turned(self, camera: str) -> bool:
        """Whether the camera has just turned in a way that no homography describes, with nothing hidden."""
        return False

    def holds_view(self, camera: str) -> bool:
        """Whether the camera is to keep its learned view however far it moves, and not learn a new one."""
        return False

    def interrupt(self, camera: str) -> None:  # noqa: B027
        """The camera's stream broke off: its next frame does not follow the last."""

    def notes(self, camera: str | None) -> tuple[str, ...]:
        return ()

    def stretches(self) -> dict[str, tuple[Stretch, ...]]:
        return {}

    def illustrate(self, frames: Mapping[str, Frame]) -> np.ndarray | None:
        """An RGB picture of the rig's geometry for people, from the latest frame of each live camera."""
        return None

    def accepted(self) -> Kind:
        """What takes over when the present view is accepted as normal. It learns afresh."""
        return type(self)(self.setup, self.context)

    def dump(self) -> State:
        """What was learned."""
        return {}

    def restore(self, state: State) -> None:  # noqa: B027
        """Take back what `dump` gave in an earlier run."""


def create_kind(setup: RigSetup, context: Context) -> Kind:
    module, name = KINDS[setup.kind].implementation.split(":")
    kind: type[Kind] = getattr(import_module(f"rigwatch.pipeline.kinds.{module}"), name)
    return kind(setup, context)
