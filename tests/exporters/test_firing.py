from dataclasses import replace

from rigwatch.exporters.firing import Alert, Changes
from tests.support.fleet import camera_status, rig_report

DARK, FINE = rig_report("a", "dark"), rig_report("a")


def ends(changes, *reports):
    """The ends of the alerts that each report brings, a second apart."""
    return [[alert.end for alert in changes.take({"a": each}, now)] for now, each in enumerate(reports, 1)]


def muted(report):
    return replace(report, muted=frozenset({"dark"}))


def test_nothing_is_said_while_a_fault_is_muted_and_its_end_is_said_afterwards():
    assert ends(Changes(), DARK, muted(DARK), muted(FINE), muted(FINE), FINE) == [[None], [], [], [], [3]]
    assert ends(Changes(), muted(DARK), muted(FINE), FINE) == [[], [], []]
    assert ends(Changes(), DARK, muted(FINE), muted(DARK), DARK, FINE) == [[None], [], [], [], [5]]


def test_for_alertmanager_a_mute_ends_an_alert():
    assert ends(Changes(resolve_muted=True), DARK, muted(DARK), DARK) == [[None], [2], [None]]


def test_new_labels_make_a_new_alert():
    assert ends(Changes(), DARK, replace(DARK, labels={"site": "hq"})) == [[None], [2, None]]


def test_an_alert_from_before_a_restart_waits_for_the_rigs_worker():
    changes = Changes([Alert("a", "a", "dark", 0)])
    assert ends(changes, replace(FINE, waiting=True), DARK, FINE) == [[], [], [3]]


def test_a_camera_that_no_worker_watches_alerts_without_an_incident():
    report = rig_report("a", cameras={"a": camera_status("down", reason="It crashed.")}, incidents=())
    assert Changes().take({"a": report}, 7) == [Alert("a", "a", "down", 7, None, "It crashed.")]
