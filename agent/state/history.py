"""What the supervisor remembers of a rig: its snooze, and each camera's last days."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Self

import numpy as np

from rigwatch.agent.state.archive import Snapshot, pack
from rigwatch.agent.state.store import read_versioned
from rigwatch.exporters.fleet import HISTORY_DAYS, THUMBNAIL_HOURS, CameraHistory, RigReport
from rigwatch.exporters.shape import raised

VERSION = 1
_HOUR = 3600
_HOURS = HISTORY_DAYS * 24
_MAX_THUMBNAILS = _HOURS // THUMBNAIL_HOURS


@dataclass
class _Camera:
    hours: dict[int, tuple[float, float]] = field(default_factory=dict)
    """By hour since 1970: the seconds in which it was watched, and those of them with a fault."""
    thumbnails: dict[int, bytes] = field(default_factory=dict)
    """By Unix time, in the order taken."""
    summary: CameraHistory = field(default_factory=CameraHistory)

    def add(self, hour: int, watched: float, faulty: float) -> None:
        before, total = self.hours.get(hour, (0.0, 0.0)), self.summary
        self.hours[hour] = before[0] + watched, before[1] + faulty
        self.summary = CameraHistory(
            total.watched_seconds + watched, total.faulty_seconds + faulty, total.thumbnails
        )

    def sum_up(self, hour: int) -> None:
        """What lies ahead is kept but not counted, as a clock can be behind for a while after a boot."""
        self.hours = {each: row for each, row in sorted(self.hours.items())[-_HOURS:] if each > hour - _HOURS}
        recent = [each for each in self.thumbnails if each // _HOUR > hour - _HOURS][-_MAX_THUMBNAILS:]
        self.thumbnails = {each: self.thumbnails[each] for each in recent}
        past = [row for each, row in self.hours.items() if each <= hour]
        self.summary = CameraHistory(sum(row[0] for row in past), sum(row[1] for row in past), tuple(recent))


class RigHistory:
    def __init__(self) -> None:
        self.snoozed_until = 0.0
        self._cameras: dict[str, _Camera] = {}
        self._hour: int | None = None

    def summaries(self) -> dict[str, CameraHistory]:
        return {name: camera.summary for name, camera in self._cameras.items()}

    def move_to(self, now: float) -> None:
        """Let the week end with this hour."""
        if (hour := int(now // _HOUR)) != self._hour:
            self._hour = hour
            for camera in self._cameras.values():
                camera.sum_up(hour)
            self._cameras = {name: each for name, each in self._cameras.items() if each.hours}

    def count(self, report: RigReport, seconds: float, now: float) -> None:
        """Count the report as true for these seconds. A fault that a schedule mutes is expected then."""
        self.move_to(now)
        status, hour = report.status, int(now // _HOUR)
        for name, present in status.cameras.items():
            faults = {*raised(present.faults), *raised(status.faults)}
            if present.up or faults:
                faulty = seconds if faults - report.muted else 0.0
                self._cameras.setdefault(name, _Camera()).add(hour, seconds, faulty)

    def lacks_thumbnail(self, name: str, now: float) -> bool:
        taken = self._cameras[name].summary.thumbnails if name in self._cameras else ()
        return not taken or _slot(taken[-1]) != _slot(now)

    def add_thumbnail(self, name: str, now: float, jpeg: bytes) -> None:
        camera = self._cameras.setdefault(name, _Camera())
        camera.thumbnails[int(now)] = jpeg
        camera.sum_up(int(now // _HOUR))

    def thumbnail(self, name: str, taken: int) -> bytes | None:
        return self._cameras[name].thumbnails.get(taken) if name in self._cameras else None

    def pack(self, rig: str) -> bytes:
        cameras = {
            name: {
                "hours": np.array([(hour, *row) for hour, row in camera.hours.items()], float),
                "taken": list(camera.thumbnails),
                "sizes": [len(jpeg) for jpeg in camera.thumbnails.values()],
                "thumbnails": b"".join(camera.thumbnails.values()),
            }
            for name, camera in self._cameras.items()
        }
        state = {"version": VERSION, "snoozed_until": self.snoozed_until, "cameras": cameras}
        return pack(Snapshot(rig, 0.0, state))

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        """Raises NewerState or DamagedState."""
        history = cls()
        with read_versioned(data, VERSION) as state:
            history.snoozed_until = float(state["snoozed_until"])
            for name, camera in state["cameras"].items():
                hours = {
                    int(hour): (float(watched), float(faulty)) for hour, watched, faulty in camera["hours"]
                }
                jpegs = _pieces(bytes(camera["thumbnails"]), camera["sizes"])
                history._cameras[name] = _Camera(
                    hours, dict(zip(map(int, camera["taken"]), jpegs, strict=True))
                )
        return history


def _pieces(data: bytes, sizes: Iterable[int]) -> list[bytes]:
    return [data[start:end] for start, end in pairwise(accumulate(sizes, initial=0))]


def _slot(unix_time: float) -> tuple[int, ...]:
    local = time.localtime(unix_time)
    return local.tm_year, local.tm_yday, local.tm_hour // THUMBNAIL_HOURS
