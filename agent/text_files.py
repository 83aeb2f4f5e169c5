"""Text files as editors and spreadsheets save them."""

import codecs
import logging
import re
import unicodedata
from pathlib import Path

from rigwatch.agent.secrets import shown
from rigwatch.pipeline.core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_LATIN_CODE_PAGES = ("cp1252", "cp1250", "mac_roman", "cp850")
_OTHER_CODE_PAGES = ("cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950")
_COMMON_SIGNS = "°×€£§©®«»\u2013\u2014\u2018\u2019\u201c\u201d\u2026\xa0"

_log = logging.getLogger(__name__)


def read_text(path: Path, limit_bytes: int) -> str:
    """The text of a file in any common encoding, with `\\n` at the ends of its lines."""
    name = shown(str(path))
    try:
        with path.open("rb") as file:
            data = file.read(limit_bytes + 1)
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}") from None
    if len(data) > limit_bytes:
        raise InputError(f"{name}: the file is larger than the limit of {limit_bytes:,} bytes")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name}, line {line}: this is not text in a clear encoding; save it as UTF-8"
        ) from None
    if "\0" in text:
        raise InputError(f"{name}: this is not a text file")
    if not encoding.startswith("utf"):
        _log.warning(
            "%s is not UTF-8, and is read as %s. If names look wrong, save it as UTF-8.", name, encoding
        )
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    # UTF-8 with a few stray bytes is damaged UTF-8, and no code page.
    text = data.decode(errors="ignore")
    stray = len(data) - len(text.encode())
    valid = len(text.encode()) - len(text.encode("ascii", "ignore"))
    return "utf-8" if stray <= valid / 2 or b"\0" in data else _code_page(data) or "utf-8"


def _code_page(data: bytes) -> str | None:
    """Statistics need more text than a few names give, so for Latin letters spelling decides."""
    if not re.search(rb"[\x80-\xff]{4}", data):
        return min(_LATIN_CODE_PAGES, key=lambda page: _oddities(data.decode(page, "replace")))
    from charset_normalizer import from_bytes

    lines = b"\n".join(line for line in data.splitlines() if not line.isascii())
    best = from_bytes(lines, cp_isolation=[*_LATIN_CODE_PAGES, *_OTHER_CODE_PAGES]).best()
    # Without the letter frequencies of some language, several code pages fit equally well.
    return best.encoding if best and best.coherence else None


def _oddities(text: str) -> int:
    """Counts the characters beyond ASCII that are unlikely where they stand."""
    count = 0
    for match in re.finditer(r"[^\0-\x7f]", text):
        character, before = match[0], text[match.start() - 1 : match.start()]
        if character.isalpha():
            count += (character.isupper() and before.islower()) or not _is_plain_letter(character)
        else:
            count += character not in _COMMON_SIGNS
    return count


def _is_plain_letter(character: str) -> bool:
    return unicodedata.name(character).startswith("LATIN") and character != "ƒ"
