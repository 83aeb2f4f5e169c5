"""A stream's address as other programs take it, with raw characters in passwords and with variables.

A variable is held as the config's parser marks it, so that no text is taken for one later.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from urllib.parse import quote

from rigwatch.agent.config.document import PLACEHOLDER

_URL = re.compile(r"(?P<scheme>[A-Za-z][A-Za-z0-9+.-]{0,15}|\ue000\w+\ue001)://(?P<rest>.*)", re.DOTALL)
_PLACE = r"(?P<host>[\w.\ue000\ue001-]+|\[[0-9A-Fa-f:.]+\])(:(\d{1,5}|\ue000\w+\ue001))?"
_STARTS_WITH_PLACE = re.compile(rf"{_PLACE}(?=[/?#]|$)")
_PLACE_AND_TAIL = re.compile(rf"(?:^|@){_PLACE}(?P<tail>[/?#].*)", re.DOTALL)
_FULL_HOST = re.compile(r"[.\[\ue000]|^localhost$")
_VARIABLE = re.compile(r"[$\ue000]\{?(?P<name>[A-Za-z_][A-Za-z0-9_]*)(:[^{}\ue001]*)?[}\ue001]")
_LOOPBACK = re.compile(r"localhost|127(\.\d+){3}|\[::1?\]|0\.0\.0\.0|", re.IGNORECASE)
_MOST_AT_SIGNS = 16
_HIGHEST_PORT = 65535


def variable(name: str) -> str:
    return f"\ue000{name}\ue001"


def with_variables(text: str) -> str:
    """Marks each `${NAME}`. The default of `${NAME:default}` is dropped, as it may be a password."""

    def mark(match: re.Match[str]) -> str:
        named = _VARIABLE.fullmatch(match[0])
        return variable(named["name"]) if named else match[0]

    return re.sub(r"\$\{[^{}]*\}", mark, as_typed(text))


def as_typed(text: str) -> str:
    return PLACEHOLDER.sub(r"${\1}", text)


def escape(text: str, safe: str = "") -> str:
    """Percent-escapes all but the variables."""
    return quote(text, safe=safe).replace(quote("\ue000"), "\ue000").replace(quote("\ue001"), "\ue001")


def split_port(place: str) -> tuple[str, str]:
    """The host and port of `HOST[:PORT]`. An IPv6 address gets its brackets."""
    if re.fullmatch(r"[0-9A-Fa-f.]*(:[0-9A-Fa-f.]*){2,}", place):
        return f"[{place}]", ""
    host, colon, port = place.rpartition(":")
    return (host, port) if colon and not place.endswith("]") else (place, "")


def is_place(text: str) -> bool:
    """Whether this is `HOST[:PORT]`."""
    host, port = split_port(text)
    return bool(re.fullmatch(_PLACE, f"{host}:{port or 1}")) and 0 < int(port or 1) <= _HIGHEST_PORT


def is_loopback(host: str) -> bool:
    """Whether the host means this machine, as an address to reach or to listen on."""
    return bool(_LOOPBACK.fullmatch(host))


@dataclass(frozen=True, repr=False)
class Address:
    """Without a scheme it is a path or starts with a variable, and is all in `tail`."""

    scheme: str = ""
    host: str = ""
    port: str = ""
    tail: str = ""
    user: str = ""
    password: str = ""
    tail_is_name: bool = False
    """The path is only the name of a relay's stream, and so holds no secret."""

    @classmethod
    def parse(cls, text: str) -> Address:
        url = _URL.fullmatch(text.strip())
        if not url:
            return cls(tail=text.strip())
        login, rest = _split_login(url["rest"])
        user, _, password = login.partition(":")
        place = re.split("[/?#]", rest, maxsplit=1)[0]
        scheme = url["scheme"] if PLACEHOLDER.match(url["scheme"]) else url["scheme"].lower()
        return cls(scheme, *split_port(place), rest[len(place) :], escape(user, safe="%"), password)

    def with_login(self, user: str, password: str) -> Address:
        """Both are as one would type them, not escaped."""
        return replace(self, user=escape(user), password=escape(password))

    @property
    def place(self) -> str:
        return f"{self.host}:{self.port}" if self.port else self.host


def _split_login(rest: str) -> tuple[str, str]:
    """At the last @ that is not in the path or query, so that no piece of a password is left over."""
    for at in [match.start() for match in re.finditer("@", rest)][::-1][:_MOST_AT_SIGNS]:
        if not _is_in_tail(rest[:at], rest[at + 1 :]):
            return rest[:at], rest[at + 1 :]
    return "", rest


def _is_in_tail(before: str, after: str) -> bool:
    earlier, later = _PLACE_AND_TAIL.search(before), _STARTS_WITH_PLACE.match(after)
    if not earlier:
        return False
    if not later or ":" not in before:
        return True
    is_full = [bool(_FULL_HOST.search(place["host"])) for place in (earlier, later)]
    return is_full[0] if is_full[0] != is_full[1] else "=" in earlier["tail"]
