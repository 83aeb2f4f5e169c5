"""The agent's HTTP server."""

import logging
import ssl
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler
from yarl import URL

from rigwatch.exporters.access import NO_TOKEN_SET, Access, Guard, is_loopback
from rigwatch.exporters.api import Api
from rigwatch.exporters.fleet import Fleet
from rigwatch.exporters.page.routes import StatusPage

__all__ = ["Access", "serve"]

_MAX_BODY_BYTES = 4096
_HEALTH_ROUTES = {"healthy", "ready"}
_OPEN_ROUTES = {"metrics", "asset", "sign_in"}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def _is_not_about_a_malformed_request(record: logging.LogRecord) -> bool:
    """aiohttp quotes such a request in its log, token and all."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))


log = logging.getLogger(__name__)
log.addFilter(_is_not_about_a_malformed_request)


@asynccontextmanager
async def serve(
    fleet: Fleet,
    host: str,
    port: int,
    access: Access | Callable[[], Access] = Access,
    tls: ssl.SSLContext | None = None,
) -> AsyncIterator[str]:
    """Serve the fleet, and give the URL at which. Raises OSError if the address cannot be bound."""
    guard = Guard(access if callable(access) else lambda: access)
    runner = web.AppRunner(_create_app(fleet, guard), access_log=None, logger=log, shutdown_timeout=0.5)
    await runner.setup()
    try:
        await web.TCPSite(runner, host, port, ssl_context=tls).start()
        guard.on_loopback = all(is_loopback(address[0]) for address in runner.addresses)
        if not guard.on_loopback and not guard.access().token:
            log.warning(NO_TOKEN_SET)
        bound_host, bound_port = runner.addresses[0][:2]
        yield str(URL.build(scheme="https" if tls else "http", host=bound_host, port=bound_port))
    finally:
        await runner.cleanup()


def _create_app(fleet: Fleet, guard: Guard) -> web.Application:
    api, page = Api(fleet, guard.access), StatusPage(fleet, guard)

    @web.middleware
    async def admit(request: web.Request, handler: Handler) -> web.StreamResponse:
        route = request.match_info.route.name
        if route not in _HEALTH_ROUTES:
            guard.check_origin(request)
            if route not in _OPEN_ROUTES:
                try:
                    guard.check_token(request)
                except web.HTTPError as refusal:
                    if route == "page":
                        return page.refuse(request, refusal)
                    raise
        return await handler(request)

    app = web.Application(middlewares=[admit], client_max_size=_MAX_BODY_BYTES)
    app.add_routes(
        [
            web.get("/metrics", api.metrics, name="metrics"),
            web.get("/-/healthy", api.healthy, name="healthy"),
            web.get("/-/ready", api.ready, name="ready"),
            web.post("/-/reload", api.reload),
            web.get("/api/v1/rigs", api.rigs),
            web.post("/api/v1/rigs/{rig:.+}/accept", api.accept),
            web.post("/api/v1/rigs/{rig:.+}/snooze", api.snooze),
            web.get("/api/v1/health.csv", api.shares),
            *page.routes(),
        ]
    )
    app.on_response_prepare.append(_add_headers)
    app.cleanup_ctx.append(page.keep_history)
    return app


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
