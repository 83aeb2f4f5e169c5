"""The keys of the config file that say who is told of faults, and when not."""

import hashlib
import os
import re
import socket
import ssl
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr

from rigwatch.agent.config.rules import unknown
from rigwatch.agent.secrets import host_of
from rigwatch.exporters.mqtt.broker import Address, Broker
from rigwatch.exporters.posting import exact_url
from rigwatch.exporters.schedule import Window, parse_days, parse_hours, parse_zone
from rigwatch.pipeline.catalog.faults import FAULTS
from rigwatch.pipeline.core.settings import StrictModel

MAX_RECEIVERS = 16


def web_address(url: SecretStr) -> SecretStr:
    address = url.get_secret_value()
    origin = re.match(r"https?://[^/?#]*", address, re.IGNORECASE)
    if not origin or not host_of(origin[0]):
        raise ValueError("this must be a URL that starts with http:// or https:// and a host")
    try:
        exact_url(address)
    except ValueError:
        raise ValueError("the host or the port of this URL is not valid") from None
    return url


def _accepted_by(parse: Callable[[str], object]) -> AfterValidator:
    def check(value: str | SecretStr) -> str | SecretStr:
        parse(value.get_secret_value() if isinstance(value, SecretStr) else value)
        return value

    return AfterValidator(check)


def _service(url: str) -> None:
    from rigwatch.exporters.notify.service import Service

    Service(url)


def _broker(url: str) -> None:
    Address.parse(url)
    if find_spec("paho") is None:
        raise ValueError("MQTT needs an extra package: install rigwatch[mqtt]")


def _topic(text: str) -> None:
    if not re.fullmatch(r"[\w.-]+(/[\w.-]+)*", text):
        raise ValueError("it takes letters, digits and _ . - with a / between levels")


def _fault(name: str) -> str:
    plain = re.sub(r"[- ]", "_", name.lower())
    if plain not in FAULTS:
        raise ValueError(unknown("fault", name, FAULTS))
    return plain


def _listed(value: Any) -> Any:
    return re.split(r"\s*,\s*", value) if isinstance(value, str) else value


def _joined(value: Any) -> Any:
    return ",".join(map(str, value)) if isinstance(value, list) else value


Receivers = Annotated[
    tuple[Annotated[SecretStr, AfterValidator(web_address)], ...], Field(max_length=MAX_RECEIVERS)
]
Services = Annotated[
    tuple[Annotated[SecretStr, _accepted_by(_service)], ...], Field(max_length=MAX_RECEIVERS)
]
_Topic = Annotated[str, Field(max_length=128), _accepted_by(_topic)]
_Faults = Annotated[tuple[Annotated[str, AfterValidator(_fault)], ...], Field(min_length=1)]


class Mute(StrictModel):
    """A time of the week at which faults alert nobody."""

    faults: Annotated[_Faults, BeforeValidator(_listed, json_schema_input_type=list[str] | str)] = tuple(
        FAULTS
    )
    """The faults to mute. Unset, all."""
    days: Annotated[
        str, _accepted_by(parse_days), BeforeValidator(_joined, json_schema_input_type=str | list[str])
    ] = "mon-sun"
    """The days on which it begins, such as `mon-fri` or `[sat, sun]`."""
    hours: Annotated[str, _accepted_by(parse_hours)] = "00:00-24:00"
    """From when to when. `19:00-07:00` ends on the next day."""
    timezone: Annotated[str, _accepted_by(parse_zone)] | None = None
    """Such as `Europe/Berlin`. Unset, that of the agent's machine."""

    def window(self) -> Window:
        zone = parse_zone(self.timezone) if self.timezone else None
        return Window(frozenset(self.faults), parse_days(self.days), parse_hours(self.hours), zone)


class Mqtt(StrictModel):
    """Publish the cameras to an MQTT broker."""

    url: Annotated[SecretStr, _accepted_by(_broker)]
    """`mqtt://USER:PASSWORD@HOST:PORT`, or `mqtts://` for TLS. Only the host is needed."""
    topic: _Topic = "rigwatch"
    """What the topics start with. Fleets whose cameras share names need one each."""
    discovery_prefix: _Topic = "homeassistant"
    """As set in Home Assistant."""
    agent: _Topic | None = None
    """This agent's name in topics. Unset, it is made from the machine's name and the config's path."""
    ca_file: Annotated[str, Field(min_length=1)] | None = None
    """The certificates to trust for `mqtts://`, in PEM. Unset, those of the system."""

    def broker(self, config_file: Path) -> Broker:
        """Raises ValueError for a `ca_file` that cannot be used."""
        machine = re.sub(r"[^a-z0-9]+", "-", socket.gethostname().lower())
        agent = self.agent or f"{machine}-{hashlib.sha256(os.fsencode(config_file)).hexdigest()[:6]}"
        ca_file = config_file.parent / os.path.expanduser(self.ca_file) if self.ca_file else None
        address = Address.parse(self.url.get_secret_value())
        if ca_file and not address.tls:
            raise ValueError("it has no effect unless the url starts with mqtts://")
        try:
            if ca_file:
                ssl.create_default_context(cafile=ca_file)
        except OSError:
            raise ValueError(f"{ca_file} cannot be read, or holds no certificate in PEM") from None
        return Broker(address, agent, self.topic, self.discovery_prefix, ca_file)
