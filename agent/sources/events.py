"""What reading a stream gives besides frames."""

from dataclasses import dataclass
from typing import Literal

from rigwatch.pipeline.core.errors import InputError
from rigwatch.pipeline.sample.frame import Frame

DOWN_AFTER_SECONDS = 16.0
"""How long a stream may go without a picture. It allows for 15 s between keyframes."""
MAX_WAIT_IN_PICTURES = 2.5
"""The same for single pictures, in their intervals. It allows for one that is missing."""

NO_PICTURES = "Packets arrive, but no picture can be decoded from them."
NO_KEYFRAME = "Packets arrive, and the decoder is waiting for a keyframe."

Delivery = Literal["pushed", "pulled", "polled", "recorded"]
"""A camera pushes frames as they happen. HLS comes a segment at a time. Snapshots are timed as they are
taken. A file has all its frames at once."""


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
    awaits_keyframe: bool = False

    @property
    def reason(self) -> str:
        return NO_KEYFRAME if self.awaits_keyframe else NO_PICTURES


Event = Frame | Break | Tick


class SourceError(InputError):
    """A stream cannot be opened or read. `reason` is a sentence, and `source` a name that is safe to show."""

    def __init__(self, reason: str, source: str = "") -> None:
        super().__init__(reason, source)
        self.reason = reason
        self.source = source

    def __str__(self) -> str:
        return f"{self.source}: {self.reason}" if self.source else self.reason
