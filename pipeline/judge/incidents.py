"""A rig's incidents, each with a picture from before and one from during the fault."""

from collections.abc import Callable
from dataclasses import asdict, replace

from rigwatch.pipeline.core.observation import Evidence, State
from rigwatch.pipeline.core.readings import Box, Incident

KEPT_INCIDENTS = 100  # Both bound the stored state.
KEPT_WITH_PICTURES = 10


class IncidentLog:
    """Past its limits it drops the oldest incident that has ended. An open one is always kept whole."""

    def __init__(self, photograph: Callable[[str | None], dict[str, bytes]], keep_all: bool = False) -> None:
        self._photograph = photograph
        self._keep_all = keep_all
        self._incidents: dict[int, Incident] = {}
        self._pictures: dict[int, dict[str, bytes]] = {}
        self.revision = 0

    def all(self) -> tuple[Incident, ...]:
        return tuple(self._incidents.values())

    def open(self) -> list[Incident]:
        return [incident for incident in self._incidents.values() if incident.end is None]

    def pictures(self, number: int) -> dict[str, bytes]:
        """JPEGs under `before` and `during`, as far as there are any."""
        return self._pictures.get(number, {})

    def begin(self, fault: str, camera: str | None, start: float, raised: float, evidence: Evidence) -> None:
        number = max(self._incidents, default=0) + 1
        self._incidents[number] = Incident(
            number, fault, camera, float(start), float(raised), None, evidence.detail, evidence.region
        )
        self._pictures[number] = self._photograph(camera)
        self.revision += 1
        ended = [each.number for each in self._incidents.values() if each.end is not None]
        for old in ended[: -(KEPT_INCIDENTS if self._keep_all else KEPT_WITH_PICTURES)]:
            self._pictures.pop(old, None)
        if not self._keep_all:
            for old in ended[:-KEPT_INCIDENTS]:
                del self._incidents[old]

    def resume(self, fault: str, camera: str | None) -> bool:
        """Open the last incident of this fault again, as it was. False if the log no longer has one."""
        for incident in reversed(self._incidents.values()):
            if (incident.fault, incident.camera) == (fault, camera):
                self._incidents[incident.number] = replace(incident, end=None)
                self._pictures[incident.number] = self.pictures(incident.number) or self._photograph(camera)
                self.revision += 1
                return True
        return False

    def finish(self, fault: str, camera: str | None, end: float) -> None:
        for incident in self.open():
            if (incident.fault, incident.camera) == (fault, camera):
                self._incidents[incident.number] = replace(incident, end=max(float(end), incident.raised))
                self.revision += 1

    def dump(self) -> list[State]:
        return [
            {
                **asdict(incident),
                "region": incident.region and [float(value) for value in incident.region],
                "pictures": self.pictures(number),
            }
            for number, incident in self._incidents.items()
        ]

    def restore(self, rows: list[State], elapsed: float) -> None:
        """Take back the incidents of a run whose timeline began `elapsed` seconds before this one."""
        for row in rows:
            self._pictures[row["number"]] = dict(row["pictures"])
            self._incidents[row["number"]] = Incident(
                row["number"],
                row["fault"],
                row["camera"],
                row["start"] - elapsed,
                row["raised"] - elapsed,
                None if row["end"] is None else row["end"] - elapsed,
                row["detail"],
                Box(*row["region"]) if row["region"] else None,
            )
