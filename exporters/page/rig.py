"""What a rig's page shows of each camera, and of the rig as a whole."""

from collections.abc import Mapping
from dataclasses import dataclass

from rigwatch.exporters.fleet import RigReport
from rigwatch.exporters.history import History
from rigwatch.exporters.plots import Axis, Plot, plots
from rigwatch.pipeline.core.readings import Incident

_SHORTEST_AXIS_SECONDS = 60.0


@dataclass(frozen=True)
class Trends:
    axis: Axis
    plots: list[Plot]
    incidents: list[Incident]


def trends(report: RigReport, camera: str | None, history: History, now: float) -> Trends:
    """The recent plots of a camera, or with None of the rig, on the rig's timeline."""
    status = report.status
    values: Mapping[str, float] = status.measures if camera is None else status.cameras[camera].measures
    traces = history.traces(status.rig, camera)
    for name, value in values.items():
        traces.setdefault(name, []).append((now, value))
    traces = {name: [(time - report.started, value) for time, value in each] for name, each in traces.items()}
    end = now - report.started
    axis = Axis(min([end - _SHORTEST_AXIS_SECONDS, *(trace[0][0] for trace in traces.values())]), end)
    incidents = [each for each in status.incidents if camera in (None, each.camera) and axis.overlaps(each)]
    return Trends(axis, plots(traces, values, axis), incidents)
