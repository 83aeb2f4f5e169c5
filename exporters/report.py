"""The report of `analyze --report`: one HTML file that needs no other."""

import math
from base64 import b64encode
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version

from rigwatch.exporters.page.rendering import asset, render
from rigwatch.exporters.plots import Axis, Plot, Trace, plots
from rigwatch.pipeline.core.readings import RigStatus, Sample

MAX_BUCKETS = 400
_FIRST_BUCKET_SECONDS = 0.25
_GAP_SECONDS = 5.0

_Point = tuple[float, float]
"""A value and its time, in that order so that points compare by value."""


class _Outline:
    """The lowest and highest value in each stretch of time, so that a short dip shows in a long recording."""

    def __init__(self) -> None:
        self._seconds = _FIRST_BUCKET_SECONDS
        self._buckets: dict[int, tuple[_Point, _Point]] = {}

    def add(self, time: float, value: float) -> None:
        self._put((value, time))
        while len(self._buckets) > MAX_BUCKETS:
            points, self._buckets = self._points(), {}
            self._seconds *= 2
            for point in points:
                self._put(point)

    def trace(self) -> Trace:
        trace: list[tuple[float, float]] = []
        for value, time in self._points():
            if trace and time - trace[-1][0] > _GAP_SECONDS + 2 * self._seconds:
                trace.append((time, math.nan))
            trace.append((time, value))
        return trace

    def _put(self, point: _Point) -> None:
        index = int(point[1] / self._seconds)
        low, high = self._buckets.get(index, (point, point))
        self._buckets[index] = min(low, point), max(high, point)

    def _points(self) -> list[_Point]:
        return sorted(
            {point for ends in self._buckets.values() for point in ends}, key=lambda point: point[::-1]
        )


class Recording:
    """The course of a rig's smoothed measures, in memory that does not grow with its length."""

    def __init__(self) -> None:
        self._outlines: dict[str | None, dict[str, _Outline]] = defaultdict(lambda: defaultdict(_Outline))

    def add(self, sample: Sample) -> None:
        if sample.pair is None:
            for name, raw in sample.measures.items():
                if math.isfinite(value := sample.smoothed.get(name, raw)):
                    self._outlines[sample.camera][name].add(sample.time, value)

    def traces(self, camera: str | None) -> dict[str, Trace]:
        return {name: outline.trace() for name, outline in self._outlines[camera].items()}


@dataclass(frozen=True)
class RigResult:
    status: RigStatus
    """With medians for measures."""
    recording: Recording
    incident_pictures: Callable[[int], Mapping[str, bytes]]
    illustration: bytes | None = None
    pictures: Mapping[str, bytes | None] = field(default_factory=dict)
    """A JPEG of each camera's view."""

    @property
    def axis(self) -> Axis:
        return Axis(0.0, self.status.duration)

    def plots(self, camera: str | None) -> list[Plot]:
        medians = self.status.measures if camera is None else self.status.cameras[camera].measures
        return plots(self.recording.traces(camera), medians, self.axis)


def render_report(rigs: Sequence[RigResult]) -> str:
    return render(
        "report.html", rigs=rigs, style=asset("style.css"), embed=_embed, version=version("rigwatch")
    )


def _embed(jpeg: bytes) -> str:
    return "data:image/jpeg;base64," + b64encode(jpeg).decode()
