"""What a kind of rig can ask about its cameras."""

from typing import Protocol

from rigwatch.pipeline.checks.mount import ViewReading
from rigwatch.pipeline.geometry.area import Area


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

    def is_grey(self, camera: str) -> bool:
        """Whether the camera's picture has no colour, as in night mode."""

    def lost(self, camera: str) -> bool:
        """Whether the camera shows another view altogether than the one that it has learned."""
