"""The agent's outward side: the HTTP server and the alert senders, as the present config has them."""

import asyncio
import os
import ssl
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from rigwatch.agent.config.types import Config, Tls
from rigwatch.exporters.alerts import send_alerts
from rigwatch.exporters.fleet import Fleet
from rigwatch.exporters.server import Access, serve
from rigwatch.pipeline.errors import InputError


class Frontage:
    def __init__(self, config: Config, tasks: asyncio.TaskGroup) -> None:
        self._config = config
        self._tasks = tasks
        self._tls = _load_certificate(config.tls) if config.tls else None
        self._receivers_changed = asyncio.Event()

    def reconfigure(self, config: Config) -> None:
        """Take a new token, certificate and receivers. Raises InputError before anything has changed."""
        if config.tls and self._tls:
            _load_certificate(config.tls)
            _load_certificate(config.tls, self._tls)
        if _receivers(config) != _receivers(self._config):
            self._receivers_changed.set()
        self._config = config

    @asynccontextmanager
    async def opened(self, fleet: Fleet) -> AsyncIterator[str]:
        """Gives the URL that is served."""
        host, port = self._config.listen
        async with AsyncExitStack() as stack:
            try:
                url = await stack.enter_async_context(serve(fleet, host, port, self._access, self._tls))
            except (OSError, UnicodeError) as error:
                raise InputError(f"cannot listen on {host}:{port}: {_why_not_bound(error)}") from None
            stack.callback(self._tasks.create_task(self._send_alerts(fleet, url)).cancel)
            yield url

    def _access(self) -> Access:
        token = self._config.token
        return Access(token.get_secret_value() if token else None, self._config.external_url)

    async def _send_alerts(self, fleet: Fleet, url: str) -> None:
        while True:
            self._receivers_changed.clear()
            alertmanagers, webhooks, external_url = _receivers(self._config)
            sender = self._tasks.create_task(
                send_alerts(
                    fleet, alertmanagers=alertmanagers, webhooks=webhooks, base_url=external_url or url
                )
            )
            try:
                await self._receivers_changed.wait()
            finally:
                sender.cancel()


def _receivers(config: Config) -> tuple[list[str], list[str], str | None]:
    alertmanagers = [each.get_secret_value() for each in config.alertmanagers]
    return alertmanagers, [each.get_secret_value() for each in config.webhooks], config.external_url


def _why_not_bound(error: OSError | UnicodeError) -> str:
    if isinstance(error, OSError) and error.errno and error.errno > 0:
        return os.strerror(error.errno).lower()
    return "this machine has no such address"


def _load_certificate(tls: Tls, context: ssl.SSLContext | None = None) -> ssl.SSLContext:
    context = context or ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        # The empty password keeps OpenSSL from asking for one at the terminal.
        context.load_cert_chain(tls.cert, tls.key, password="")
    except ssl.SSLError:
        raise InputError(
            f"{tls.cert} and {tls.key} are not a PEM certificate and its unencrypted key"
        ) from None
    except OSError as error:
        raise InputError(f"cannot read {tls.cert} or {tls.key}: {error.strerror}") from None
    return context
