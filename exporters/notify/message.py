"""One message for any number of alerts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from rigwatch.exporters.firing import Alert
from rigwatch.exporters.wording import counted, length_of_time, natural_order, query, subject_name
from rigwatch.pipeline.catalog.faults import FAULTS

LATE_SECONDS = 120.0
"""A message says when a fault was raised, if that was longer ago than this."""
_NAMES_LISTED = (50, 20, 8, 3, 1)
"""For each fault. The first that lets the message fit is taken."""
_ORDER = {name: (fault.severity != "critical", place) for place, (name, fault) in enumerate(FAULTS.items())}

Tone = Literal["failure", "warning", "success", "info"]


@dataclass(frozen=True)
class Message:
    title: str
    body: str
    tone: Tone


@dataclass(frozen=True)
class Writer:
    base_url: str
    as_text: Callable[[str], str]
    """Makes a name harmless in the service's markup."""
    room: int
    """In characters, with the title."""

    def write(self, alerts: Sequence[Alert], now: float) -> Message:
        groups = _grouped(alerts)
        first = groups[0][0]
        critical = FAULTS[first.fault].severity == "critical"
        tone: Tone = "success" if first.end else "failure" if critical else "warning"
        title, link = self._title(groups), self._link(groups)
        for names, remedies in [*((count, True) for count in _NAMES_LISTED), (3, False), (1, False)]:
            parts = (self._part(group, now, names, remedies, headed=len(groups) > 1) for group in groups)
            body = "\n\n".join([*parts, link])
            if len(title) + len(body) <= self.room:
                return Message(title, body, tone)
        return Message(title, link, tone)

    def _title(self, groups: Sequence[Sequence[Alert]]) -> str:
        if len(groups) == 1:
            return self._heading(groups[0])
        firing = sum(len(group) for group in groups if not group[0].end)
        resolved = sum(map(len, groups)) - firing
        if not firing:
            return f"Resolved: {counted(resolved, 'camera fault')}"
        return counted(firing, "camera fault") + (f", and {resolved:,} resolved" if resolved else "")

    def _heading(self, group: Sequence[Alert]) -> str:
        first = group[0]
        who = counted(len(group), "camera" if first.camera else "rig") if group[1:] else self._name(first)
        return f"{'Resolved: ' if first.end else ''}{who}: {FAULTS[first.fault].summary}"

    def _part(self, group: Sequence[Alert], now: float, names: int, remedy: bool, headed: bool) -> str:
        first = group[0]
        lines = [self._heading(group)] if headed else []
        if group[1:]:
            more = f" and {len(group) - names:,} more" if group[names:] else ""
            lines.append(", ".join(map(self._name, group[:names])) + more)
        start, end = min(alert.start for alert in group), max(alert.end or 0 for alert in group)
        if not end and first.detail and all(alert.detail == first.detail for alert in group):
            lines.append(self.as_text(first.detail))
        if end:
            ago = f", and ended {length_of_time(now - end)} ago" if now - end > LATE_SECONDS else ""
            lines.append(f"It lasted {length_of_time(end - start)}{ago}.")
        elif now - start > LATE_SECONDS:
            lines.append(f"It began {length_of_time(now - start)} ago.")
        if remedy and not end:
            lines.append(f"What to do: {FAULTS[first.fault].remedy}")
        return "\n".join(lines)

    def _name(self, alert: Alert) -> str:
        return self.as_text(subject_name(alert.rig, alert.camera))

    def _link(self, groups: Sequence[Sequence[Alert]]) -> str:
        """To the rig's page, or for several rigs to the wall, which starts with those in trouble."""
        rigs = {alert.rig for group in groups for alert in group}
        page = query(rig=rigs.pop()) if len(rigs) == 1 else ""
        # Chat services read the first two as markup, and leave a final point out of a link.
        return f"{self.base_url}/{page.replace('_', '%5F').replace('~', '%7E').replace('.', '%2E')}"


def gravest_first(alerts: Sequence[Alert]) -> list[Alert]:
    return [alert for group in _grouped(alerts) for alert in group]


def _grouped(alerts: Sequence[Alert]) -> list[list[Alert]]:
    """By fault: those that stand before those that are over, and the critical first."""
    groups: dict[tuple[bool, tuple[bool, int]], list[Alert]] = {}
    for alert in sorted(alerts, key=lambda alert: natural_order(subject_name(alert.rig, alert.camera))):
        groups.setdefault((alert.end is not None, _ORDER[alert.fault]), []).append(alert)
    return [groups[key] for key in sorted(groups)]
