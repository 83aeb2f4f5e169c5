"""The JSON that `analyze --json` prints and `/api/v1/rigs` serves."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from rigwatch.exporters.fleet import RigReport
from rigwatch.pipeline.core.readings import CameraStatus, Incident, RigStatus, Sample

SCHEMA = 1
Json = dict[str, Any]


def document(rigs: Iterable[Json]) -> Json:
    return {"schema": SCHEMA, "rigs": list(rigs)}


def rig_json(status: RigStatus) -> Json:
    shape: Json = {
        "rig": status.rig,
        "kind": status.kind,
        "duration": _seconds(status.duration),
        "measures": numbers(status.measures),
        "cameras": {name: _camera_json(camera) for name, camera in status.cameras.items()},
        "incidents": [incident_json(incident) for incident in status.incidents],
        "faults": raised(status.faults),
        "measurable": status.measurable,
        "reason": status.reason,
        "notes": list(status.notes),
    }
    if status.pairs:
        shape["pairs"] = [{"pair": list(pair), "measures": numbers(m)} for pair, m in status.pairs.items()]
    if status.stretches:
        shape["stretches"] = {
            rank: [numbers({"start": s.start, "end": s.end, "quality": s.quality}) for s in stretches]
            for rank, stretches in status.stretches.items()
        }
    return shape


def live_rig_json(report: RigReport) -> Json:
    """`rig_json`, with what only a running agent knows."""
    shape = rig_json(report.status)
    for name, camera in shape["cameras"].items():
        share = report.healthy_share(name)
        camera["healthy_share"] = None if share is None else round(share, 6)
    return shape | {
        "started": _seconds(report.started),
        "labels": dict(report.labels),
        "rate": report.rate,
        "overloaded": report.overloaded,
        "snoozed_until": report.snoozed_until and _seconds(report.snoozed_until),
        "muted": sorted(report.muted),
    }


def sample_json(rig: str, sample: Sample) -> Json:
    """One line of `analyze --frames`."""
    line: Json = {"t": round(float(sample.time), 6), "rig": rig, "camera": sample.camera}
    if sample.pair:
        line["pair"] = list(sample.pair)
    return line | {"measures": numbers(sample.measures), "smoothed": numbers(sample.smoothed)}


def incident_json(incident: Incident) -> Json:
    return {
        "number": incident.number,
        "fault": incident.fault,
        "camera": incident.camera,
        "start": _seconds(incident.start),
        "raised": _seconds(incident.raised),
        "end": None if incident.end is None else _seconds(incident.end),
        "detail": incident.detail,
        "region": numbers(incident.region._asdict()) if incident.region else None,
    }


def numbers(values: Mapping[str, float]) -> dict[str, float]:
    """Plain floats. NaN and infinity are left out, as JSON has no word for them."""
    return {name: round(float(value), 6) for name, value in values.items() if math.isfinite(value)}


def raised(faults: Mapping[str, bool]) -> list[str]:
    return [fault for fault, is_raised in faults.items() if is_raised]


def _camera_json(camera: CameraStatus) -> Json:
    return {
        "frames": camera.frames,
        "width": camera.width,
        "height": camera.height,
        "measures": numbers(camera.measures),
        "up": bool(camera.up),
        "faults": raised(camera.faults),
        "measurable": bool(camera.measurable),
        "reason": camera.reason,
        "notes": list(camera.notes),
    }


def _seconds(time: float) -> float:
    return round(float(time), 3)
