"""Where a stream comes from."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from rigwatch.agent.secrets import HIDDEN, host_of, shown
from rigwatch.pipeline.core.errors import InputError

PROTOCOLS = {
    "rtsp": "rtsp,rtp,tcp,udp",
    "rtsps": "rtsp,rtsps,rtp,tcp,tls",
    "rtmp": "rtmp,tcp",
    "rtmps": "rtmps,tcp,tls",
    "http": "none",
    "https": "none",
    "udp": "udp",
    "rtp": "rtp,udp",
    "tcp": "tcp",
}
"""For each scheme, all that FFmpeg may use for it. The web is fetched for it."""

FOLDER_FPS = 25.0

_NEEDS_RELAY = {"srt": "SRT", "rist": "RIST", "webrtc": "WebRTC", "whep": "WebRTC", "dash": "DASH"}
_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+.-]{0,15})://(.*)", re.DOTALL)
_FULL_HOST = re.compile(r"[.\[]|^localhost$")
_NOT_A_URL = (
    "a source is neither a file nor a URL of the form rtsp://user:password@host/path "
    "(it is not shown, as it may hold a password)"
)


def relay_advice(protocol: str) -> str:
    return (
        f"{protocol} cannot be read by the FFmpeg that comes with PyAV. Relay it, for example with "
        "`ffmpeg -re -i ADDRESS -c copy -f mpegts udp://127.0.0.1:5000`, and read udp://127.0.0.1:5000"
    )


@dataclass(frozen=True, repr=False)
class Source:
    """A URL, file, folder or device. Only `address` holds secrets: `str` and `repr` do not."""

    address: str
    scheme: str = "file"
    rtsp_transport: str | None = None
    folder_fps: float | None = None
    snapshot_seconds: float | None = None
    follow: bool = False
    tls_verify: bool = False
    tls_ca_file: str | None = None
    hardware_decoding: str | None = None

    @classmethod
    def parse(cls, text: str, base: Path | None = None, **settings: Any) -> Source:
        """Check the form of an address without opening it. A relative path is taken from `base`."""
        if not text.strip() or re.search(r"[\x00-\x1f]", text.strip()):
            raise InputError("a source is empty or holds a control character")
        url = _SCHEME.fullmatch(text.strip())
        if url and url[1].lower() != "file":
            scheme = url[1].lower()
            return cls(_checked_url(scheme, url[2]), scheme, **settings)
        written = os.path.expanduser(unquote(url[2]) if url else text)
        path = os.path.join(base or "", written)
        if not os.path.lexists(path) and shown(written) == HIDDEN:
            raise InputError(_NOT_A_URL)
        return cls(path, **settings)

    @property
    def path(self) -> Path | None:
        return Path(self.address) if self.scheme == "file" else None

    @property
    def is_device(self) -> bool:
        if self.path is None:
            return False
        return self.address.startswith(("/dev/video", "/dev/v4l/")) or self.path.is_char_device()

    @property
    def live(self) -> bool:
        """Whether the stream sets its own pace."""
        return self.path is None or self.is_device

    @property
    def uses_tls(self) -> bool:
        return self.scheme in ("https", "rtsps", "rtmps")

    @property
    def default_name(self) -> str:
        if self.path is None:
            return (host_of(self.address) or "").strip("[]") or "camera"
        path = Path(os.path.abspath(self.address))
        return (path.name if path.is_dir() else path.stem) or "camera"

    def require_exists(self) -> None:
        if not self.live and not os.path.exists(self.address):
            raise InputError(f"{self}: no such file or folder")

    def __str__(self) -> str:
        return shown(self.address)

    def __repr__(self) -> str:
        return f"Source({str(self)!r})"


def _checked_url(scheme: str, rest: str) -> str:
    if scheme in _NEEDS_RELAY:
        raise InputError(relay_advice(_NEEDS_RELAY[scheme]))
    if scheme not in PROTOCOLS:
        near = get_close_matches(scheme, PROTOCOLS, 1)
        hint = f"did you mean {near[0]}://?" if near else f"the protocols are {', '.join(PROTOCOLS)}"
        raise InputError(f"unknown protocol {scheme}://; {hint}")
    if _password_hides_host(scheme, rest):
        credentials, _, place = rest.rpartition("@")
        rest = f"{quote(credentials, safe=':%')}@{place}"
    if not _has_host(scheme, rest):
        raise InputError(
            f"a {scheme}:// URL has no valid host and port (it is not shown, as it may hold a password)"
        )
    if rest.partition("?")[0].lower().endswith(".mpd"):
        raise InputError(relay_advice("DASH"))
    return f"{scheme}://{rest}"


def _password_hides_host(scheme: str, rest: str) -> bool:
    """Whether a raw / ? or # in the password would have a piece of it looked up as the host."""
    credentials, _, place = rest.rpartition("@")
    if ":" not in credentials or not re.search("[/?#]", credentials):
        return False
    if not _has_host(scheme, rest):
        return True
    first, last = (_host(scheme, text) or "" for text in (rest, place))
    return bool(_FULL_HOST.search(last)) and not _FULL_HOST.search(first)


def _host(scheme: str, rest: str) -> str | None:
    return host_of(f"{scheme}://{_authority(rest)}")


def _authority(rest: str) -> str:
    return re.split("[/?#]", rest, maxsplit=1)[0]


def _has_host(scheme: str, rest: str) -> bool:
    host, port = _host(scheme, rest), re.search(r":(\d+)$", _authority(rest))
    if port and int(port[1]) > 65535:
        return False
    return bool(host) or (host == "" and scheme in ("udp", "rtp") and port is not None)
