"""What a kind of rig has to provide."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from importlib import import_module
from typing import ClassVar

import numpy as np

from rigwatch.pipeline.catalog.kinds import KINDS
from rigwatch.pipeline.checks.context import Context
from rigwatch.pipeline.checks.mount import Mount
from rigwatch.pipeline.core.observation import Observation
from rigwatch.pipeline.core.readings import Stretch
from rigwatch.pipeline.core.settings import RigSetup
from rigwatch.pipeline.core.stored import Stored
from rigwatch.pipeline.sample.frame import Frame


class Kind(Stored):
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

    def observe(self, camera: str, frame: Frame, due: bool) -> Iterable[Observation]:
        """Take every frame, after the common checks. Costly work waits for one that is `due`.

        All cameras fall due at the same moments of the rig's timeline.
        """
        return ()

    def compare(self, tests: Mapping[str, Frame], references: Mapping[str, Frame]) -> Iterable[Observation]:
        """Take the cameras of one source with their reference frames, already matched in time."""
        return ()

    def has_turned(self, camera: str) -> bool:
        """Whether the camera has just turned in a way that no homography describes, with nothing hidden."""
        return False

    def holds_view(self, camera: str) -> bool:
        """Whether the camera is to keep its learned view however far it moves, and not learn a new one."""
        return False

    def interrupt(self, camera: str) -> None:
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


def create_kind(setup: RigSetup, context: Context) -> Kind:
    module, name = KINDS[setup.kind].implementation.split(":")
    kind: type[Kind] = getattr(import_module(f"rigwatch.pipeline.kinds.{module}"), name)
    return kind(setup, context)
