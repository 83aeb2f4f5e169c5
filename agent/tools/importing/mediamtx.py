"""MediaMTX's config, with the older keys of its time as rtsp-simple-server."""

import re
from typing import Any

from rigwatch.agent.sources.source import PROTOCOLS
from rigwatch.agent.tools.importing.address import Address, variable
from rigwatch.agent.tools.importing.findings import Camera, Findings
from rigwatch.agent.tools.importing.relay import Route, Stream, add_streams, note_relay, restream
from rigwatch.agent.tools.importing.values import at, is_off, is_on, items, mapping, text

_CATCH_ALL = ("all", "all_others")
_USER, _PASSWORD = "MEDIAMTX_USER", "MEDIAMTX_PASSWORD"
_HASHES = ("sha256:", "argon2:")


def read(config: Any, route: Route) -> Findings:
    findings = Findings("a MediaMTX config")
    findings.meanings = {_USER: "a user who may read from MediaMTX", _PASSWORD: "the password of its reader"}
    server, streams = _server(config, route), []
    for name, own in mapping(at(config, "paths")).items():
        path = mapping(at(config, "pathDefaults")) | mapping(own)
        source, target = text(at(path, "source")), Address.parse(text(at(path, "sourceRedirect")))
        if name in _CATCH_ALL or name.startswith("~"):
            findings.skip(name, "it is a pattern, not one stream; add the streams that it matches by hand")
        elif source == "redirect" and target.scheme:
            findings.cameras.append(Camera(name, target))
        elif source == "redirect":
            findings.skip(name, "it redirects to another path")
        else:
            served = restream(server.with_login(*_login(config, name, path)), name) if server else None
            streams.append(Stream(name, _readable(source), served, _notes(path, source)))
    add_streams(findings, streams, route)
    note_relay(findings, "MediaMTX", route)
    return findings


def _server(config: Any, route: Route) -> Address | None:
    if is_off(at(config, "rtsp")) or is_on(at(config, "rtspDisable")):
        return None
    if text(at(config, "rtspEncryption") or at(config, "encryption")).lower() in ("strict", "yes", "true"):
        return route.server(text(at(config, "rtspsAddress")) or ":8322", "rtsps")
    return route.server(text(at(config, "rtspAddress")) or f":{text(at(config, 'rtspPort')) or 8554}")


def _readable(source: str) -> Address | None:
    """A source that the relay listens for cannot be read beside it."""
    address = Address.parse(source)
    return address if address.scheme in PROTOCOLS and address.scheme != "udp" else None


def _notes(path: dict[str, Any], source: str) -> tuple[str, ...]:
    is_run = text(at(path, "runOnInit")) or text(at(path, "runOnDemand"))
    notes = {
        "It is down whenever nothing publishes to it.": source in ("", "publisher") and not is_run,
        "MediaMTX opens it on demand, and watching keeps it open.": (
            is_on(at(path, "sourceOnDemand")) or text(at(path, "runOnDemand"))
        ),
        "MediaMTX plays a stand-in while it is away, so an outage will not show as down.": (
            is_on(at(path, "alwaysAvailable"))
        ),
    }
    return tuple(note for note, holds in notes.items() if holds)


def _login(config: Any, name: str, path: dict[str, Any]) -> tuple[str, str]:
    if text(at(path, "readUser")):
        return _unhashed(at(path, "readUser"), _USER), _unhashed(at(path, "readPass"), _PASSWORD)
    unknown = variable(_USER), variable(_PASSWORD)
    method = text(at(config, "authMethod")).lower()
    if method in ("http", "jwt"):
        return ("", "") if _may_read(at(config, f"auth{method}Exclude"), name) else unknown
    if at(config, "authInternalUsers") is None:
        return "", ""
    users = [
        user for user in items(at(config, "authInternalUsers")) if _may_read(at(user, "permissions"), name)
    ]
    if not users:
        return unknown
    # Best is one who may read from anywhere, needs no password, and may do little else.
    user = min(users, key=lambda each: (bool(items(at(each, "ips"))), not _is_anyone(each), _rights(each)))
    if _is_anyone(user):
        return "", ""
    return _unhashed(at(user, "user"), _USER), _unhashed(at(user, "pass"), _PASSWORD)


def _is_anyone(user: Any) -> bool:
    return text(at(user, "user")) == "any"


def _rights(user: Any) -> int:
    return len({text(at(permission, "action")) for permission in items(at(user, "permissions"))})


def _may_read(permissions: Any, name: str) -> bool:
    paths = [text(at(each, "path")) for each in items(permissions) if text(at(each, "action")) == "read"]
    return any(path in ("", name) or (path.startswith("~") and _matches(path[1:], name)) for path in paths)


def _matches(pattern: str, name: str) -> bool:
    try:
        return bool(re.search(pattern, name))
    except re.error:
        return False


def _unhashed(value: Any, name: str) -> str:
    return variable(name) if text(value).startswith(_HASHES) else text(value)
