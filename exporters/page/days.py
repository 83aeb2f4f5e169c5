"""A camera's last days: a row of thumbnails for each, with its incidents beneath, by the agent's clock."""

from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta

from rigwatch.exporters.fleet import HISTORY_DAYS, THUMBNAIL_HOURS, CameraHistory, RigReport
from rigwatch.exporters.plots import Axis
from rigwatch.pipeline.core.readings import Incident

HOURS = range(0, 24, THUMBNAIL_HOURS)


@dataclass(frozen=True)
class Day:
    date: date
    axis: Axis
    """From midnight to midnight, on the rig's timeline."""
    thumbnails: list[datetime | None]
    """When each was taken, for each of `HOURS`."""
    incidents: list[Incident]


def last_days(report: RigReport, camera: str, now: float) -> list[Day]:
    """Today first, and back to the earliest day of which anything is known."""
    taken = [datetime.fromtimestamp(each) for each in report.history.get(camera, CameraHistory()).thumbnails]
    thumbnails = {(each.date(), each.hour // THUMBNAIL_HOURS): each for each in taken}
    incidents = [
        replace(each, end=now - report.started) if each.end is None else each
        for each in report.status.incidents
        if each.camera in (camera, None)
    ]
    days = []
    for days_ago in range(HISTORY_DAYS):
        day = date.fromtimestamp(now) - timedelta(days_ago)
        midnights = (datetime.combine(each, time()) for each in (day, day + timedelta(1)))
        axis = Axis(*(each.timestamp() - report.started for each in midnights))
        within = [each for each in incidents if each.start < axis.end and axis.overlaps(each)]
        days.append(Day(day, axis, [thumbnails.get((day, slot)) for slot in range(len(HOURS))], within))
    while days and not (any(days[-1].thumbnails) or days[-1].incidents):
        days.pop()
    return days
