"""Holding a document against the schema, and saying in one line where it falls short."""

import re
from functools import cache
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from rigwatch.agent.config.alert_keys import Mqtt, Mute
from rigwatch.agent.config.document import Entries, Mistake, line_at
from rigwatch.agent.config.rules import unknown
from rigwatch.agent.config.schema import MAX_RIGS, ConfigFile, Defaults, Rig, TlsFiles
from rigwatch.agent.secrets import redact
from rigwatch.pipeline.catalog.faults import FAULTS
from rigwatch.pipeline.core.settings import FaultSettings, Region

_SECTIONS: dict[str, type[BaseModel]] = {
    "rigs": Rig,
    "defaults": Defaults,
    "tls": TlsFiles,
    "ignore": Region,
    "mqtt": Mqtt,
    "mute": Mute,
}
_EXPECTED = {
    "bool_parsing": "it must be true or false",
    "dict_type": "it must be a mapping of keys to values",
    "model_type": "it must be a mapping of keys to values",
    "tuple_type": "it must be a list, with a - before each item",
    "string_type": "it must be text",
    "float_parsing": "it must be a number, with a point for decimals and no unit",
    "int_parsing": "it must be a whole number",
}
_EITHER = {
    "rate": "it must be a number above 0 and up to 1000, all, keyframes or auto",
    "reference": "it must be a source, or a mapping of camera names to sources",
}


def validate(document: Any) -> ConfigFile:
    if not isinstance(document, Entries):
        raise Mistake(1, "a config is a mapping of keys to values, with the cameras under `rigs:`")
    if isinstance(document.get("rigs"), list) and len(document["rigs"]) > MAX_RIGS:
        raise Mistake(document.lines["rigs"], f"there are more than {MAX_RIGS:,} rigs")
    _drop_unset(document, ())
    try:
        return ConfigFile.model_validate(document)
    except ValidationError as failure:
        error = failure.errors(include_url=False, include_input=False)[0]
    raise Mistake(line_at(document, error["loc"]), _explain(error))


def _drop_unset(value: Any, path: tuple[str, ...]) -> None:
    """Also finds unknown keys, ahead of all else: a misspelt key is why the right one is missing."""
    if isinstance(value, list):
        for item in value:
            _drop_unset(item, path)
    elif isinstance(value, Entries) and (section := _section(path)):
        what, keys = section
        for key, item in list(value.items()):
            if key not in keys:
                raise Mistake(value.lines[key], _unknown_key(what, key, keys, path))
            if item is None:
                del value[key], value.lines[key]
            _drop_unset(item, (*path, key))


def _section(path: tuple[str, ...]) -> tuple[str, tuple[str, ...]] | None:
    if "mute" in path[:-1]:
        return None
    if path[-1:] == ("faults",):
        return "fault", tuple(FAULTS)
    model = (
        ConfigFile if not path else FaultSettings if path[-2:-1] == ("faults",) else _SECTIONS.get(path[-1])
    )
    return ("key", _keys(model)) if model else None


@cache
def _keys(model: type[BaseModel]) -> tuple[str, ...]:
    return tuple(model.model_fields)


def _unknown_key(what: str, key: str, keys: tuple[str, ...], path: tuple[str, ...]) -> str:
    if not path and key in Rig.model_fields:
        return f"'{key}' belongs under a rig{' or under defaults' if key in Defaults.model_fields else ''}"
    if not re.fullmatch(r"[\w ]+", key):
        return f"this is not a known {what}; is a colon or the space after it missing?"
    return unknown(what, key, keys)


def _explain(error: ErrorDetails) -> str:
    keys = [redact(step) for step in error["loc"] if isinstance(step, str) and step != "[key]"]
    if keys == ["rigs"] and error["type"] in ("missing", "too_short"):
        return "there are no rigs; list at least one, with a name and a source, under `rigs:`"
    if error["type"] == "missing":
        return f"'{keys[-1]}' is missing"
    keys = keys if keys[0] == "mqtt" else keys[1:] or keys
    if keys[0] in _EITHER:
        return f"{keys[0]}: {_EITHER[keys[0]]}"
    message = re.sub(r"^\w+ should", "it must", error["msg"].removeprefix("Value error, "))
    return f"{'.'.join(keys)}: {_EXPECTED.get(error['type'], message)}"
