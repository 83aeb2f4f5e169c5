"""What is known of a source from one connection to the next, for as long as it is watched."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

from rigwatch.agent.sources.replay import Replays


@dataclass
class Continuity:
    watching: bool = False
    """It is watched for good, and not read once: a snapshot is polled and a folder may be followed."""
    pause: Callable[[float], None] = time.sleep
    """Waits for so many seconds. It may raise `SourceError` to end the reading."""
    max_wait: float = 0.0
    """How long the source may by right go without a picture, where that is longer than for any stream."""
    silence: str | None = None
    """What it means if nothing comes, where the source knows."""
    first_asked: float | None = None
    """Snapshots are taken on a beat from here, so that those of one rig show one moment."""
    last_segment: int | None = None
    """The number of the newest segment of a live playlist that was fetched."""
    replays: Replays = field(default_factory=Replays)
