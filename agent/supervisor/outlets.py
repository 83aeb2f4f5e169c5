"""Runs a sender for each receiver of the config. A reload leaves alone those that have not changed."""

import asyncio
import hashlib
import logging
import traceback
from collections.abc import Awaitable, Callable, Hashable
from functools import partial

from pydantic import SecretStr

from rigwatch.agent.config.types import Config
from rigwatch.agent.state.notified import pack_told, unpack_told
from rigwatch.agent.supervisor.supervisor import Supervisor
from rigwatch.exporters.alerts import send_alerts

_SECONDS_AFTER_A_CRASH = 30.0

log = logging.getLogger(__name__)

Sender = Callable[[], Awaitable[None]]


class Outlets:
    def __init__(self, supervisor: Supervisor, own_url: str, tasks: asyncio.TaskGroup) -> None:
        self._supervisor, self._own_url, self._tasks = supervisor, own_url, tasks
        self._told = supervisor.store.beside(".notified", unpack_told)
        self._running: dict[Hashable, asyncio.Task[None]] = {}

    def configure(self, config: Config) -> None:
        wanted = self._senders(config)
        for key in self._running.keys() - wanted.keys():
            self._running.pop(key).cancel()
        for key in wanted.keys() - self._running.keys():
            self._running[key] = self._tasks.create_task(_contained(wanted[key]))

    def close(self) -> None:
        while self._running:
            self._running.popitem()[1].cancel()

    def _senders(self, config: Config) -> dict[Hashable, Sender]:
        """Each under all that it depends on."""
        fleet, base_url = self._supervisor, config.external_url or self._own_url
        senders: dict[Hashable, Sender] = {}
        if config.alertmanagers or config.webhooks:
            alertmanagers, webhooks = _revealed(config.alertmanagers), _revealed(config.webhooks)
            senders[alertmanagers, webhooks, base_url] = partial(
                send_alerts, fleet, alertmanagers, webhooks, base_url
            )
        for url in _revealed(config.notify):
            options = url, base_url, config.notify_pictures, config.shard[0]
            senders[options] = partial(self._notify, *options)
        if config.mqtt:
            from rigwatch.exporters.mqtt.publisher import publish

            index, count = config.shard
            broker = config.mqtt.of_shard(index) if count > 1 else config.mqtt
            senders[broker, base_url] = partial(publish, fleet, broker, base_url)
        return senders

    async def _notify(self, url: str, base_url: str, pictures: bool, shard: int) -> None:
        from rigwatch.exporters.notify.sender import Notifier
        from rigwatch.exporters.notify.service import Service

        service = Service(url)
        name = f"{service.name} {shard} {hashlib.sha256(url.encode(errors='replace')).hexdigest()[:6]}"
        stored = await asyncio.to_thread(self._told.load, name)
        told = unpack_told(stored) if stored else []
        await Notifier(
            self._supervisor,
            service,
            base_url,
            pictures,
            told,
            lambda now: self._told.save(name, pack_told(now)),
        ).run()


def _revealed(urls: tuple[SecretStr, ...]) -> tuple[str, ...]:
    return tuple(url.get_secret_value() for url in urls)


async def _contained(send: Sender) -> None:
    """Whatever a sender trips over, the watching goes on."""
    while True:
        try:
            return await send()
        except Exception as error:
            while isinstance(error, ExceptionGroup):
                error = error.exceptions[0]
            # Its text may hold a receiver's URL.
            place = "".join(traceback.format_tb(error.__traceback__)).rstrip()
            log.error("A sender of alerts failed with %s, and starts again.\n%s", type(error).__name__, place)
        await asyncio.sleep(_SECONDS_AFTER_A_CRASH)
