"""What go2rtc and MediaMTX share: named streams, served again over RTSP."""

import re
from dataclasses import dataclass, replace

from rigwatch.agent.tools.importing.address import Address, escape, is_loopback, split_port, with_variables
from rigwatch.agent.tools.importing.findings import Camera, Findings

_SMALL = r"sub|low|lo|lq|sd|small|detect"
_LARGE = r"main|high|hi|hq|hd|record|twoway|talk"
_VARIANT = re.compile(
    rf"(?P<camera>.+?)[-_./ ]((?P<small>{_SMALL})|{_LARGE})([-_ ]?(stream|res))?", re.IGNORECASE
)


@dataclass(frozen=True)
class Route:
    """How the user wants a relay's streams reached."""

    relay: str = ""
    """Where the relay is, as `HOST[:PORT]`. Empty, where its config says, or on this machine."""
    direct: bool = False

    def server(self, listen: str, scheme: str = "rtsp") -> Address:
        """The server that listens on `[HOST]:PORT`, as rigwatch reaches it."""
        host, port = split_port(listen)
        given_host, given_port = split_port(self.relay)
        return Address(scheme, given_host or ("127.0.0.1" if is_loopback(host) else host), given_port or port)


@dataclass(frozen=True)
class Stream:
    name: str
    source: Address | None
    """Where the relay has it from, if that is a URL."""
    restream: Address | None
    notes: tuple[str, ...] = ()
    """These hold for the restream."""

    def camera(self, name: str, route: Route) -> Camera | None:
        if self.source and (route.direct or not self.restream):
            return Camera(name, self.source)
        return Camera(name, self.restream, list(self.notes)) if self.restream else None


def restream(server: Address, name: str) -> Address:
    return replace(server, tail=f"/{escape(with_variables(name), safe='/')}", tail_is_name=True)


def variant(name: str) -> tuple[str, bool]:
    """The camera that a stream's name stands for, and whether it is the small stream: `door_sub`."""
    match = _VARIANT.fullmatch(name)
    return (match["camera"], bool(match["small"])) if match else (name, False)


def same_camera(one: Stream, other: Stream) -> bool:
    """By name, unless the hosts differ: `stairs_high` and `stairs_low` may be two cameras."""
    hosts = {stream.source.host for stream in (one, other) if stream.source}
    return variant(one.name)[0] == variant(other.name)[0] and len(hosts) <= 1


def add_streams(findings: Findings, streams: list[Stream], route: Route) -> None:
    """One camera for each stream, but only the small one of a camera that has several."""
    families: dict[str, list[Stream]] = {}
    for stream in streams:
        families.setdefault(variant(stream.name)[0], []).append(stream)
    for stream in streams:
        name = variant(stream.name)[0]
        family = [other for other in families[name] if same_camera(stream, other)]
        best = min(family, key=lambda other: (not variant(other.name)[1], other.name != name))
        if best is not stream:
            findings.skip(stream.name, f"the same camera is watched by its stream {best.name}")
        elif camera := stream.camera(name if len(family) > 1 else stream.name, route):
            findings.cameras.append(camera)
        else:
            findings.skip(stream.name, "the relay's RTSP server is off, and the stream has no URL of its own")


def note_relay(findings: Findings, program: str, route: Route) -> None:
    places = [camera.address for camera in findings.cameras if camera.address.tail_is_name]
    if places and not route.relay and is_loopback(places[0].host):
        findings.notes.append(
            f"Streams are read from {program} at {places[0].place}. If it is elsewhere or that port is not "
            "published, import again with --relay HOST[:PORT], or with --direct to read the cameras."
        )
