"""The series that `/metrics` holds besides one gauge for each measure."""

from dataclasses import dataclass
from typing import Literal

PREFIX = "rigwatch_"
PAIR_PREFIX = "rigwatch_pair_"


@dataclass(frozen=True)
class Series:
    name: str
    labels: tuple[str, ...]
    meaning: str

    @property
    def type(self) -> Literal["counter", "gauge"]:
        return "counter" if self.name.endswith("_total") else "gauge"


def _table(*rows: tuple[str, tuple[str, ...], str]) -> dict[str, Series]:
    return {name: Series(PREFIX + name, labels, meaning) for name, labels, meaning in rows}


_CAMERA = ("rig", "camera")

# fmt: off
RIG_SERIES = _table(
    ("camera_up", _CAMERA, "1 while pictures are being decoded."),
    ("fault", (*_CAMERA, "fault"), "1 while the fault is raised. Present for every fault that applies."),
    ("measurable", _CAMERA, "0 while the picture cannot be judged."),
    ("reference_score", (*_CAMERA, "metric"), "A full-reference metric against the reference stream."),
    ("frames_decoded_total", _CAMERA, "Frames decoded."),
    ("frames_analyzed_total", _CAMERA, "Frames that reached the analysis."),
    ("frames_skipped_total", _CAMERA, "Frames dropped because the analysis was behind."),
    ("reconnects_total", _CAMERA, "Times that the stream was opened again."),
    ("lag_seconds", _CAMERA, "Time from a frame's arrival to the end of its analysis."),
    ("camera_info", (*_CAMERA, "codec", "resolution"), "Always 1, while the camera is up."),
    ("rig_info", ("rig", "kind"), "Always 1."),
    ("snoozed", ("rig",), "1 while the rig is snoozed. The shipped rules then raise none of its alerts."),
    ("muted", ("rig", "fault"), "Present, as 1, while the rig's schedule mutes the fault."),
    ("overloaded", ("rig",), "1 while the rig is measured less often than configured, for want of CPU."),
    ("analysis_rate_hertz", ("rig",), "Costly measurements a second. Absent for `all`, `keyframes`, `auto`."),
    ("keyframes_only", ("rig",), "1 while only keyframes are decoded."),
)

AGENT_SERIES = _table(
    ("build_info", ("version", "external_url"), "Always 1. Links in alerts start with `external_url`."),
    ("ready", (), "1 while the workers are running."),
    ("shards", ("index",), "Over how many shards the fleet is split. Absent without `--shard`."),
    ("workers", (), "Worker processes."),
    ("worker_restarts_total", (), "Workers replaced because they died or were stuck."),
    ("worker_cpu_seconds_total", (), "CPU time of all workers."),
    ("worker_resident_memory_bytes", (), "Resident memory of all workers."),
    ("state_errors_total", (), "Times that stored state could not be read or written."),
    ("config_last_reload_successful", (), "0 if the last reload was refused."),
    ("config_last_reload_success_timestamp_seconds", (), "When the config in use was loaded."),
)
# fmt: on
