import pytest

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
