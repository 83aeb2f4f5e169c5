"""The result of `analyze`, for people."""

from collections.abc import Iterator, Sequence

from rigwatch.pipeline.catalog.measures import MEASURES
from rigwatch.pipeline.core.readings import Incident, RigStatus


def summary(status: RigStatus) -> str:
    count = len(status.incidents)
    verdict = f"{count} {'fault' if count == 1 else 'faults'}" if count else "no faults"
    blocks = [
        [f"{status.rig} ({status.kind}, {_clock(status.duration)}): {verdict}"],
        _columns([_incident_row(incident) for incident in status.incidents]),
        _columns(list(_measure_rows(status))),
        _columns(list(_stretch_rows(status))),
        [f"  {note}" for note in _notes(status)],
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def _incident_row(incident: Incident) -> list[str]:
    end = "the end" if incident.end is None else _clock(incident.end)
    return [incident.fault, incident.camera or "(rig)", f"{_clock(incident.start)} to {end}", incident.detail]


def _measure_rows(status: RigStatus) -> Iterator[list[str]]:
    cameras = status.cameras.values()
    columns = [camera.measures for camera in cameras] + ([status.measures] if status.measures else [])
    yield ["", *status.cameras, "(rig)" if status.measures else ""]
    yield ["size", *(f"{camera.width}x{camera.height}" for camera in cameras)]
    yield ["frames", *(str(camera.frames) for camera in cameras)]
    found = {name for column in columns for name in column}
    for name in [*(name for name in MEASURES if name in found), *sorted(found - MEASURES.keys())]:
        yield [
            name,
            *(f"{round(column[name], 4) + 0.0:.4g}" if name in column else "-" for column in columns),
        ]


def _stretch_rows(status: RigStatus) -> Iterator[list[str]]:
    for rank, stretches in status.stretches.items():
        for each in stretches:
            yield [rank, f"{_clock(each.start)} to {_clock(each.end)}", f"quality {each.quality:.2f}"]


def _notes(status: RigStatus) -> Iterator[str]:
    for name, camera in status.cameras.items():
        if camera.reason and not any(camera.faults.values()):
            yield f"{name}, at the end: {camera.reason}"
        yield from (f"{name}: {note}" for note in camera.notes)
    if status.reason:
        yield f"At the end: {status.reason}"
    yield from status.notes


def _columns(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(len(row[i]) for row in rows if i < len(row)) for i in range(max(map(len, rows), default=0))]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _clock(seconds: float) -> str:
    minutes, tenths = divmod(round(seconds * 10), 600)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{tenths / 10:04.1f}" if hours else f"{minutes}:{tenths / 10:04.1f}"
