"""The last minutes of every measure, for the status page's plots. Prometheus keeps the rest."""

import math
from array import array
from collections.abc import Iterator, Mapping

from rigwatch.exporters.fleet import RigReport
from rigwatch.pipeline.core.readings import RigStatus

STEP_SECONDS = 4.0
STEPS = 300

_Key = tuple[str | None, str]
"""A camera, or None for the rig, and a measure."""


class History:
    """Rings of four bytes a value, which all turn together."""

    def __init__(self) -> None:
        self._times = array("d", [math.nan]) * STEPS
        self._rigs: dict[str, dict[_Key, array[float]]] = {}
        self._next = 0

    def record(self, reports: Mapping[str, RigReport], now: float) -> None:
        self._times[self._next] = now
        self._rigs = {name: self._rigs.get(name, {}) for name in reports}
        for name, report in reports.items():
            rings, values = self._rigs[name], dict(_values(report.status))
            for key in values.keys() - rings.keys():
                rings[key] = array("f", [math.nan]) * STEPS
            for key, ring in rings.items():
                ring[self._next] = values.get(key, math.nan)
        self._next = (self._next + 1) % STEPS

    def traces(self, rig: str, camera: str | None) -> dict[str, list[tuple[float, float]]]:
        """For each measure its Unix times and values, oldest first, with NaN where it had none."""
        slots = [(self._next + step) % STEPS for step in range(STEPS)]
        slots = [slot for slot in slots if not math.isnan(self._times[slot])]
        return {
            measure: [(self._times[slot], ring[slot]) for slot in slots]
            for (subject, measure), ring in self._rigs.get(rig, {}).copy().items()  # pages render in threads
            if subject == camera
        }


def _values(status: RigStatus) -> Iterator[tuple[_Key, float]]:
    for measure, value in status.measures.items():
        yield (None, measure), value
    for name, camera in status.cameras.items():
        for measure, value in camera.measures.items():
            yield (name, measure), value
