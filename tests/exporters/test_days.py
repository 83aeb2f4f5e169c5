from dataclasses import replace
from datetime import datetime

from rigwatch.exporters.fleet import CameraHistory
from rigwatch.exporters.page.days import last_days
from rigwatch.pipeline.core.readings import Incident
from tests.support.fleet import rig_report


def at(day, hour):
    return int(datetime(2026, 1, day, hour).timestamp())


def test_thumbnails_and_incidents_fall_on_their_days_and_hours():
    incidents = (
        Incident(1, "dark", "a", at(13, 18), at(13, 18), at(14, 6), ""),
        Incident(2, "moved", "b", at(14, 1), at(14, 1), None, ""),
        Incident(3, "seam", None, at(15, 6), at(15, 6), None, ""),
    )
    history = {"a": CameraHistory(thumbnails=(at(12, 23), at(15, 4)))}
    days = last_days(
        replace(rig_report("a", incidents=incidents), started=0, history=history), "a", at(15, 12)
    )
    assert [day.date.day for day in days] == [15, 14, 13, 12]
    assert [[slot for slot, each in enumerate(day.thumbnails) if each] for day in days] == [[1], [], [], [7]]
    bars = [[day.axis.bar(each) for each in day.incidents] for day in days]
    assert bars == [[(250, 250)], [(0, 250)], [(750, 250)], []]
