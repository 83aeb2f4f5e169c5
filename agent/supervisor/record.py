"""What is published of one rig while workers come and go."""

import time
from dataclasses import replace

from rigwatch.agent.config.types import RigConfig
from rigwatch.agent.live.cameras import cameras_of
from rigwatch.agent.live.messages import Reported
from rigwatch.exporters.fleet import RigReport, StreamHealth
from rigwatch.pipeline.core.readings import CameraStatus, Incident, RigStatus

HELD_SECONDS = 10.0
"""How long the last readings stand in during a change of worker."""
DOWN_AFTER_UNWATCHED_SECONDS = 30.0


class RigRecord:
    """Keeps the counters growing, and bridges a short change of worker so that no alert flickers."""

    def __init__(self, config: RigConfig, now: float) -> None:
        self.report = _first_report(config)
        self._earlier: dict[str, StreamHealth] = {}
        self._incidents: tuple[Incident, ...] = ()
        self._gap: tuple[float, str] | None = now, "Waiting for a worker."
        self._awaited: set[str] = set()
        self._unsure_since: float | None = now
        """From when on no worker has said of every camera whether it is up or down."""
        self._declared_down = False

    def relabel(self, config: RigConfig) -> None:
        self.report = replace(self.report, labels=config.labels)

    def reconfigure(self, config: RigConfig) -> None:
        first = _first_report(config)
        if first.status.cameras.keys() != self.report.status.cameras.keys():
            self.report, self._awaited = first, set()
            self._earlier = {name: each for name, each in self._earlier.items() if name in first.streams}
        self.relabel(config)

    def interrupt(self, now: float, reason: str) -> None:
        """No worker has the rig, for this reason."""
        self._earlier = dict(self.report.streams)
        self._gap = self._gap[0] if self._gap else now, reason
        self._unsure_since = now if self._unsure_since is None else self._unsure_since
        cameras = self.report.status.cameras
        self._awaited |= {name for name, camera in cameras.items() if camera.up or camera.faults.get("down")}

    def update(self, event: Reported, now: float) -> None:
        status = event.report.status
        if event.with_incidents:
            self._incidents = status.incidents
        undecided = {name for name, c in status.cameras.items() if not (c.up or c.faults.get("down", True))}
        held = self._gap is not None and now - self._gap[0] < HELD_SECONDS
        if undecided and (self._declared_down or (held and undecided & self._awaited)):
            return
        self._gap, self._awaited, self._declared_down = None, set(), False
        self._unsure_since = self._unsure_since if undecided else None
        self.report = replace(
            event.report,
            status=replace(status, incidents=self._incidents),
            labels=self.report.labels,
            streams={
                name: _after(self._earlier.get(name), each) for name, each in event.report.streams.items()
            },
        )

    def age(self, now: float) -> None:
        """Withdraw readings that nobody keeps fresh. In the end an unwatched camera counts as down."""
        if self._gap is None:
            return
        began, reason = self._gap
        status = self.report.status
        if now - began < HELD_SECONDS and any(camera.up for camera in status.cameras.values()):
            return
        unsure_for = 0.0 if self._unsure_since is None else now - self._unsure_since
        self._declared_down = unsure_for >= DOWN_AFTER_UNWATCHED_SECONDS
        raised = {"down": True} if self._declared_down else {}
        cameras = {
            name: CameraStatus(
                reason=reason, faults={f: raised.get(f, on) for f, on in camera.faults.items()}
            )
            for name, camera in status.cameras.items()
        }
        measurable = None if status.measurable is None else False
        self.report = replace(
            self.report,
            status=replace(status, cameras=cameras, measures={}, pairs={}, measurable=measurable),
            streams={name: replace(each, lag_seconds=None) for name, each in self.report.streams.items()},
        )


def _first_report(config: RigConfig) -> RigReport:
    kind = config.kind or "camera"
    names = [name for source in config.sources for name in cameras_of(kind, len(config.sources), source)]
    faults = {"down": False} if config.settings.fault("down").enabled else {}
    cameras = {name: CameraStatus(reason="Waiting for a worker.", faults=faults) for name in names}
    streams = dict.fromkeys(names, StreamHealth())
    status = RigStatus(config.name, kind, 0.0, cameras)
    return RigReport(status, time.time(), config.labels, streams, config.settings.rate, waiting=True)


def _after(earlier: StreamHealth | None, present: StreamHealth) -> StreamHealth:
    if earlier is None:
        return present
    return replace(
        present,
        decoded=earlier.decoded + present.decoded,
        analyzed=earlier.analyzed + present.analyzed,
        skipped=earlier.skipped + present.skipped,
        reconnects=earlier.reconnects + present.reconnects,
    )
