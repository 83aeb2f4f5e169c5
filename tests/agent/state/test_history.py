from dataclasses import replace
from datetime import datetime

import pytest

from rigwatch.agent.state import history as history_module
from rigwatch.agent.state.archive import Snapshot, pack
from rigwatch.agent.state.history import RigHistory
from rigwatch.agent.state.store import StateStore, file_name
from rigwatch.exporters.fleet import CameraHistory
from tests.support.fleet import camera_status, rig_report

HOUR, DAY = 3600, 86400
START = datetime(2026, 1, 5).timestamp()


def test_the_share_counts_faults_but_not_scheduled_ones_or_time_that_nobody_watched():
    history, dark = RigHistory(), rig_report("a", "dark")
    for report, seconds in (
        (rig_report("a"), 50),
        (rig_report("a", "down"), 10),
        (rig_report("a", faults={"seam": True}), 5),
        (replace(dark, snoozed_until=1e12), 5),
        (replace(dark, muted=frozenset({"dark"})), 30),
        (rig_report("a", cameras={"a": camera_status(up=False)}), 1000),
    ):
        history.count(report, seconds, START)
    assert history.summaries() == {"a": CameraHistory(100, 20)}
    assert history.summaries()["a"].healthy_share == 0.8


def test_only_a_week_is_kept_and_it_survives_packing():
    history = RigHistory()
    for now in range(int(START), int(START + 10 * DAY), HOUR):
        history.count(rig_report("a", *["dark"] * (now < START + 4 * DAY)), HOUR, now)
        if history.lacks_thumbnail("a", now):
            history.add_thumbnail("a", now, b"%d" % now)
    history.snoozed_until = 12.5
    restored = RigHistory.unpack(history.pack("a"))
    restored.count(rig_report("a"), 0, now)
    [summary] = restored.summaries().values()
    assert (restored.summaries(), restored.snoozed_until) == (history.summaries(), 12.5)
    assert (summary.watched_seconds, summary.faulty_seconds, len(summary.thumbnails)) == (7 * DAY, DAY, 56)
    assert all(restored.thumbnail("a", taken) == b"%d" % taken for taken in summary.thumbnails)


def test_a_clock_that_is_behind_for_a_while_loses_nothing():
    history = RigHistory()
    for now in (START, 0, START):
        history.count(rig_report("a"), 10, now)
    assert history.summaries()["a"].watched_seconds == 20


@pytest.mark.parametrize(
    ("state", "is_set_aside"),
    [({"version": 1, "cameras": 5}, True), ({"version": history_module.VERSION + 1}, False)],
)
def test_a_history_that_cannot_be_read_is_kept_apart_from_the_baseline(tmp_path, state, is_set_aside):
    path = tmp_path / file_name("a", ".history")
    path.write_bytes(pack(Snapshot("a", 0, state)))
    store = StateStore(tmp_path)
    assert store.beside(".history", RigHistory.unpack).load("a") is None
    assert [each.name for each in tmp_path.iterdir()] == [path.name + ".damaged" * is_set_aside]
    assert store.errors == 1
