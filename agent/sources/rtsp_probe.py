"""Asking a server why FFmpeg was turned away. FFmpeg tells neither RTSP's statuses nor TLS's reasons."""

import re
import socket
from contextlib import suppress
from email.message import Message
from http import HTTPStatus
from http.client import HTTPException, parse_headers
from typing import NamedTuple
from urllib.parse import urlsplit

import av

from rigwatch.agent.sources import refusals, tls
from rigwatch.agent.sources.login import Login, algorithm_of, challenges, split_credentials
from rigwatch.agent.sources.source import Source

ONLY_UDP = "The camera sends video over UDP only (461). Set rtsp_transport to udp, or leave it unset."

_ONLY_TCP = "The camera sends video over TCP only (461). Set rtsp_transport to tcp, or leave it unset."
_PORTS = {"rtsp": 554, "rtsps": 322, "rtmps": 443}
_TRANSPORTS = {"tcp": "RTP/AVP/TCP;unicast;interleaved=0-1", "udp": "RTP/AVP;unicast;client_port={0}-{1}"}
_UNSUPPORTED_TRANSPORT = 461
_TIMEOUT = 3.0
_LONGEST_TEXT = 1 << 16
_KNOWS_SHA_FROM = 63
"""The major version of libavformat."""


class _Answer(NamedTuple):
    status: int
    headers: Message
    body: str


def diagnose(source: Source, unauthorized: bool) -> str | None:
    """The cause, if it can be had. A refused password is not tried again, as cameras lock their users out."""
    url, credentials = split_credentials(source.address)
    try:
        place = urlsplit(url)
        with socket.create_connection(
            (place.hostname, place.port or _PORTS[source.scheme]), _TIMEOUT
        ) as plain:
            secure = source.scheme.endswith("s")
            channel = (
                tls.context_for(source).wrap_socket(plain, server_hostname=place.hostname)
                if secure
                else plain
            )
            with channel:
                if source.scheme == "rtmps":
                    return None
                talk = _Talk(channel, url, None if unauthorized else credentials)
                return talk.why_unauthorized(bool(credentials)) if unauthorized else talk.why_no_video(source)
    except (ConnectionError, TimeoutError, HTTPException, UnicodeError):
        return None
    except OSError as error:
        return refusals.of_error(error)


class _Talk:
    def __init__(self, channel: socket.socket, url: str, credentials: str | None) -> None:
        self._channel, self._url = channel, url
        self._file = channel.makefile("rb")
        self._login = Login(credentials) if credentials else None
        self._number = 0

    def why_unauthorized(self, has_password: bool) -> str | None:
        if not has_password:
            return "The server wants a user name and password (401), and the URL has none."
        with self._file:
            offers = challenges(self._ask("DESCRIBE", self._url).headers.get_all("WWW-Authenticate") or [])
        others = [
            algorithm_of(each)
            for each in offers
            if each["scheme"] == "digest" and algorithm_of(each) != "MD5"
        ]
        if (
            not any(each.startswith("SHA") for each in others)
            or av.library_versions["libavformat"][0] >= _KNOWS_SHA_FROM
        ):
            return None
        return (
            "The camera asks for a SHA-256 digest of the password (401), and PyAV 18 knows only MD5. "
            "Install rigwatch on Python 3.12 or newer, or set the camera's RTSP digest to MD5 alone."
        )

    def why_no_video(self, source: Source) -> str | None:
        with self._file:
            described = self._ask("DESCRIBE", self._url, Accept="application/sdp")
            if described.status != HTTPStatus.OK:
                return refusals.of_status(described.status) if described.status else refusals.NOT_VIDEO
            video = re.search(r"^m=video.*?(?=^m=|\Z)", described.body, re.MULTILINE | re.DOTALL)
            if video is None:
                return "There is no video track."
            base = described.headers.get("Content-Base", self._url).strip()
            control = re.search(r"^a=control:\s*(\S+)", video[0], re.MULTILINE)
            track = (
                base
                if not control
                else control[1]
                if "://" in control[1]
                else f"{base.rstrip('/')}/{control[1]}"
            )
            return self._why_no_session(base, track, source.rtsp_transport or "tcp")

    def _why_no_session(self, base: str, track: str, transport: str) -> str | None:
        with socket.socket(self._channel.family, socket.SOCK_DGRAM) as receiver:
            receiver.bind((self._channel.getsockname()[0], 0))
            port = receiver.getsockname()[1] & ~1
            answer = self._ask("SETUP", track, Transport=_TRANSPORTS[transport].format(port, port + 1))
            granted = "tcp" if "/TCP" in answer.headers.get("Transport", "").upper() else "udp"
            mismatch = answer.status == HTTPStatus.OK and granted != transport
            if answer.status == HTTPStatus.OK:
                session = answer.headers.get("Session", "").partition(";")[0]
                answer = answer if mismatch else self._ask("PLAY", base, Session=session)
                with suppress(OSError):
                    self._send("TEARDOWN", base, {"Session": session})
        if mismatch or answer.status == _UNSUPPORTED_TRANSPORT:
            return ONLY_UDP if transport == "tcp" else _ONLY_TCP
        return refusals.of_status(answer.status) if answer.status >= HTTPStatus.BAD_REQUEST else None

    def _ask(self, method: str, url: str, **headers: str) -> _Answer:
        self._send(method, url, headers)
        answer = self._receive()
        demands = answer.headers.get_all("WWW-Authenticate") or []
        if answer.status == HTTPStatus.UNAUTHORIZED and self._login and self._login.take(demands):
            self._send(method, url, headers)
            return self._receive()
        return answer

    def _send(self, method: str, url: str, headers: dict[str, str]) -> None:
        self._number += 1
        headers = {
            "CSeq": str(self._number),
            **headers,
            **(self._login.headers(method, url) if self._login else {}),
        }
        lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        self._channel.sendall(f"{method} {url} RTSP/1.0\r\n{lines}\r\n".encode("latin-1"))

    def _receive(self) -> _Answer:
        """Status 0 stands for what is not RTSP."""
        line = self._file.readline(_LONGEST_TEXT)
        if not line:
            raise ConnectionResetError
        if not (status := re.match(rb"RTSP/\S+ +(\d{3})", line)):
            return _Answer(0, Message(), "")
        headers = parse_headers(self._file)
        length = re.match(r"\s*(\d{1,9})", headers.get("Content-Length", ""))
        body = self._file.read(min(int(length[1]), _LONGEST_TEXT)) if length else b""
        return _Answer(int(status[1]), headers, body.decode("latin-1"))
