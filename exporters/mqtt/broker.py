"""Where to publish. This module loads without the MQTT client."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self
from urllib.parse import unquote, urlsplit

_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    tls: bool = False
    user: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)

    @classmethod
    def parse(cls, url: str) -> Self:
        """Raises a ValueError that holds no part of the URL."""
        try:
            parts = urlsplit(url)
            host, port = (parts.hostname or "").encode("idna").decode(), parts.port
        except ValueError:
            host = ""
        if not host or parts.scheme not in _PORTS or parts.path.strip("/") or parts.query or parts.fragment:
            raise ValueError(
                "it must be mqtt://USER:PASSWORD@HOST:PORT or mqtts://..., with nothing after the port; "
                "write a password that holds / ? or # as ${VARIABLE}"
            )
        user, password = (unquote(each) if each else None for each in (parts.username, parts.password))
        return cls(host, port or _PORTS[parts.scheme], parts.scheme == "mqtts", user, password)


@dataclass(frozen=True)
class Broker:
    address: Address
    agent: str
    """Tells this agent from others that use the broker."""
    topic: str = "rigwatch"
    discovery_prefix: str = "homeassistant"
    ca_file: Path | None = None

    def of_shard(self, index: int) -> Self:
        return replace(self, agent=f"{self.agent}-{index}")
