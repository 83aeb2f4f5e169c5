"""Alerts for those without Prometheus rules: straight to Alertmanager, or to a webhook."""

import asyncio
import logging
import random
import socket
import time
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import aiohttp
from yarl import URL

from rigwatch.exporters.access import Access
from rigwatch.exporters.fleet import Fleet, RigReport
from rigwatch.exporters.shape import SCHEMA
from rigwatch.exporters.wording import alert_name, encodable, query, subject_name, timestamp
from rigwatch.pipeline.catalog.faults import FAULTS
from rigwatch.pipeline.readings import Incident

POLL_SECONDS = 1.0
RESEND_SECONDS = 60.0
VALID_SECONDS = 4 * RESEND_SECONDS
"""How long Alertmanager keeps an alert firing without hearing of it again."""
MAX_BACKOFF_SECONDS = 30.0
MAX_WAITING = 10_000
MAX_BATCH = 100
_TIMEOUT = aiohttp.ClientTimeout(total=10)
_MALFORMED = (400, 413, 422)

log = logging.getLogger(__name__)

Identity = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Alert:
    labels: dict[str, str]
    annotations: dict[str, str]
    start: float
    end: float | None = None

    def as_json(self, assumed_end: float | None = None) -> dict[str, Any]:
        end = self.end or assumed_end
        return {
            "labels": self.labels,
            "annotations": self.annotations,
            "startsAt": timestamp(self.start),
            "endsAt": None if end is None else timestamp(max(end, self.start)),
            "generatorURL": self.annotations["rig_url"],
        }


class _Receiver(Protocol):
    url: URL
    kind: str

    def note(self, changed: Sequence[Alert], firing: Iterable[Alert]) -> None:
        """Take the alerts that have just fired or resolved, and all that are firing."""

    def message(self, batch: Sequence[Alert]) -> Any: ...

    @property
    def waiting(self) -> deque[Alert]: ...


class _Alertmanager:
    """Needs to hear of a firing alert again and again, or takes it for resolved."""

    kind = "Alertmanager"

    def __init__(self, url: str) -> None:
        given = URL(url)
        path = given.path.rstrip("/").removesuffix("/api/v2/alerts") + "/api/v2/alerts"
        self.url = given.with_path(path).with_query(given.query)
        self.waiting: deque[Alert] = deque(maxlen=MAX_WAITING)
        self._resent = time.monotonic()

    def note(self, changed: Sequence[Alert], firing: Iterable[Alert]) -> None:
        if not self.waiting and time.monotonic() - self._resent >= RESEND_SECONDS:
            self._resent = time.monotonic()
            self.waiting.extend(alert for alert in firing if alert not in changed)
        self.waiting.extend(changed)

    def message(self, batch: Sequence[Alert]) -> Any:
        return [alert.as_json(assumed_end=time.time() + VALID_SECONDS) for alert in batch]


class _Webhook:
    """Hears of each change once, in order."""

    kind = "webhook"

    def __init__(self, url: str) -> None:
        self.url = URL(url)
        self.waiting: deque[Alert] = deque(maxlen=MAX_WAITING)

    def note(self, changed: Sequence[Alert], firing: Iterable[Alert]) -> None:
        self.waiting.extend(changed)

    def message(self, batch: Sequence[Alert]) -> Any:
        alerts = [{"status": "resolved" if alert.end else "firing"} | alert.as_json() for alert in batch]
        return {"schema": SCHEMA, "text": "\n".join(map(_chat_line, batch)), "alerts": alerts}


async def send_alerts(
    fleet: Fleet, alertmanagers: Iterable[str] = (), webhooks: Iterable[str] = (), base_url: str = ""
) -> None:
    """Tell every receiver of each fault, until cancelled. A slow or dead one holds up no other."""
    receivers: list[_Receiver] = [*map(_Alertmanager, alertmanagers), *map(_Webhook, webhooks)]
    if not receivers:
        return
    base_url = _reachable(Access(external_url=base_url).base_url)
    async with aiohttp.ClientSession(timeout=_TIMEOUT) as session, asyncio.TaskGroup() as tasks:
        for receiver in receivers:
            tasks.create_task(_deliver(session, receiver))
        firing: dict[Identity, Alert] = {}
        while True:
            before, firing = firing, _firing_alerts(fleet.reports(), base_url)
            changed = [replace(alert, end=time.time()) for key, alert in before.items() if key not in firing]
            changed += [alert for key, alert in firing.items() if key not in before]
            for receiver in receivers:
                receiver.note(changed, firing.values())
            await asyncio.sleep(POLL_SECONDS)


def _reachable(url: str) -> str:
    """An agent that listens on every address is linked to by its machine's name."""
    return str(URL(url).with_host(socket.gethostname())) if URL(url).host in ("0.0.0.0", "::") else url


def _firing_alerts(reports: Mapping[str, RigReport], base_url: str) -> dict[Identity, Alert]:
    alerts = (
        _alert(report, incident, base_url)
        for report in reports.values()
        for incident in report.status.incidents
        if incident.end is None
    )
    return {tuple(sorted(alert.labels.items())): alert for alert in alerts}


def _alert(report: RigReport, incident: Incident, base_url: str) -> Alert:
    """Labelled as the shipped rules label it, so that one Alertmanager config serves both."""
    fault, rig = FAULTS[incident.fault], report.status.rig
    labels = {**report.labels, "rig": rig, "camera": incident.camera, "fault": fault.name}
    labels |= {"alertname": alert_name(fault.name), "severity": fault.severity}
    annotations = {
        "summary": f"{subject_name(rig, incident.camera)}: {fault.summary}",
        "description": encodable(incident.detail),
        "runbook": fault.remedy,
        "rig_url": f"{base_url}/{query(rig=rig)}",
    }
    given = {name: value for name, value in labels.items() if value}
    return Alert(given, annotations, report.started + incident.raised)


def _chat_line(alert: Alert) -> str:
    notes = alert.annotations
    firing = f"{notes['summary']}. {notes['description']} {notes['rig_url']}"
    line = f"Resolved: {notes['summary']}." if alert.end else firing
    # Chat services read these three as markup.
    return line.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


async def _deliver(session: aiohttp.ClientSession, receiver: _Receiver) -> None:
    # The rest of the URL may be a secret.
    name = f"the {receiver.kind} at {receiver.url.host_port_subcomponent}"
    while True:
        batch = [receiver.waiting.popleft() for _ in range(min(len(receiver.waiting), MAX_BATCH))]
        if not batch:
            await asyncio.sleep(POLL_SECONDS / 4)
            continue
        backoff = POLL_SECONDS
        while failure := await _post(session, receiver, batch, name):
            if backoff == POLL_SECONDS:
                log.warning("Cannot send alerts to %s (%s). Retrying until it works.", name, failure)
            await asyncio.sleep(backoff * random.uniform(0.5, 1))
            backoff = min(2 * backoff, MAX_BACKOFF_SECONDS)
        if backoff > POLL_SECONDS:
            log.info("Alerts reach %s again.", name)


async def _post(
    session: aiohttp.ClientSession, receiver: _Receiver, batch: Sequence[Alert], name: str
) -> str | None:
    """Gives the reason for trying again, if there is one. The text of an error may hold the URL."""
    try:
        async with session.post(
            receiver.url, json=receiver.message(batch), allow_redirects=False
        ) as response:
            status = response.status
    except (aiohttp.ClientError, OSError, ValueError) as error:
        return type(error).__name__
    if status in _MALFORMED:
        log.error("%d alerts are dropped: %s refuses them with status %d.", len(batch), name, status)
    return None if 200 <= status < 300 or status in _MALFORMED else f"status {status}"
