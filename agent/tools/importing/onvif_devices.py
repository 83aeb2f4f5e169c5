"""Asking ONVIF devices for their streams."""

import asyncio
import logging
import math
import re
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import aiohttp
import onvif
from zeep.exceptions import Fault, TransportError

from rigwatch.agent.tools.importing.address import Address, is_loopback, is_place, variable
from rigwatch.agent.tools.importing.findings import Camera, Findings

DEVICE_PATH = "/onvif/device_service"
PASSWORD_VARIABLE = "ONVIF_PASSWORD"

_AT_ONCE = 32
_SMALLEST_PIXELS = 320 * 240
"""Below this a stream is a thumbnail, and a larger one is taken if there is one."""
_NAME_SCOPE = "onvif://www.onvif.org/name/"
_REFUSAL = re.compile(r"not ?authori[sz]ed|unauthori[sz]ed|authenticat|password|security", re.IGNORECASE)
_RTSP = {"Stream": "RTP-Unicast", "Transport": {"Protocol": "RTSP"}}


@dataclass(frozen=True)
class Login:
    user: str = ""
    password: str = field(default="", repr=False)


class _NoStream(Exception):
    pass


def ask_devices(services: list[Address], login: Login, seconds: float) -> Findings:
    """No request may take longer than `seconds`. A device that fails is skipped, with the reason."""
    for name in ("zeep", "onvif"):
        logging.getLogger(name).setLevel(logging.CRITICAL)  # They quote requests and answers.
    findings = Findings("ONVIF profiles", meanings={PASSWORD_VARIABLE: f"the password of {login.user}"})
    answers = asyncio.run(_ask_all(services, login, seconds))
    for service, answer in zip(services, answers, strict=True):
        if isinstance(answer, BaseException):
            findings.skip(service.place, _reason(answer, login))
        else:
            findings.cameras += answer[0]
            findings.skipped += answer[1]
    return findings


async def _ask_all(services: list[Address], login: Login, seconds: float) -> list[Any]:
    turns, loading = asyncio.Semaphore(_AT_ONCE), asyncio.Lock()

    async def ask(service: Address) -> tuple[list[Camera], list[tuple[str, str]]]:
        async with turns, AsyncExitStack() as stack:
            return await _Device(service, login, seconds, stack, loading).cameras()

    return await asyncio.gather(*map(ask, services), return_exceptions=True)


class _Device:
    def __init__(
        self, service: Address, login: Login, seconds: float, stack: AsyncExitStack, loading: asyncio.Lock
    ) -> None:
        self._service, self._login, self._seconds = service, login, seconds
        self._stack, self._loading = stack, loading
        self._clock_ahead: timedelta | None = None

    async def cameras(self) -> tuple[list[Camera], list[tuple[str, str]]]:
        """One for each video source: a recorder or a camera with several lenses has more than one."""
        await self._read_clock()
        device = await self._client("devicemgmt", self._service)
        advertised = Address.parse(await self._media_url(device))
        # Behind a port forward the device names its inner address.
        is_inner = advertised.host != self._service.host
        place = self._service if is_inner else advertised
        media = await self._client("media", replace(place, tail=advertised.tail))
        sources: dict[str, list[Any]] = {}
        for profile in await self._call(media, "GetProfiles") or []:
            if source := _get(profile, "VideoSourceConfiguration", "SourceToken"):
                sources.setdefault(source, []).append(profile)
            elif _get(profile, "VideoEncoderConfiguration"):
                sources.setdefault("", []).append(profile)
        if not sources:
            raise _NoStream("it has no video profile")
        name, cameras, skipped = await self._name(device), [], []
        for number, profiles in enumerate(sources.values(), 1):
            own_name = f"{name} {number}" if len(sources) > 1 else name
            if camera := await self._camera(own_name, media, profiles, advertised.host):
                cameras.append(camera)
            else:
                skipped.append((own_name, "none of its profiles gives a stream"))
        return cameras, skipped

    async def _camera(self, name: str, media: Any, profiles: list[Any], own_host: str) -> Camera | None:
        for profile in sorted(profiles, key=_cost):
            request = {"StreamSetup": _RTSP, "ProfileToken": profile.token}
            try:
                stream = Address.parse(_get(await self._call(media, "GetStreamUri", request), "Uri") or "")
            except Fault as fault:
                if _is_refusal(fault):
                    raise
                continue
            if stream.scheme:
                return Camera(name, self._reachable(stream, own_host), _notes(profile))
        return None

    def _reachable(self, stream: Address, own_host: str) -> Address:
        if stream.host == own_host or is_loopback(stream.host):
            stream = replace(stream, host=self._service.host)
        if not self._login.user:
            return stream
        if self._login.password:
            echoed = rf"(?<=[=/]){re.escape(self._login.password)}(?![^\W_])"
            stream = replace(stream, tail=re.sub(echoed, variable(PASSWORD_VARIABLE), stream.tail))
        return stream.with_login(
            self._login.user, variable(PASSWORD_VARIABLE) if self._login.password else ""
        )

    async def _read_clock(self) -> None:
        """A login is signed with the time, and a camera's clock is often wrong."""
        device = await self._client("devicemgmt", self._service)
        with suppress(Fault, TransportError, AttributeError, TypeError, ValueError):
            now = (await device.authless_GetSystemDateAndTime()).UTCDateTime
            day, hour = now.Date, now.Time
            then = datetime(day.Year, day.Month, day.Day, hour.Hour, hour.Minute, hour.Second, tzinfo=UTC)
            self._clock_ahead = then - datetime.now(UTC)

    async def _media_url(self, device: Any) -> str:
        try:
            url = _get(await self._call(device, "GetCapabilities", {"Category": "All"}), "Media", "XAddr")
        except Fault as fault:
            if _is_refusal(fault):
                raise
            url = None
        if not url:
            services = await self._call(device, "GetServices", {"IncludeCapability": False}) or []
            url = next(
                (each.XAddr for each in services if each.Namespace == onvif.SERVICES["media"]["ns"]), ""
            )
        if not url or not is_place(Address.parse(url).place):
            raise _NoStream("it has no media service of ONVIF Profile S")
        return str(url)

    async def _name(self, device: Any) -> str:
        """Most cameras are named for their maker, so the host is added."""
        name = ""
        with suppress(Fault, TransportError):
            scopes = [str(each.ScopeItem) for each in await self._call(device, "GetScopes") or []]
            name = next(
                (unquote(each.removeprefix(_NAME_SCOPE)) for each in scopes if each.startswith(_NAME_SCOPE)),
                "",
            )
        with suppress(Fault, TransportError):
            name = name or _get(await self._call(device, "GetDeviceInformation"), "Model") or ""
        return f"{name[:80].strip()} {self._service.host.strip('[]')}".strip()

    async def _call(self, client: Any, operation: str, request: dict[str, Any] | None = None) -> Any:
        return await getattr(client, operation if self._login.user else f"authless_{operation}")(request)

    async def _client(self, name: str, address: Address) -> Any:
        kind, login = onvif.SERVICES[name], self._login
        client = onvif.ONVIFService(
            f"{address.scheme}://{address.place}{address.tail}",
            login.user,
            login.password,
            str(Path(onvif.__file__).with_name("wsdl") / kind["wsdl"]),
            no_cache=True,
            dt_diff=self._clock_ahead,
            binding_name=f"{{{kind['ns']}}}{kind['binding']}",
        )
        self._stack.push_async_callback(client.close)
        # The library signs its messages only, and some cameras want HTTP digest instead.
        session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(ssl=False, force_close=True),
            timeout=aiohttp.ClientTimeout(total=self._seconds),
            middlewares=[aiohttp.DigestAuthMiddleware(login.user, login.password)] if login.user else [],
        )
        client.transport = type(client.transport)(
            await self._stack.enter_async_context(session), verify_ssl=False
        )
        async with self._loading:  # The first client parses the schema for all.
            await client.setup()
        return client


def _get(value: Any, *names: str) -> Any:
    for name in names:
        value = getattr(value, name, None)
    return value


def _size(profile: Any) -> tuple[int, int]:
    resolution = _get(profile, "VideoEncoderConfiguration", "Resolution")
    return _get(resolution, "Width") or 0, _get(resolution, "Height") or 0


def _cost(profile: Any) -> tuple[bool, bool, int]:
    """JPEG takes many times the bandwidth of the other codecs."""
    pixels = math.prod(_size(profile))
    is_jpeg = _get(profile, "VideoEncoderConfiguration", "Encoding") == "JPEG"
    return pixels < _SMALLEST_PIXELS, is_jpeg, abs(pixels - _SMALLEST_PIXELS)


def _notes(profile: Any) -> list[str]:
    width, height = _size(profile)
    notes = [f"Profile {profile.Name or profile.token}{f', {width}x{height}' if width else ''}."]
    if _get(profile, "PTZConfiguration"):
        notes.append("It says that it can pan, tilt or zoom. If it does, add free_to_move: true.")
    return notes


def _is_refusal(error: BaseException) -> bool:
    if isinstance(error, Fault):
        return bool(
            _REFUSAL.search(f"{error.message} {error.code} {[str(each) for each in error.subcodes or []]}")
        )
    return isinstance(error, TransportError) and error.status_code in (401, 403)


def _reason(error: BaseException, login: Login) -> str:
    """Never the device's own words, which may hold the password."""
    if isinstance(error, _NoStream):
        return str(error)
    if _is_refusal(error):
        if login.user:
            return "it refused the user or password; many cameras keep separate users for ONVIF"
        return f"it wants a login: give --user, and the password in {PASSWORD_VARIABLE}"
    if isinstance(error, TimeoutError):
        return "it did not answer in time"
    if isinstance(error, aiohttp.ClientConnectorError):
        return "it cannot be reached; is ONVIF turned on, and on this port?"
    return f"its answer is not what ONVIF asks for ({type(error).__name__}); is this its ONVIF port?"
