"""The keys of the config file. The JSON Schema and the reference of settings are made from these."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, ConfigDict, Field, SecretStr, field_validator

from rigwatch.agent.config.alert_keys import Mqtt, Mute, Receivers, Services, web_address
from rigwatch.agent.config.descriptions import DescribingGenerator
from rigwatch.agent.config.rules import LONGEST_NAME, check_name, unknown
from rigwatch.agent.config.source_keys import SourceKeys
from rigwatch.agent.config.types import DEFAULT_LISTEN, parse_listen
from rigwatch.exporters.fleet import RESERVED_LABELS
from rigwatch.pipeline.catalog.faults import FAULTS
from rigwatch.pipeline.catalog.kinds import KINDS
from rigwatch.pipeline.core.settings import Settings, StrictModel

MAX_RIGS = 20_000
_LABEL = r"[a-zA-Z_][a-zA-Z0-9_]*"


def _known_kind(kind: str) -> str:
    if kind not in KINDS:
        raise ValueError(unknown("kind", kind, KINDS))
    return kind


def _label_name(name: str) -> str:
    if not re.fullmatch(_LABEL, name) or name.startswith("__"):
        raise ValueError("a label's name takes letters, digits and _, and starts with neither a digit nor __")
    if name in RESERVED_LABELS:
        raise ValueError(f"the label '{name}' is taken by rigwatch or Prometheus; choose another name")
    return name


_Name = Annotated[str, AfterValidator(check_name), Field(json_schema_extra={"maxLength": LONGEST_NAME})]
_Kind = Annotated[str, AfterValidator(_known_kind), Field(json_schema_extra={"enum": list(KINDS)})]
_Path = Annotated[str, Field(min_length=1)]


class Defaults(SourceKeys, Settings):
    """What can be set for all rigs, or for one."""

    labels: dict[Annotated[str, AfterValidator(_label_name)], Annotated[str, Field(max_length=256)]] = Field(
        default_factory=dict, max_length=32
    )
    """Added to the rig's series and alerts."""
    model: _Path | None = None
    """A file made by `rigwatch fit`, which turns measures into an opinion score."""
    mute: tuple[Mute, ...] = Field((), max_length=32)
    """Times of the week at which faults alert nobody."""


class Rig(Defaults):
    """One camera, or several that belong together."""

    name: _Name
    """The `rig` label of its series. It also names the camera of a rig with one `source`."""
    kind: _Kind | None = None
    """Unset, what the tags of its `source` say, else `camera`; with `cameras`, `rig`."""
    source: str | None = None
    """A URL, a video file, a folder of pictures or a device."""
    cameras: dict[_Name, str] | None = None
    """In place of `source`, a source for each camera by name. Those of stereo are `left` and `right`."""
    stitched: str | None = None
    """The source of a rig's stitched output."""
    reference: str | dict[str, str] | None = None
    """A stream to compare the source with. With `cameras`, one for each by name."""


class TlsFiles(StrictModel):
    """Serve HTTPS."""

    cert_file: _Path
    """The certificate chain, in PEM."""
    key_file: _Path
    """Its private key, in PEM and without a passphrase."""


class ConfigFile(StrictModel):
    """The config file of rigwatch."""

    model_config = ConfigDict(title="rigwatch config")

    listen: str = DEFAULT_LISTEN
    """Where to serve the series, the API and the status page, as `HOST:PORT`."""
    state_dir: _Path | None = None
    """A folder in which baselines and incidents survive a restart."""
    workers: int | None = Field(None, ge=1, le=1024)
    """The most worker processes. Unset, one for each core."""
    token: SecretStr | None = None
    """What gives access to pictures, the API and every POST. Unset, the variable `RIGWATCH_TOKEN`."""
    tls: TlsFiles | None = None
    """Serve HTTPS with this certificate."""
    external_url: str | None = None
    """Where people reach the agent, for the links in alerts and behind a proxy."""
    alertmanagers: Receivers = ()
    """The URLs of Alertmanagers to post alerts to, for those who use no Prometheus rules."""
    webhooks: Receivers = ()
    """URLs to post alerts to, as JSON."""
    notify: Services = ()
    """Apprise URLs of the services that tell people: ntfy, Telegram, Slack, Discord, Teams, mail and more."""
    notify_pictures: bool = False
    """Send the pictures from before and during a fault to the services under `notify`."""
    mqtt: Mqtt | None = None
    """Publish the cameras to an MQTT broker, and announce them to Home Assistant."""
    defaults: Defaults = Field(default_factory=Defaults)
    """Settings for all rigs. A rig takes the same keys, and its own win."""
    rigs: tuple[Rig, ...] = Field(min_length=1, max_length=MAX_RIGS)
    """What to watch."""

    @field_validator("listen")
    @classmethod
    def _check_listen(cls, listen: str) -> str:
        parse_listen(listen)
        return listen

    @field_validator("token")
    @classmethod
    def _check_token(cls, token: SecretStr | None) -> SecretStr | None:
        if token is not None and not re.fullmatch(r"[ -~]+", token.get_secret_value()):
            raise ValueError("it must be one line of printable ASCII, and not empty")
        return token

    @field_validator("external_url")
    @classmethod
    def _check_external_url(cls, url: str | None) -> str | None:
        if url is not None and re.search("[@?#]", web_address(SecretStr(url)).get_secret_value()):
            raise ValueError("it is shown in alerts, so it must hold no password or query")
        return url and url.rstrip("/")


def json_schema() -> dict[str, Any]:
    schema = ConfigFile.model_json_schema(schema_generator=DescribingGenerator)
    switch = [{"type": "boolean"}, {"enum": ["on", "off", "yes", "no"]}]
    for name in ("Defaults", "Rig"):
        keys = schema["$defs"][name]["properties"]
        keys["faults"]["propertyNames"] = {"enum": list(FAULTS)}
        keys["faults"]["additionalProperties"] = {"anyOf": [keys["faults"]["additionalProperties"], *switch]}
        keys["labels"]["propertyNames"] = {"pattern": f"^{_LABEL}$"}
        # An editor's YAML takes `01` for a number, where rigwatch takes it as written.
        keys["labels"]["additionalProperties"]["type"] = ["string", "number", "boolean"]
    del schema["$defs"]["Mute"]["properties"]["faults"]["default"]
    rig = schema["$defs"]["Rig"]
    rig["properties"]["name"]["type"] = ["string", "number", "boolean"]
    rig["oneOf"] = [{"required": ["source"]}, {"required": ["cameras"]}]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}
