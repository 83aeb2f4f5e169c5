"""go2rtc's config, alone or as a section of Frigate's."""

import re
from dataclasses import replace
from typing import Any
from urllib.parse import unquote

from rigwatch.agent.sources.source import PROTOCOLS
from rigwatch.agent.tools.importing.address import Address, is_loopback, split_port
from rigwatch.agent.tools.importing.findings import Findings
from rigwatch.agent.tools.importing.relay import Route, Stream, add_streams, note_relay, restream
from rigwatch.agent.tools.importing.values import at, items, mapping, text

_LISTEN = ":8554"
_OPTIONS = re.compile(r"#(\w+=|(hardware|async)\b).*", re.DOTALL)


class Go2rtc:
    def __init__(self, config: Any, route: Route) -> None:
        self._sources = {
            name: list(filter(None, map(text, items(at(value, "url") or value))))
            for name, value in mapping(at(config, "streams")).items()
        }
        listen = _LISTEN if at(config, "rtsp", "listen") is None else text(at(config, "rtsp", "listen"))
        self._port = split_port(listen)[1]
        login = text(at(config, "rtsp", "username")), text(at(config, "rtsp", "password"))
        server = route.server(listen).with_login(*login) if listen else None
        self.streams = {name: self._stream(name, server) for name in self._sources}

    def stream_at(self, address: Address) -> str | None:
        """The name of the stream that this is the restream of, on go2rtc's own machine."""
        name = unquote(address.tail.partition("?")[0].strip("/"))
        is_own = address.scheme == "rtsp" and is_loopback(address.host) and address.port == self._port
        return name if is_own and name in self._sources else None

    def original(self, name: str) -> str | None:
        """The other stream that this one is only a copy of."""
        originals = [self._copied(source) for source in self._sources[name]]
        others = [original for original in originals if original and original != name]
        return others[0] if others and all(originals) else None

    def has_video(self, name: str) -> bool:
        return not self._sources[name] or any(map(_has_video, self._sources[name]))

    def _copied(self, source: str) -> str | None:
        address = _address(source)
        is_name = not address.scheme and address.tail in self._sources
        return address.tail if is_name else self.stream_at(address)

    def _stream(self, name: str, server: Address | None) -> Stream:
        own = [_address(each) for each in self._sources[name] if _has_video(each) and not self._copied(each)]
        readable = (each for each in own if each.scheme in PROTOCOLS or each.tail.startswith("\ue000"))
        notes = () if self._sources[name] else ("It is down whenever nothing publishes to it.",)
        return Stream(name, next(readable, None), restream(server, name) if server else None, notes)


def read(config: Any, route: Route) -> Findings:
    findings, relay = Findings("a go2rtc config"), Go2rtc(config, route)
    streams = []
    for name, stream in relay.streams.items():
        if original := relay.original(name):
            findings.skip(name, f"it is a copy of the stream {original}")
        elif not relay.has_video(name):
            findings.skip(name, "it has only sound")
        else:
            streams.append(stream)
    add_streams(findings, streams, route)
    note_relay(findings, "go2rtc", route)
    return findings


def _address(source: str) -> Address:
    """Without go2rtc's own prefix and options. Its rtspx is RTSP over TLS."""
    address = Address.parse(source.removeprefix("ffmpeg:"))
    scheme = {"rtspx": "rtsps", "httpx": "https"}.get(address.scheme, address.scheme)
    return replace(address, scheme=scheme, tail=_OPTIONS.sub("", address.tail))


def _has_video(source: str) -> bool:
    if source.startswith("ffmpeg:"):
        return "#video" in source or "#audio" not in source
    return not re.search(r"#media=audio(#|$)", source)
