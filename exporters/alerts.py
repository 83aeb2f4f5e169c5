"""Alerts for those without Prometheus rules: straight to Alertmanager, or to a webhook."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import aiohttp
from aiohttp import hdrs

from rigwatch.exporters.access import link_base
from rigwatch.exporters.delivery import Failure, keep_trying
from rigwatch.exporters.firing import Alert, Changes
from rigwatch.exporters.fleet import Fleet
from rigwatch.exporters.posting import exact_url, proxy_for, retry_after
from rigwatch.exporters.shape import SCHEMA
from rigwatch.exporters.wording import alert_name, query, subject_name, timestamp
from rigwatch.pipeline.catalog.faults import FAULTS

POLL_SECONDS = 1.0
RESEND_SECONDS = 60.0
VALID_SECONDS = 4 * RESEND_SECONDS
"""How long Alertmanager keeps an alert firing without hearing of it again."""
RESEND_RESOLVED_SECONDS = 300.0
MAX_WAITING = 10_000
MAX_BATCH = 100
_TIMEOUT = aiohttp.ClientTimeout(total=10)
_MALFORMED = (400, 413, 422)

log = logging.getLogger(__name__)


class _Webhook:
    """Hears of each change once, in order."""

    kind = "webhook"
    advice = " If it is a chat service, list it under `notify`."

    def __init__(self, url: str, base_url: str) -> None:
        self.url = exact_url(url)
        self.waiting: deque[Alert] = deque(maxlen=MAX_WAITING)
        self._base_url = base_url

    @property
    def name(self) -> str:
        """The rest of the URL may be a secret."""
        return f"the {self.kind} at {self.url.host_port_subcomponent}"

    def note(self, changed: Sequence[Alert], firing: Iterable[Alert]) -> None:
        """Take the alerts that have just fired or resolved, and all that are firing."""
        self.waiting.extend(changed)

    def message(self, batch: Sequence[Alert]) -> Any:
        alerts = [
            {"status": "resolved" if alert.end else "firing"} | _as_json(alert, self._base_url, alert.end)
            for alert in batch
        ]
        return {"schema": SCHEMA, "text": "\n".join(map(_chat_line, alerts)), "alerts": alerts}


class _Alertmanager(_Webhook):
    """Keeps no alert across a restart, so it is told again of those that fire or have lately resolved."""

    kind = "Alertmanager"
    advice = ""

    def __init__(self, url: str, base_url: str) -> None:
        address, mark, rest = url.partition("#")[0].partition("?")
        route = address.rstrip("/").removesuffix("/api/v2/alerts") + "/api/v2/alerts"
        super().__init__(route + mark + rest, base_url)
        self._resent = time.monotonic()
        self._resolved: dict[frozenset[tuple[str, str]], Alert] = {}

    def note(self, changed: Sequence[Alert], firing: Iterable[Alert]) -> None:
        self._resolved |= {frozenset(_labels(alert).items()): alert for alert in changed}
        oldest = time.time() - RESEND_RESOLVED_SECONDS
        self._resolved = {key: each for key, each in self._resolved.items() if each.end and each.end > oldest}
        if not self.waiting and time.monotonic() - self._resent >= RESEND_SECONDS:
            self._resent = time.monotonic()
            self.waiting.extend([*self._resolved.values(), *firing])
        else:
            self.waiting.extend(changed)

    def message(self, batch: Sequence[Alert]) -> Any:
        return [_as_json(alert, self._base_url, alert.end or time.time() + VALID_SECONDS) for alert in batch]


async def send_alerts(
    fleet: Fleet, alertmanagers: Iterable[str] = (), webhooks: Iterable[str] = (), base_url: str = ""
) -> None:
    """Tell every receiver of each fault, until cancelled. A slow or dead one holds up no other."""
    base_url = link_base(base_url)
    groups: list[tuple[Changes, list[_Webhook]]] = [
        (Changes(resolve_muted=True), [_Alertmanager(url, base_url) for url in alertmanagers]),
        (Changes(), [_Webhook(url, base_url) for url in webhooks]),
    ]
    groups = [(changes, receivers) for changes, receivers in groups if receivers]
    async with aiohttp.ClientSession(timeout=_TIMEOUT) as session, asyncio.TaskGroup() as tasks:
        for _, receivers in groups:
            for receiver in receivers:
                tasks.create_task(_deliver(session, receiver))
        while groups:
            for changes, receivers in groups:
                changed = changes.take(fleet.reports(), time.time())
                for receiver in receivers:
                    receiver.note(changed, changes.firing.values())
            await asyncio.sleep(POLL_SECONDS)


def _labels(alert: Alert) -> dict[str, str]:
    """As the shipped rules label it, so that one Alertmanager config serves both."""
    labels = {**alert.labels, "rig": alert.rig, "camera": alert.camera, "fault": alert.fault}
    labels |= {"alertname": alert_name(alert.fault), "severity": FAULTS[alert.fault].severity}
    return {name: value for name, value in labels.items() if value}


def _as_json(alert: Alert, base_url: str, end: float | None) -> dict[str, Any]:
    fault, link = FAULTS[alert.fault], f"{base_url}/{query(rig=alert.rig)}"
    return {
        "labels": _labels(alert),
        "annotations": {
            "summary": f"{subject_name(alert.rig, alert.camera)}: {fault.summary}",
            "description": alert.detail,
            "runbook": fault.remedy,
            "rig_url": link,
        },
        "startsAt": timestamp(alert.start),
        "endsAt": None if end is None else timestamp(max(end, alert.start)),
        "generatorURL": link,
    }


def _chat_line(alert: Mapping[str, Any]) -> str:
    notes = alert["annotations"]
    firing = f"{notes['summary']}. {notes['description']} {notes['rig_url']}"
    line = f"Resolved: {notes['summary']}." if alert["endsAt"] else firing
    # Chat services read these three as markup.
    return line.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


async def _deliver(session: aiohttp.ClientSession, receiver: _Webhook) -> None:
    while True:
        if batch := [receiver.waiting.popleft() for _ in range(min(len(receiver.waiting), MAX_BATCH))]:
            await keep_trying(partial(_post, session, receiver, batch), receiver.name, POLL_SECONDS)
        else:
            await asyncio.sleep(POLL_SECONDS / 4)


async def _post(session: aiohttp.ClientSession, receiver: _Webhook, batch: Sequence[Alert]) -> Failure | None:
    try:
        async with session.post(
            receiver.url, json=receiver.message(batch), allow_redirects=False, proxy=proxy_for(receiver.url)
        ) as response:
            status, wait = response.status, retry_after(response.headers.get(hdrs.RETRY_AFTER, ""))
    except (aiohttp.ClientError, OSError, ValueError) as error:
        return Failure(type(error).__name__)  # Its text may hold the URL.
    if status in _MALFORMED and not wait:
        refusal = f"{receiver.name} refuses them with status {status}.{receiver.advice}"
        log.error("%d alerts are dropped: %s", len(batch), refusal)
        return None
    return None if 200 <= status < 300 else Failure(f"status {status}", wait)
