"""What reading a stream gives besides frames."""

from dataclasses import dataclass

from rigwatch.pipeline.errors import InputError
from rigwatch.pipeline.frame import Frame

DOWN_AFTER_SECONDS = 16.0
"""How long a stream may go without a picture. It allows for 15 s between keyframes."""


@dataclass(frozen=True, slots=True)
class Break:
    """The timestamps jumped or the picture's size changed: the next frame does not follow the last."""

    time: float


@dataclass(frozen=True, slots=True)
class Tick:
    """A video packet arrived and gave no frame."""

    time: float
    healthy: bool = False
    """It was skipped on purpose, and the last keyframe gave a picture."""


Event = Frame | Break | Tick


class SourceError(InputError):
    """A stream cannot be opened or read. `reason` is a sentence, and `source` a name that is safe to show."""

    def __init__(self, reason: str, source: str = "") -> None:
        super().__init__(reason, source)
        self.reason = reason
        self.source = source

    def __str__(self) -> str:
        return f"{self.source}: {self.reason}" if self.source else self.reason
