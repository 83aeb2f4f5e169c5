"""Keeping passwords out of what is shown.

Cameras take passwords before the `@`, in the path and in the query, so nothing of an address is
shown but its scheme, host and port, and not even those where it is unclear which part is the host.
"""

import os
import re

HIDDEN = "***"

_URL = re.compile(r"(?P<scheme>[A-Za-z][A-Za-z0-9+.-]{0,15})://(?P<authority>[^/?#]*)(?P<rest>.*)", re.DOTALL)
_HOST_AND_PORT = re.compile(r"(?P<host>[\w.-]*|\[[0-9A-Fa-f:.]+(%\w+)?\])(:(?P<port>\d{1,5}))?")
_LIKE_AN_ADDRESS = re.compile(
    r"[@?]|//|:[^\s\\]|:\\\\|/.*[=&;]|^(rtsps?|rtmps?|https?)\W|^(localhost|[\w-]+(\.[\w-]+)+)/",
    re.IGNORECASE,
)
_WORD = re.compile(r"""(?<!\S)([('"]*)(\S+?)([)'".,:;?]*)(?!\S)""")


def host_of(url: str) -> str | None:
    """The host of a URL, or None where a part of a password could be taken for it."""
    parts = _URL.fullmatch(url)
    if not parts or "@" in parts["rest"]:
        return None
    place = _HOST_AND_PORT.fullmatch(parts["authority"].rpartition("@")[2])
    return place["host"] if place else None


def shown(address: str) -> str:
    """As much of a URL or path as is safe to show. A path that does not exist may be a misspelt URL."""
    if parts := _URL.fullmatch(address):
        place = HIDDEN if host_of(address) is None else parts["authority"].rpartition("@")[2]
        return f"{parts['scheme']}://{place}"
    if _LIKE_AN_ADDRESS.search(address) and not os.path.lexists(address):
        return HIDDEN
    return address


def redact(text: str) -> str:
    """A message from elsewhere, with every word that may be an address cut down to what is safe."""

    def cut(word: re.Match[str]) -> str:
        before, middle, after = word.groups()
        if _HOST_AND_PORT.fullmatch(middle):
            return word[0]
        return before + shown(middle) + after

    return _WORD.sub(cut, text)
