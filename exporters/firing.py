"""Which faults are alerts now, and which have fired or resolved since the last look."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from rigwatch.exporters.fleet import RigReport
from rigwatch.exporters.wording import encodable
from rigwatch.pipeline.core.readings import Incident

Key = tuple[str, str | None, str]
"""A rig, a camera or None for the whole rig, and a fault."""


@dataclass(frozen=True)
class Alert:
    rig: str
    camera: str | None
    fault: str
    start: float
    end: float | None = None
    detail: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)
    """The user's own."""
    incident: Incident | None = None

    @property
    def key(self) -> Key:
        return self.rig, self.camera, self.fault


class Changes:
    """While a fault is muted nothing is said of it. What has changed meanwhile is said afterwards."""

    def __init__(self, firing: Iterable[Alert] = (), resolve_muted: bool = False) -> None:
        """With `resolve_muted`, an alert ends when it is muted, as one of the Prometheus rules does."""
        self.firing = {alert.key: alert for alert in firing}
        self._resolve_muted = resolve_muted

    def take(self, reports: Mapping[str, RigReport], now: float) -> list[Alert]:
        """The alerts that have resolved, then those that have fired. New labels make a new alert."""
        raised = {alert.key: alert for report in reports.values() for alert in _raised(report, now)}
        resolved = []
        for key, alert in list(self.firing.items()):
            report, present = reports.get(alert.rig), raised.get(key)
            muted = report is not None and report.mutes(alert.fault)
            if report and report.waiting and not present:
                continue
            if present and present.labels == alert.labels and not (muted and self._resolve_muted):
                self.firing[key] = replace(present, start=alert.start)
            elif muted and not self._resolve_muted:
                self.firing[key] = replace(alert, end=alert.end or now)
            else:
                resolved.append(replace(self.firing.pop(key), end=alert.end or now))
        fired = [
            alert
            for key, alert in raised.items()
            if key not in self.firing and not reports[alert.rig].mutes(alert.fault)
        ]
        self.firing |= {alert.key: alert for alert in fired}
        return resolved + fired


def _raised(report: RigReport, now: float) -> Iterator[Alert]:
    rig, labels = report.status.rig, report.labels
    # A camera that no worker watches is down, with nobody to open an incident. One that is open wins.
    for name, camera in report.status.cameras.items():
        if camera.faults.get("down"):
            yield Alert(rig, name, "down", now, None, encodable(camera.reason or ""), labels)
    for each in report.status.incidents:
        if each.end is None:
            start = report.started + each.raised
            yield Alert(rig, each.camera, each.fault, start, None, encodable(each.detail), labels, each)
