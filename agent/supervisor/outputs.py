"""The agent's outward side: the HTTP server and the alert senders, as the present config has them."""

import asyncio
import os
import ssl
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from rigwatch.agent.config.types import Config, Tls
from rigwatch.agent.supervisor.outlets import Outlets
from rigwatch.agent.supervisor.supervisor import Supervisor
from rigwatch.exporters.server import Access, serve
from rigwatch.pipeline.core.errors import InputError


class Outputs:
    def __init__(self, config: Config, tasks: asyncio.TaskGroup) -> None:
        self._config = config
        self._tasks = tasks
        self._tls = _load_certificate(config.tls) if config.tls else None
        self._outlets: Outlets | None = None

    def reconfigure(self, config: Config) -> None:
        """Take a new token, certificate and receivers. Raises InputError before anything has changed."""
        if config.tls and self._tls:
            _load_certificate(config.tls)
            _load_certificate(config.tls, self._tls)
        if self._outlets:
            self._outlets.configure(config)
        self._config = config

    @asynccontextmanager
    async def opened(self, fleet: Supervisor) -> AsyncIterator[str]:
        """Gives the URL that is served."""
        host, port = self._config.listen
        fleet.shard = self._config.shard
        async with AsyncExitStack() as stack:
            try:
                url = await stack.enter_async_context(serve(fleet, host, port, self._access, self._tls))
            except (OSError, UnicodeError) as error:
                raise InputError(f"cannot listen on {host}:{port}: {_why_not_bound(error)}") from None
            self._outlets = Outlets(fleet, url, self._tasks)
            stack.callback(self._close_outlets)
            self._outlets.configure(self._config)
            yield url

    def _close_outlets(self) -> None:
        if self._outlets:
            self._outlets.close()
        self._outlets = None

    def _access(self) -> Access:
        token = self._config.token
        return Access(token.get_secret_value() if token else None, self._config.external_url)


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
