"""From what was typed to what was meant: secrets filled in, letter case and empty values evened out."""

import os
import re
import unicodedata
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from rigwatch.agent.config.document import PLACEHOLDER, Entries, Items, Mistake, Null
from rigwatch.agent.text_files import read_text
from rigwatch.pipeline.core.errors import InputError

LONGEST_VALUE = 8192

_USERS_KEYS = ("cameras", "labels", "reference")
"""The keys of these mappings are the user's own names."""
_OUR_WORDS = ("hardware_decoding", "kind", "layout", "metrics", "projection", "rate", "rtsp_transport")
_NAMES = ("name", "camera")
_PASSWORD_PARAMETER = re.compile(r"://[^?]*\?(.*&)?\w*(pass|passwd|password|pwd)=$", re.IGNORECASE)
_MORE_PARAMETERS = re.compile(r"[^&# ]*(&[\w.-]+=[^&# ]*)+")


class Tidier:
    def __init__(self, folder: Path) -> None:
        self._secret_file = cache(
            lambda name: read_text(folder / os.path.expanduser(name), LONGEST_VALUE).strip()
        )

    def tidy(self, value: Any, key: str = "", line: int | None = None) -> Any:
        if isinstance(value, Entries):
            return self._entries(value, key in _USERS_KEYS)
        if isinstance(value, Items):
            items = Items()
            items.lines = value.lines
            items.extend(self.tidy(item, key, value.lines[index]) for index, item in enumerate(value))
            return items
        text = self._expand(value, line).strip()
        if key in _OUR_WORDS:
            return _plain(text)
        return unicodedata.normalize("NFC", text) if key in _NAMES else text

    def _entries(self, entries: Entries, users_keys: bool) -> Entries:
        tidied = Entries()
        for written, value in entries.items():
            line = entries.lines[written]
            key = self.tidy(written, "name", line) if users_keys else _plain(written.strip())
            if key in tidied:
                raise Mistake(line, f"this key is given twice, first on line {tidied.lines[key]}")
            # A rig can be called null. Elsewhere it means the same as leaving the value out.
            is_unset = isinstance(value, Null) and not users_keys and not (key in _NAMES and value.isalpha())
            tidied[key] = None if is_unset else self.tidy(value, "" if users_keys else key, line)
            tidied.lines[key] = line
        return tidied

    def _expand(self, text: str, line: int | None) -> str:
        def fill(match: re.Match[str]) -> str:
            value = self._look_up(match[1].strip(), line)
            before, after = text[: match.start()], PLACEHOLDER.sub("", text[match.end() :])
            if re.search(r"://[^/]*$", before) and re.match(r"[^/]*@", after):
                return _escape(value)
            return _escape_in_query(value, before) if _PASSWORD_PARAMETER.search(before) else value

        if len(text) <= LONGEST_VALUE:
            text = PLACEHOLDER.sub(fill, text)
        if len(text) > LONGEST_VALUE:
            raise Mistake(line, f"a value is longer than {LONGEST_VALUE} characters")
        return text

    def _look_up(self, name: str, line: int | None) -> str:
        if name.startswith("file:"):
            try:
                return self._secret_file(name.removeprefix("file:").strip())
            except InputError as error:
                raise Mistake(line, f"a secret cannot be read from {error}") from None
        if not re.fullmatch(r"[A-Za-z_]\w*", name):
            raise Mistake(line, "write ${VARIABLE} or ${file:PATH}, or $${ for a plain ${")
        if name not in os.environ:
            raise Mistake(line, f"the environment variable {name} is not set")
        return os.environ[name]


def _plain(word: str) -> str:
    return word.lower().replace("-", "_") if re.fullmatch(r"[A-Za-z][\w-]*", word) else word


def _escape(credentials: str) -> str:
    """Any password can go before the @ as it is. One that is already escaped stays so."""
    return quote(re.sub(r"%(?![0-9A-Fa-f]{2})", "%25", credentials), safe="%:", errors="surrogateescape")


def _escape_in_query(password: str, before: str) -> str:
    """Only what would cut it short: some cameras unescape nothing, and only HTTP ends a URL at a #."""
    if _MORE_PARAMETERS.fullmatch(password):
        return password
    signs = "[&# ]" if before.lstrip().lower().startswith("http") else "[& ]"
    return re.sub(signs, lambda sign: quote(sign[0]), password)
