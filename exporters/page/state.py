"""One word for how a rig or a camera is doing."""

from collections.abc import Mapping
from dataclasses import dataclass

from rigwatch.pipeline.catalog.faults import FAULTS
from rigwatch.pipeline.core.readings import CameraStatus, Incident, RigStatus

STATES = {"critical": "Critical", "warning": "Warning", "unknown": "Not measured", "healthy": "Healthy"}
"""Worst first."""
_RANKS = {state: rank for rank, state in enumerate(STATES)}


@dataclass(frozen=True)
class Verdict:
    state: str
    reason: str | None = None

    @property
    def rank(self) -> int:
        return _RANKS[self.state]


def camera_verdict(camera: CameraStatus) -> Verdict:
    return _verdict(camera.faults, camera.up and camera.measurable, camera.reason)


def rig_verdict(status: RigStatus) -> Verdict:
    own = _verdict(status.faults, status.measurable is not False, status.reason)
    return min([*map(camera_verdict, status.cameras.values()), own], key=lambda verdict: verdict.rank)


def worst_first(status: RigStatus) -> list[str]:
    """The rig's cameras."""
    return sorted(status.cameras, key=lambda name: camera_verdict(status.cameras[name]).rank)


def open_incidents(status: RigStatus) -> list[Incident]:
    """The gravest first."""
    incidents = (incident for incident in status.incidents if incident.end is None)
    return sorted(incidents, key=lambda incident: _RANKS[FAULTS[incident.fault].severity])


def _verdict(faults: Mapping[str, bool], measured: bool, reason: str | None) -> Verdict:
    severities = [FAULTS[fault].severity for fault, raised in faults.items() if raised]
    if severities:
        return Verdict(min(severities, key=_RANKS.__getitem__), reason)
    return Verdict("healthy") if measured else Verdict("unknown", reason)
