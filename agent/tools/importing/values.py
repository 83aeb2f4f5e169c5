"""Values of another program's YAML, which may be absent or of the wrong shape."""

from typing import Any

from rigwatch.agent.config.document import Null
from rigwatch.agent.tools.importing.address import with_variables

_YES = ("true", "yes", "on", "y", "1")
_NO = ("false", "no", "off", "n", "0")


def at(value: Any, *keys: str) -> Any:
    """The value under these keys, in any letter case, or None."""
    for key in keys:
        entries = mapping(value)
        value = next((entries[name] for name in entries if name.strip().lower() == key.lower()), None)
    return value


def mapping(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def items(value: Any) -> list[Any]:
    """One value counts as a list of one."""
    if isinstance(value, list):
        return value
    return [] if value is None or isinstance(value, Null) else [value]


def text(value: Any) -> str:
    return with_variables(value.strip()) if isinstance(value, str) and not isinstance(value, Null) else ""


def is_on(value: Any) -> bool:
    return text(value).lower() in _YES


def is_off(value: Any) -> bool:
    return text(value).lower() in _NO
