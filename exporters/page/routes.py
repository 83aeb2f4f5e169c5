"""The status page's routes. Those under `/ui/` are its own, and no part of the public API."""

import asyncio
import time
from collections.abc import AsyncIterator
from functools import partial
from typing import Any
from urllib.parse import parse_qsl

from aiohttp import hdrs, web

from rigwatch.exporters.access import NO_TOKEN_SET, Guard
from rigwatch.exporters.fleet import Fleet
from rigwatch.exporters.history import STEP_SECONDS, History
from rigwatch.exporters.page.pictures import Pictures
from rigwatch.exporters.page.rendering import asset, render
from rigwatch.exporters.page.rig import trends
from rigwatch.exporters.page.wall import Choice, Wall
from rigwatch.exporters.prometheus import VERSION

_ASSETS = {"style.css": "text/css", "live.js": "text/javascript", "icon.svg": "image/svg+xml"}
_OF_A_REFUSAL = (hdrs.WWW_AUTHENTICATE, hdrs.RETRY_AFTER)


class StatusPage:
    def __init__(self, fleet: Fleet, guard: Guard) -> None:
        self._fleet = fleet
        self._guard = guard
        self._history = History()
        self._pictures = Pictures(fleet)

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/", self._page, name="page"),
            web.post("/ui/sign-in", self._sign_in, name="sign_in"),
            web.post("/ui/sign-out", self._sign_out),
            web.get("/ui/picture", self._picture),
            web.get("/ui/assets/{name}", self._asset, name="asset"),
        ]

    async def keep_history(self, app: web.Application) -> AsyncIterator[None]:
        async def record() -> None:
            while True:
                self._history.record(self._fleet.reports(), time.time())
                await asyncio.sleep(STEP_SECONDS)

        task = asyncio.create_task(record())
        yield
        task.cancel()

    def refuse(self, request: web.Request, refusal: web.HTTPError, root: str = "") -> web.Response:
        """The page for a visitor without the token. `root` leads from the request's path to the agent's."""
        if not self._guard.access().token:
            return _html("message.html", refusal.status, title="No token is set", message=NO_TOKEN_SET)
        wanted = {name: value for name, value in request.query.items() if name != "refused"}
        complaint = "That is not the token." if "refused" in request.query else None
        if isinstance(refusal, web.HTTPTooManyRequests):
            complaint = refusal.text
        response = _html("sign_in.html", refusal.status, wanted=wanted, complaint=complaint, root=root)
        response.headers.update(
            {name: refusal.headers[name] for name in _OF_A_REFUSAL if name in refusal.headers}
        )
        if isinstance(refusal, web.HTTPUnauthorized):
            self._guard.end_session(request, response)  # A stale cookie would count as a guess each time.
        return response

    async def _page(self, request: web.Request) -> web.Response:
        wanted, reports, now = request.query, self._fleet.reports(), time.time()
        agent = {"health": self._fleet.health(), "signed_in": bool(self._guard.access().token), "now": now}
        if "rig" not in wanted:
            wall = await asyncio.to_thread(Wall, tuple(reports.values()), Choice.parse(wanted))
            return await asyncio.to_thread(_html, "wall.html", 200, wall=wall, **agent)
        if (report := reports.get(wanted["rig"])) is None:
            message = f"This agent watches no rig named “{wanted['rig']}”."
            return _html("message.html", 404, title="No such rig", message=message)
        trends_of = partial(trends, report, history=self._history, now=now)
        return await asyncio.to_thread(_html, "rig.html", 200, report=report, trends_of=trends_of, **agent)

    async def _sign_in(self, request: web.Request) -> web.Response:
        form = dict(parse_qsl((await request.read()).decode(errors="replace")))
        try:
            allowed = self._guard.is_token(request, form.get("token", ""))
        except web.HTTPTooManyRequests as refusal:
            return self.refuse(request, refusal, root="../")
        back = f"../?{request.rel_url.raw_query_string}{'' if allowed else '&refused'}"
        response = web.Response(status=303, headers={hdrs.LOCATION: back})
        if allowed:
            self._guard.start_session(request, response)
        return response

    async def _sign_out(self, request: web.Request) -> web.Response:
        response = web.Response(status=303, headers={hdrs.LOCATION: "../"})
        self._guard.end_session(request, response)
        return response

    async def _picture(self, request: web.Request) -> web.Response:
        if picture := await self._pictures.get(request.query):
            return web.Response(body=picture, content_type="image/jpeg")
        return web.Response(text=asset("no_picture.svg"), content_type="image/svg+xml")

    async def _asset(self, request: web.Request) -> web.Response:
        name = request.match_info["name"]
        if name not in _ASSETS:
            raise web.HTTPNotFound
        return web.Response(text=asset(name), content_type=_ASSETS[name])


def _html(template: str, status: int = 200, **values: Any) -> web.Response:
    response = web.Response(text=render(template, version=VERSION, **values), status=status)
    response.content_type = "text/html"
    response.enable_compression()
    return response
