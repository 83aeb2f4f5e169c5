"""Answering a server's demand for a password: basic (RFC 7617) and digest (RFC 7616), for HTTP and RTSP."""

import base64
import hashlib
import re
import secrets
from collections.abc import Iterable
from urllib.parse import unquote_to_bytes

_HASHES = {"MD5": "md5", "SHA-256": "sha256", "SHA-512-256": "sha512_256"}
_ITEM = re.compile(r'([\w-]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?')


def split_credentials(url: str) -> tuple[str, str | None]:
    """The URL without `user:password@`, and what stood there."""
    parts = re.fullmatch(r"([^:]+://)(?:([^/?#]*)@)?(.*)", url, re.DOTALL)
    assert parts
    return parts[1] + parts[3], parts[2]


def challenges(headers: Iterable[str]) -> list[dict[str, str]]:
    """The offers in `WWW-Authenticate` headers, each with its `scheme`."""
    found: list[dict[str, str]] = []
    for item in _ITEM.finditer(", ".join(headers)):
        if item[2] is None and item[3] is None:
            found.append({"scheme": item[1].lower()})
        elif found:
            found[-1].setdefault(item[1].lower(), item[3] or re.sub(r"\\(.)", r"\1", item[2] or ""))
    return found


def algorithm_of(challenge: dict[str, str]) -> str:
    return challenge.get("algorithm", "MD5").upper().removesuffix("-SESS")


class Login:
    """Keeps the last challenge, so that later requests need no second try."""

    def __init__(self, credentials: str) -> None:
        # Headers are sent as Latin-1, so this passes any bytes on as they are.
        self._user, self._password = (
            unquote_to_bytes(part).decode("latin-1") for part in credentials.partition(":")[::2]
        )
        self._challenge: dict[str, str] | None = None
        self._count = 0

    def take(self, headers: Iterable[str]) -> bool:
        """Whether any of the offers can be answered. Digest is preferred, as it keeps the password back."""
        offers = challenges(headers)
        usable = [each for each in offers if each["scheme"] == "digest" and algorithm_of(each) in _HASHES]
        usable += [each for each in offers if each["scheme"] == "basic"]
        self._challenge, self._count = usable[0] if usable else None, 0
        return bool(usable)

    def headers(self, method: str, uri: str) -> dict[str, str]:
        if self._challenge is None:
            return {}
        if self._challenge["scheme"] == "digest":
            return {"Authorization": f"Digest {self._digest(self._challenge, method, uri)}"}
        pair = f"{self._user}:{self._password}".encode("latin-1")
        return {"Authorization": f"Basic {base64.b64encode(pair).decode()}"}

    def _digest(self, challenge: dict[str, str], method: str, uri: str) -> str:
        def digest(*parts: str) -> str:
            return hashlib.new(
                _HASHES[algorithm_of(challenge)], ":".join(parts).encode("latin-1")
            ).hexdigest()

        self._count += 1
        realm, nonce = challenge.get("realm", ""), challenge.get("nonce", "")
        own_nonce, count = secrets.token_hex(8), f"{self._count:08x}"
        quoted = {"username": self._user, "realm": realm, "nonce": nonce, "uri": uri}
        bare = {key: challenge[key] for key in ("algorithm",) if key in challenge}
        secret = digest(self._user, realm, self._password)
        if challenge.get("algorithm", "").lower().endswith("-sess"):
            secret, quoted["cnonce"] = digest(secret, nonce, own_nonce), own_nonce
        if "auth" in re.split(r"[\s,]+", challenge.get("qop", "").lower()):
            quoted["response"] = digest(secret, nonce, count, own_nonce, "auth", digest(method, uri))
            quoted["cnonce"], bare["qop"], bare["nc"] = own_nonce, "auth", count
        else:
            quoted["response"] = digest(secret, nonce, digest(method, uri))
        quoted |= {key: challenge[key] for key in ("opaque",) if key in challenge}
        escaped = {key: '"' + re.sub(r'(["\\])', r"\\\1", value) + '"' for key, value in quoted.items()}
        return ", ".join(f"{key}={value}" for key, value in (escaped | bare).items())
