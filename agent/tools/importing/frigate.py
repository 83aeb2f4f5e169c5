"""Frigate's config."""

import os
import re
import ssl
from dataclasses import replace
from typing import Any

from rigwatch.agent.tools.importing.address import Address, is_loopback, is_place, split_port
from rigwatch.agent.tools.importing.findings import Camera, Findings
from rigwatch.agent.tools.importing.go2rtc import Go2rtc
from rigwatch.agent.tools.importing.relay import Route, Stream, note_relay, same_camera, variant
from rigwatch.agent.tools.importing.values import at, is_off, is_on, items, mapping, text

_UDP = re.compile(r"preset-rtsp-udp|-rtsp_transport udp\b")
_MQTT_PORT = "1883"
_ADD_ON_BROKER = "core-mosquitto"


def with_dollars(config_text: str) -> str:
    """`{FRIGATE_NAME}` as `${FRIGATE_NAME}`."""
    return re.sub(r"\$?\{(FRIGATE_\w+)\}", r"${\1}", config_text)


def read(config: Any, route: Route) -> Findings:
    findings, relay = Findings("a Frigate config"), _Restreams(at(config, "go2rtc"), route)
    for name, section in mapping(at(config, "cameras")).items():
        inputs = [each for each in items(at(section, "ffmpeg", "inputs")) if text(at(each, "path"))]
        relay.claim(name, [_path(each) for each in inputs])
        if is_off(at(section, "enabled")):
            findings.skip(name, "it is disabled in Frigate")
        elif not inputs:
            findings.skip(name, "it has no path under ffmpeg.inputs")
        else:
            findings.cameras.append(_camera(name, section, min(inputs, key=_size), config, relay))
    for name in relay.unclaimed():
        findings.skip(name, "no camera of Frigate reads this go2rtc stream")
    note_relay(findings, "Frigate's go2rtc", route)
    _read_broker(at(config, "mqtt"), findings, route)
    return findings


class _Restreams:
    def __init__(self, config: Any, route: Route) -> None:
        self._go2rtc, self._route = Go2rtc(config, route), route
        streams = self._go2rtc.streams.values()
        self._by_source = {_without_login(each.source): each for each in streams if each.source}
        self._small = {variant(each.name)[0]: each for each in streams if variant(each.name)[1]}
        self._claimed: set[str] = set()

    def claim(self, name: str, paths: list[Address]) -> None:
        self._claimed |= {name, *(variant(each.name)[0] for each in map(self._stream, paths) if each)}

    def unclaimed(self) -> list[str]:
        return [name for name in self._go2rtc.streams if not {name, variant(name)[0]} & self._claimed]

    def camera(self, name: str, path: Address) -> Camera:
        outside = _from_outside(path, self._route)
        stream = self._stream(path) or Stream(name, outside, None)
        small = self._small.get(variant(stream.name)[0])
        if small and same_camera(stream, small) and not self._go2rtc.original(small.name):
            stream = small
        return stream.camera(name, self._route) or Camera(name, outside)

    def _stream(self, path: Address) -> Stream | None:
        name = self._go2rtc.stream_at(path)
        return self._go2rtc.streams[name] if name else self._by_source.get(_without_login(path))


def _camera(name: str, section: Any, chosen: Any, config: Any, relay: _Restreams) -> Camera:
    camera = relay.camera(name, _path(chosen))
    levels = (chosen, at(section, "ffmpeg"), at(config, "ffmpeg"))
    arguments = next(filter(None, (items(at(level, "input_args")) for level in levels)), [])
    if _UDP.search(" ".join(map(text, arguments))) and not camera.address.tail_is_name:
        camera.settings["rtsp_transport"] = "udp"
    if is_on(at(section, "onvif", "autotracking", "enabled")):
        camera.settings["free_to_move"] = "true"
    return camera


def _path(entry: Any) -> Address:
    return Address.parse(text(at(entry, "path")))


def _size(entry: Any) -> tuple[bool, bool]:
    """Frigate detects on the small stream, and records the large one."""
    roles = [text(role).lower() for role in items(at(entry, "roles"))]
    return "detect" not in roles, "record" in roles


def _without_login(address: Address) -> Address:
    port = "" if (address.scheme, address.port) == ("rtsp", "554") else address.port
    return replace(address, user="", password="", port=port)


def _from_outside(address: Address, route: Route) -> Address:
    """What is loopback to Frigate is on the relay's machine."""
    if route.relay and address.host and is_loopback(address.host):
        return replace(address, host=split_port(route.relay)[0])
    return address


def _read_broker(section: Any, findings: Findings, route: Route) -> None:
    if is_off(at(section, "enabled")) or not text(at(section, "host")):
        return
    authority, own_certificate = text(at(section, "tls_ca_certs")), text(at(section, "tls_client_cert"))
    written = Address.parse("mqtt://" + text(at(section, "host")).rpartition("://")[2])
    port = text(at(section, "port")) or written.port or _MQTT_PORT
    broker = Address("mqtts" if authority or own_certificate else "mqtt", written.host, port)
    if not is_place(broker.place):
        findings.skip("mqtt", "its host or port is not valid")
        return
    if own_certificate:
        findings.skip("mqtt", "rigwatch cannot log in to a broker with a client certificate")
        return
    user = text(at(section, "user"))
    findings.broker = _from_outside(broker, route).with_login(user, user and text(at(section, "password")))
    if os.path.isabs(authority) and _holds_certificates(authority):
        findings.broker_ca_file = authority
    elif authority:
        findings.notes.append(
            "Frigate's tls_ca_certs cannot be read here: give a copy as ca_file under mqtt."
        )
    if written.host == _ADD_ON_BROKER:
        findings.notes.append(
            f"Only Home Assistant's add-ons reach {_ADD_ON_BROKER}: elsewhere, edit the mqtt url."
        )


def _holds_certificates(path: str) -> bool:
    try:
        return os.path.isfile(path) and bool(ssl.create_default_context(cafile=path))
    except OSError:
        return False
