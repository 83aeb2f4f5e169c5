"""A Prometheus collector. It builds every series anew from a snapshot, so none outlives its cause."""

import math
from collections.abc import Iterable, Mapping
from importlib.metadata import version

from prometheus_client import Metric, ProcessCollector
from prometheus_client.registry import Collector
from prometheus_client.samples import Sample

from rigwatch.exporters.fleet import AgentHealth, RigReport, StreamHealth
from rigwatch.exporters.series import AGENT_SERIES, PAIR_PREFIX, PREFIX, RIG_SERIES
from rigwatch.pipeline.catalog.measures import MEASURES
from rigwatch.pipeline.core.readings import CameraStatus

VERSION = version("rigwatch")
_SERIES = RIG_SERIES | AGENT_SERIES
_PROCESS = ProcessCollector(registry=None)

Labels = dict[str, str]


class _Families:
    def __init__(self) -> None:
        self.by_name: dict[str, Metric] = {}

    def add(self, key: str, labels: Labels, value: float | None) -> None:
        series = _SERIES[key]
        self._add(series.name, series.meaning, series.type, labels, value)

    def add_measures(self, labels: Labels, measures: Mapping[str, float], prefix: str = PREFIX) -> None:
        for name, value in measures.items():
            if measure := MEASURES.get(name):
                self._add(prefix + measure.series, measure.meaning, "gauge", labels, value)
            elif prefix == PREFIX:
                self.add("reference_score", labels | {"metric": name.removeprefix("reference_")}, value)

    def add_faults(self, labels: Labels, faults: Mapping[str, bool]) -> None:
        for fault, raised in faults.items():
            self.add("fault", labels | {"fault": fault}, raised)

    def _add(self, name: str, meaning: str, type_: str, labels: Labels, value: float | None) -> None:
        if value is None or not math.isfinite(value):
            return
        if name not in self.by_name:
            self.by_name[name] = Metric(name.removesuffix("_total"), meaning, type_)
        self.by_name[name].samples.append(Sample(name, labels, float(value)))


class SnapshotCollector(Collector):
    def __init__(self, reports: Iterable[RigReport], health: AgentHealth, external_url: str = "") -> None:
        self._reports = tuple(reports)
        self._health = health
        self._external_url = external_url

    def collect(self) -> Iterable[Metric]:
        families = _Families()
        families.add("build_info", {"version": VERSION, "external_url": self._external_url}, 1)
        _add_agent(families, self._health)
        for report in self._reports:
            _add_rig(families, report)
        return [*families.by_name.values(), *_PROCESS.collect()]


def _add_agent(families: _Families, health: AgentHealth) -> None:
    families.add("ready", {}, health.ready)
    index, shards = health.shard
    families.add("shards", {"index": str(index)}, shards if shards > 1 else None)
    families.add("workers", {}, health.workers)
    families.add("worker_restarts_total", {}, health.worker_restarts)
    families.add("worker_cpu_seconds_total", {}, health.worker_cpu_seconds)
    families.add("worker_resident_memory_bytes", {}, health.worker_memory_bytes)
    families.add("state_errors_total", {}, health.state_errors)
    families.add("config_last_reload_successful", {}, health.reload_error is None)
    families.add("config_last_reload_success_timestamp_seconds", {}, health.loaded)


def _add_rig(families: _Families, report: RigReport) -> None:
    status = report.status
    rig = {**report.labels, "rig": status.rig}
    families.add("rig_info", rig | {"kind": status.kind}, 1)
    families.add("snoozed", rig, report.snoozed_until is not None)
    for fault in sorted(report.muted):
        families.add("muted", rig | {"fault": fault}, 1)
    families.add("overloaded", rig, report.overloaded)
    families.add("keyframes_only", rig, report.rate == "keyframes")
    families.add("analysis_rate_hertz", rig, None if isinstance(report.rate, str) else report.rate)
    whole = rig | {"camera": ""}
    families.add_faults(whole, status.faults)
    if any(camera.up for camera in status.cameras.values()):
        families.add("measurable", whole, status.measurable)
        families.add_measures(whole, status.measures)
    for pair, measures in status.pairs.items():
        if all(status.cameras[name].up for name in pair if name in status.cameras):
            families.add_measures(rig | {"pair": "/".join(pair)}, measures, PAIR_PREFIX)
    for name, camera in status.cameras.items():
        stream = report.streams.get(name) or StreamHealth()
        _add_camera(families, rig | {"camera": name}, camera, stream)


def _add_camera(families: _Families, labels: Labels, camera: CameraStatus, stream: StreamHealth) -> None:
    families.add("camera_up", labels, camera.up)
    families.add_faults(labels, camera.faults)
    families.add("frames_decoded_total", labels, stream.decoded)
    families.add("frames_analyzed_total", labels, stream.analyzed)
    families.add("frames_skipped_total", labels, stream.skipped)
    families.add("reconnects_total", labels, stream.reconnects)
    if camera.up:
        about = {"codec": stream.codec or "", "resolution": f"{camera.width}x{camera.height}"}
        families.add("camera_info", labels | about, 1)
        families.add("lag_seconds", labels, stream.lag_seconds)
        families.add("measurable", labels, camera.measurable)
        families.add_measures(labels, camera.measures)
