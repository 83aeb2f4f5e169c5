"""Tells one service of the faults, with those that come together in one message."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Future
from contextlib import suppress
from http import HTTPStatus
from typing import TypeVar

from rigwatch.exporters.access import link_base
from rigwatch.exporters.delivery import MAX_BACKOFF_SECONDS, Failure, keep_trying
from rigwatch.exporters.firing import Alert, Changes, Key
from rigwatch.exporters.fleet import Fleet, Unavailable
from rigwatch.exporters.notify.message import Writer, gravest_first
from rigwatch.exporters.notify.picture import Row, side_by_side
from rigwatch.exporters.notify.service import Refusal, Service
from rigwatch.exporters.wording import subject_name

POLL_SECONDS = 1.0
QUIET_SECONDS = 5.0
"""How long a lone change waits for others."""
QUIET_IN_A_BURST_SECONDS = 15.0
"""Cameras that fail together are found out seconds apart, and reconnect further apart still."""
MAX_GATHERING_SECONDS = 60.0
MAX_PICTURES = 4
_PICTURE_SECONDS = 5.0
_SECONDS_BETWEEN_REPEATS = 300.0
"""Apprise does not say which of several recipients failed, so the others get the message again."""

log = logging.getLogger(__name__)

T = TypeVar("T")


class Notifier:
    def __init__(
        self,
        fleet: Fleet,
        service: Service,
        base_url: str,
        pictures: bool = False,
        told: Iterable[Alert] = (),
        remember: Callable[[Iterable[Alert]], None] = lambda told: None,
    ) -> None:
        """`told` are the faults that the service has heard of and not heard the end of."""
        self._fleet, self._service, self._remember = fleet, service, remember
        self._writer = Writer(link_base(base_url), service.as_text, service.room)
        self._pictures = pictures and service.takes_pictures
        self._told = {alert.key: alert for alert in told}
        self._changes = Changes(self._told.values())
        self._unsent: dict[Key, Alert] = {}
        self._changed = time.monotonic()

    async def run(self) -> None:
        """Until cancelled."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._deliver())
            while True:
                if changed := self._changes.take(self._fleet.reports(), time.time()):
                    self._unsent |= {alert.key: alert for alert in changed}
                    self._changed = time.monotonic()
                await asyncio.sleep(POLL_SECONDS)

    async def _deliver(self) -> None:
        while True:
            await self._gather()
            await keep_trying(self._send, self._service.name, POLL_SECONDS)

    async def _gather(self) -> None:
        while not self._news():
            await asyncio.sleep(POLL_SECONDS)
        deadline = time.monotonic() + MAX_GATHERING_SECONDS
        while time.monotonic() < deadline:
            quiet = QUIET_IN_A_BURST_SECONDS if self._news()[1:] else QUIET_SECONDS
            if time.monotonic() - self._changed >= quiet:
                return
            await asyncio.sleep(POLL_SECONDS)

    def _news(self) -> list[Alert]:
        """What is unsent, without a fault that came back before its end was told, or a removed camera's."""
        reports, news = self._fleet.reports(), []
        for key, alert in list(self._unsent.items()):
            report = reports.get(alert.rig)
            if report is None or (alert.end and alert.camera not in (None, *report.status.cameras)):
                del self._unsent[key]
                self._told.pop(key, None)
            elif key in self._told and not alert.end:
                del self._unsent[key]
            elif not report.mutes(alert.fault):
                news.append(alert)
            elif key not in self._told and alert.end:
                del self._unsent[key]
        return news

    async def _send(self) -> Failure | None:
        if not (news := self._news()):
            return None
        message = self._writer.write(news, time.time())
        picture = await self._picture(news) if self._pictures else None
        refusal = await _in_own_thread(lambda: self._service.send(message, picture))
        if picture and refusal and refusal.is_final:
            log.warning("%s refuses a picture (%s). Trying without.", self._service.name, refusal)
            refusal = await _in_own_thread(lambda: self._service.send(message))
        if refusal and not refusal.is_final:
            return Failure(str(refusal), self._pause_after(refusal))
        if refusal:
            log.error("A message is dropped: %s refuses it with %s.", self._service.name, refusal)
        self._settle(news, delivered=refusal is None)
        return None

    def _pause_after(self, refusal: Refusal) -> float:
        if self._service.recipients > 1:
            return _SECONDS_BETWEEN_REPEATS
        return MAX_BACKOFF_SECONDS if refusal.status == HTTPStatus.TOO_MANY_REQUESTS else 0.0

    def _settle(self, sent: Sequence[Alert], delivered: bool) -> None:
        for alert in sent:
            if self._unsent.get(alert.key) is alert:
                del self._unsent[alert.key]
            if alert.end:
                self._told.pop(alert.key, None)
            elif delivered:
                self._told[alert.key] = alert
        self._remember(self._told.values())

    async def _picture(self, news: Sequence[Alert]) -> bytes | None:
        """Of the faults that the service has not heard of. A message never fails for want of it."""
        new = [alert for alert in gravest_first(news) if alert.key not in self._told][:MAX_PICTURES]
        rows = [
            Row(pictures, subject_name(alert.rig, alert.camera), alert.fault, alert.incident.region)
            for alert, pictures in zip(new, await asyncio.gather(*map(self._fetch, new)), strict=True)
            if pictures and alert.incident
        ]
        with suppress(OSError, ValueError):
            return await _in_own_thread(lambda: side_by_side(rows)) if rows else None
        return None

    async def _fetch(self, alert: Alert) -> Mapping[str, bytes]:
        with suppress(Unavailable, TimeoutError):
            if alert.incident:
                call = self._fleet.incident_pictures(alert.rig, alert.incident.number)
                return await asyncio.wait_for(call, _PICTURE_SECONDS)
        return {}


async def _in_own_thread(call: Callable[[], T]) -> T:
    """A service that hangs must take none of the event loop's few threads, nor hold up the agent's exit."""
    outcome: Future[T] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="notify", daemon=True).start()
    return await asyncio.wrap_future(outcome)
