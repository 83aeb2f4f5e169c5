from dataclasses import replace

import pytest

from rigwatch.exporters.fleet import CameraHistory
from rigwatch.exporters.page.wall import PAGE_SIZE, Choice, Wall
from tests.support.fleet import camera_status, rig_report

REPORTS = [
    rig_report("gate 10"),
    rig_report("Gate 9", labels={"site": "Depot"}),
    rig_report("fog", cameras={"fog": camera_status(measurable=False)}),
    rig_report("soft", "blurred"),
    rig_report("robot", kind="stereo", cameras={"left": camera_status()}, faults={"no_depth": True}),
]


@pytest.mark.parametrize(
    ("wanted", "names"),
    [
        ({}, ["robot", "soft", "fog", "Gate 9", "gate 10"]),
        ({"q": "GATE site=depot"}, ["Gate 9"]),
        ({"q": "blur"}, ["soft"]),
        ({"q": "left"}, ["robot"]),
        ({"state": "unknown"}, ["fog"]),
        ({"kind": "stereo", "page": "²"}, ["robot"]),
        ({"kind": "stereo", "state": "healthy"}, []),
    ],
)
def test_the_wall_is_filtered_and_worst_first(wanted, names):
    assert [tile.report.status.rig for tile in Wall(REPORTS, Choice.parse(wanted)).tiles] == names


def test_pages_hold_every_rig_once_and_one_past_the_end_is_the_last():
    reports = [rig_report(f"gate {number}") for number in range(2 * PAGE_SIZE + 1)]
    assert [tile.report for page in (1, 2, 9) for tile in Wall(reports, Choice(page=page)).tiles] == reports


def names_on(reports, **wanted):
    return [tile.report.status.rig for tile in Wall(reports, Choice.parse(wanted)).tiles]


def test_the_wall_is_ordered_by_a_score_with_the_whole_rig_counted_and_the_unknown_last():
    def rig(name, quality, clarity, faulty, **changes):
        cameras = {name: camera_status(measures={"quality": quality, "clarity": clarity})}
        return replace(
            rig_report(name, cameras=cameras, **changes), history={name: CameraHistory(100, faulty)}
        )

    reports = [rig_report("gone", "down"), rig("old", 1.0, 0.3, 1), rig("fallen", 0.6, 0.5, 0)]
    reports.append(rig("stage", 0.9, 0.8, 30, measures={"quality": 0.4}))
    assert names_on(reports, order="clarity") == ["old", "fallen", "stage", "gone"]
    assert names_on(reports, order="quality") == ["stage", "fallen", "old", "gone"]
    assert names_on(reports, order="healthy") == ["stage", "old", "fallen", "gone"]


def test_muted_faults_come_after_those_that_alert_and_can_be_searched_for():
    night = replace(rig_report("office", "dark"), muted=frozenset({"dark"}))
    reports = [night, rig_report("soft", "blurred"), rig_report("fine")]
    reports.append(replace(rig_report("resting"), snoozed_until=1e12))
    assert names_on(reports) == ["soft", "office", "fine", "resting"]
    assert (names_on(reports, q="snoozed"), names_on(reports, q="muted")) == (["resting"], ["office"])
