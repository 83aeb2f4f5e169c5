"""The public routes: metrics, health, the JSON API and reload."""

import asyncio
import gzip
import json
from collections.abc import Awaitable, Callable
from typing import TypeVar

from aiohttp import hdrs, web
from prometheus_client.exposition import gzip_accepted

from rigwatch.exporters.access import Access
from rigwatch.exporters.exposition import content_type_for, expose
from rigwatch.exporters.fleet import Fleet, RigReport, Unavailable
from rigwatch.exporters.prometheus import SnapshotCollector
from rigwatch.exporters.shape import document, live_rig_json
from rigwatch.exporters.spreadsheet import healthy_shares
from rigwatch.exporters.wording import encodable

MAX_SNOOZE_SECONDS = 366 * 86400
_MAX_WAIT_SECONDS = 10.0
T = TypeVar("T")


class Api:
    def __init__(self, fleet: Fleet, access: Callable[[], Access]) -> None:
        self._fleet = fleet
        self._access = access
        self._rendering = asyncio.Lock()

    async def metrics(self, request: web.Request) -> web.Response:
        content_type = content_type_for(",".join(request.headers.getall(hdrs.ACCEPT, ())))
        reports, health = self._fleet.reports().values(), self._fleet.health()
        collector = SnapshotCollector(reports, health, self._access().base_url)
        return await self._render(request, lambda: expose(collector.collect(), content_type), content_type)

    async def rigs(self, request: web.Request) -> web.Response:
        reports = tuple(self._fleet.reports().values())

        def encode() -> bytes:
            # json.dumps holds the interpreter from start to end; iterencode lets the event loop run.
            chunks = json.JSONEncoder(allow_nan=False).iterencode(document(map(live_rig_json, reports)))
            return "".join(chunks).encode() + b"\n"

        return await self._render(request, encode, "application/json")

    async def shares(self, request: web.Request) -> web.Response:
        reports = tuple(self._fleet.reports().values())
        response = await self._render(request, lambda: healthy_shares(reports), "text/csv; charset=utf-8")
        response.headers[hdrs.CONTENT_DISPOSITION] = 'attachment; filename="rigwatch-health.csv"'
        return response

    async def healthy(self, request: web.Request) -> web.Response:
        return web.Response(text="rigwatch is healthy.\n")

    async def ready(self, request: web.Request) -> web.Response:
        if not self._fleet.health().ready:
            raise web.HTTPServiceUnavailable(text="rigwatch is not ready.\n")
        return web.Response(text="rigwatch is ready.\n")

    async def reload(self, request: web.Request) -> web.Response:
        try:
            await self._fleet.reload()
        except Unavailable as error:
            raise web.HTTPInternalServerError(text=encodable(f"Nothing was changed: {error}\n")) from None
        return web.Response(text="The config was reloaded.\n")

    async def accept(self, request: web.Request) -> web.Response:
        rig = find_rig(self._fleet, request.match_info["rig"]).status.rig
        await ask(self._fleet.accept(rig))
        return web.json_response({"rig": rig, "accepted": True})

    async def snooze(self, request: web.Request) -> web.Response:
        rig = find_rig(self._fleet, request.match_info["rig"]).status.rig
        await ask(self._fleet.snooze(rig, _snooze_seconds(await request.read())))
        until = find_rig(self._fleet, rig).snoozed_until
        return web.json_response({"rig": rig, "snoozed_until": until and round(until, 3)})

    async def _render(
        self, request: web.Request, encode: Callable[[], bytes], content_type: str
    ) -> web.Response:
        """One large answer at a time, off the event loop, so that none can stall the agent."""
        headers = {"Content-Type": content_type}
        async with self._rendering:
            body = await asyncio.to_thread(encode)
        if gzip_accepted(request.headers.get(hdrs.ACCEPT_ENCODING, "")):
            body, headers["Content-Encoding"] = await asyncio.to_thread(gzip.compress, body, 1), "gzip"
        return web.Response(body=body, headers=headers)


def _snooze_seconds(body: bytes) -> float:
    try:
        seconds = json.loads(body)["seconds"]
    except (ValueError, KeyError, TypeError, RecursionError):
        seconds = None
    if type(seconds) not in (int, float) or not 0 <= seconds <= MAX_SNOOZE_SECONDS:
        raise web.HTTPBadRequest(
            text=f'Send JSON such as {{"seconds": 3600}}, with 0 to {MAX_SNOOZE_SECONDS} seconds.\n'
        )
    return float(seconds)


def find_rig(fleet: Fleet, name: str) -> RigReport:
    if (report := fleet.reports().get(name)) is None:
        raise web.HTTPNotFound(text=f"This agent watches no rig named {name!r}.\n")
    return report


async def ask(call: Awaitable[T]) -> T:
    """The answer of a call that goes to a worker, or a 503 that says why there is none."""
    try:
        return await asyncio.wait_for(call, _MAX_WAIT_SECONDS)
    except (Unavailable, TimeoutError) as error:
        reason = str(error) or "The rig's worker did not answer in time."
        raise web.HTTPServiceUnavailable(text=encodable(reason) + "\n") from None
