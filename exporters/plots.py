"""Small line plots, as the numbers that a template turns into SVG."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from rigwatch.pipeline.catalog.measures import MEASURES
from rigwatch.pipeline.core.readings import Incident

WIDTH, HEIGHT = 1000, 100
_ORDER = {name: place for place, name in enumerate(MEASURES)}

Trace = Sequence[tuple[float, float]]
"""Times and values. NaN is a gap."""


class Axis(NamedTuple):
    start: float
    end: float

    def x(self, time: float) -> float:
        return round(WIDTH * min(max((time - self.start) / max(self.end - self.start, 1e-9), 0), 1), 1)

    def bar(self, incident: Incident) -> tuple[float, float]:
        """The left edge and the width of an incident, which is never too thin to see."""
        left = min(self.x(incident.start), WIDTH - 2)
        return left, max(2, round(self.x(self.end if incident.end is None else incident.end) - left, 1))

    def overlaps(self, incident: Incident) -> bool:
        return incident.end is None or incident.end > self.start


@dataclass(frozen=True)
class Plot:
    name: str
    meaning: str
    value: float | None
    low: float
    high: float
    path: str


def plots(traces: Mapping[str, Trace], values: Mapping[str, float], axis: Axis) -> list[Plot]:
    """One plot for each measure that has had a value, in the catalogue's order."""
    drawn = []
    for name in sorted(traces, key=lambda name: (_ORDER.get(name, len(_ORDER)), name)):
        if known := [value for _, value in traces[name] if math.isfinite(value)]:
            low, high = _limits(name, min(known), max(known))
            value = values[name] if math.isfinite(values.get(name, math.nan)) else None
            drawn.append(Plot(name, meaning(name), value, low, high, _path(traces[name], axis, low, high)))
    return drawn


def meaning(name: str) -> str:
    return MEASURES[name].meaning if name in MEASURES else "A full-reference metric."


def _limits(name: str, low: float, high: float) -> tuple[float, float]:
    """Wide enough that the jitter of a healthy camera looks flat."""
    if name in ("quality", "clarity"):
        return 0.0, 1.0
    least = max(1.0 if name.endswith("degrees") else 0.02, 0.2 * max(abs(low), abs(high)))
    margin = max(0.0, least - (high - low)) / 2
    bottom = low - margin if low < 0 or name.endswith("degrees") else max(low - margin, 0.0)
    return bottom, bottom + high - low + 2 * margin


def _path(trace: Trace, axis: Axis, low: float, high: float) -> str:
    def line(points: Iterable[tuple[float, float]]) -> str:
        corners = (f"{axis.x(t):g} {HEIGHT * (high - value) / (high - low):.0f}" for t, value in points)
        return f"M{' '.join(corners)}h0"  # h0 draws a lone point as a dot

    runs = groupby(trace, key=lambda point: math.isfinite(point[1]))
    return "".join(line(points) for known, points in runs if known)
