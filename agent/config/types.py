"""What the agent is to do, whether it was said in a file or on the command line."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import SecretStr

from rigwatch.agent.sources.source import Source
from rigwatch.exporters.mqtt.broker import Broker
from rigwatch.exporters.schedule import Window
from rigwatch.pipeline.core.errors import InputError
from rigwatch.pipeline.core.settings import Settings

DEFAULT_LISTEN = "127.0.0.1:9478"


def parse_listen(text: str) -> tuple[str, int]:
    """The host and port of `HOST:PORT`. No host means every interface, as it does for Prometheus."""
    match = re.fullmatch(r"(?:\[([0-9A-Fa-f:.]+)\]|([\w.-]*)):([0-9]{1,5})", text.strip())
    if not match or int(match[3]) > 65535:
        raise InputError(f"the address to listen on must be HOST:PORT, such as {DEFAULT_LISTEN}")
    return match[1] or match[2] or "0.0.0.0", int(match[3])


def token_from_environment() -> SecretStr | None:
    token = os.environ.get("RIGWATCH_TOKEN", "").strip()
    return SecretStr(token) if token else None


@dataclass(frozen=True)
class RigConfig:
    name: str
    sources: dict[str, Source]
    """By name, with a stitched output under `stitched`."""
    kind: str | None = None
    """None leaves it to the tags of the one source."""
    references: dict[str, Source] = field(default_factory=dict)
    """By the name of the source that each belongs to."""
    labels: dict[str, str] = field(default_factory=dict)
    settings: Settings = field(default_factory=Settings)
    model: dict[str, Any] | None = field(default=None, repr=False)
    mute: tuple[Window, ...] = ()

    @property
    def streams(self) -> tuple[Source, ...]:
        return *self.sources.values(), *self.references.values()


@dataclass(frozen=True)
class Tls:
    cert: Path
    key: Path


@dataclass(frozen=True)
class Config:
    rigs: tuple[RigConfig, ...]
    listen: tuple[str, int] = parse_listen(DEFAULT_LISTEN)
    state_dir: Path | None = None
    workers: int | None = None
    token: SecretStr | None = field(default_factory=token_from_environment)
    tls: Tls | None = None
    external_url: str | None = None
    alertmanagers: tuple[SecretStr, ...] = ()
    webhooks: tuple[SecretStr, ...] = ()
    notify: tuple[SecretStr, ...] = ()
    notify_pictures: bool = False
    mqtt: Broker | None = None
    shard: tuple[int, int] = (0, 1)
    """Which part of the config's rigs these are, and of how many parts."""
