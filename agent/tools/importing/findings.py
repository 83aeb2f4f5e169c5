"""What a reader found, for the writer."""

from dataclasses import dataclass, field

from rigwatch.agent.tools.importing.address import Address


@dataclass
class Camera:
    name: str
    """As found: it may be empty, taken or unfit for a config."""
    address: Address
    notes: list[str] = field(default_factory=list)
    settings: dict[str, str] = field(default_factory=dict)


@dataclass
class Findings:
    origin: str
    """Such as "a Frigate config"."""
    cameras: list[Camera] = field(default_factory=list)
    skipped: list[tuple[str, str]] = field(default_factory=list)
    """Each name, and why."""
    notes: list[str] = field(default_factory=list)
    broker: Address | None = None
    broker_ca_file: str = ""
    meanings: dict[str, str] = field(default_factory=dict)
    """What the variables hold that the reader made up."""

    def skip(self, name: str, reason: str) -> None:
        self.skipped.append((name, reason))
