"""One source against its reference stream."""

from rigwatch.pipeline.frame import Frame
from rigwatch.pipeline.kinds.base import Kind
from rigwatch.pipeline.observation import Observation
from rigwatch.pipeline.settings import RigSetup


class ReferenceWatch:
    def __init__(self, setup: RigSetup) -> None:
        raise NotImplementedError

    def add(self, frame: Frame) -> None:
        """Take the reference's next frame."""

    def observe(self, kind: Kind, source: str, frame: Frame, due: bool) -> list[Observation]:
        """Take the source's next frame."""
        raise NotImplementedError

    def interrupt(self) -> None:
        """One of the two streams broke off, so the delay has to be found again."""

    def notes(self) -> tuple[str, ...]:
        raise NotImplementedError
