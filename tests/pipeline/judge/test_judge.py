from itertools import groupby

import pytest

from rigwatch.pipeline.catalog.faults import FAULTS, HIDES
from rigwatch.pipeline.core.observation import Evidence
from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.judge.incidents import KEPT_INCIDENTS, KEPT_WITH_PICTURES, IncidentLog
from rigwatch.pipeline.judge.judge import Judge


def judged(levels, seconds=40, rate=2, **settings):
    """The incidents that come of `levels`: a function of time for each fault, or each (camera, fault)."""
    log = IncidentLog(lambda camera: {})
    judge = Judge(Settings(**settings), log)
    for step in range(seconds * rate):
        for key, level in levels.items():
            camera, fault = key if isinstance(key, tuple) else ("a", key)
            judge.hear(camera, "test", step / rate, {fault: Evidence(level(step / rate), "So it is.")})
    return log.all()


def during(start, end, level=2.0):
    return lambda time: level * (start <= time < end)


@pytest.mark.parametrize("rate", [1, 2, 30])
def test_a_fault_is_raised_after_its_hold_and_ends(rate):
    [incident] = judged({"blurred": during(10, 20)}, rate=rate)
    assert (incident.start, incident.raised, incident.detail) == (10, 15, "So it is.")
    assert 20 <= incident.end <= 21


def in_turn(on, off, start=10, end=1e9):
    return lambda time: 2.0 * (start <= time < end and (time - start) % (on + off) < on)


@pytest.mark.parametrize("level", [in_turn(4, 2, end=28), in_turn(2, 8), in_turn(4, 20)])
def test_what_neither_lasts_nor_takes_much_of_the_time_raises_nothing(level):
    assert not judged({"noisy": level}, 300)


@pytest.mark.parametrize("rate", [1, 2, 30])
@pytest.mark.parametrize(("on", "off"), [(4, 2), (2, 2), (3, 3), (4, 6)])
def test_a_fault_that_never_holds_is_one_incident_by_its_share_of_the_time(on, off, rate):
    [incident] = judged({"noisy": in_turn(on, off, end=130)}, 160, rate)
    assert incident.start == pytest.approx(10, abs=1)
    assert incident.raised <= 45
    assert incident.end == pytest.approx(130 - off, abs=1.5)
    assert incident.detail.startswith("So it is. It comes and goes: ")


@pytest.mark.parametrize("settings", [{"hold_seconds": 20}, {"faults": {"noisy": {"hold_seconds": 20}}}])
@pytest.mark.parametrize("on", [4, 15])
def test_a_longer_hold_lets_shorter_spells_pass_however_many(settings, on):
    assert not judged({"noisy": in_turn(on, 3)}, 600, **settings)


def test_a_cause_that_comes_and_goes_hides_its_side_effect():
    incidents = judged({"moved": in_turn(3, 3), "obstructed": in_turn(3, 3)}, 120)
    assert [each.fault for each in incidents] == ["obstructed"]


@pytest.mark.parametrize("interval", [1, 10, 60, 3600])
@pytest.mark.parametrize("strays", [(5, 7), (5, 8), (5, 7, 10, 12)])
def test_stray_readings_of_a_sparse_stream_raise_nothing(interval, strays):
    log = IncidentLog(lambda camera: {})
    judge = Judge(Settings(), log)
    for step in range(20):
        judge.hear("a", "test", step * interval, {"noisy": Evidence(2.0 * (step in strays))})
    assert not log.all()


def test_a_return_continues_the_incident_which_then_stays_open_through_the_pauses():
    log = IncidentLog(lambda camera: {})
    judge, level, firing = Judge(Settings(), log), in_turn(7, 12, end=150), []
    for time in (step / 2 for step in range(400)):
        judge.hear("a", "test", time, {"noisy": Evidence(level(time))})
        firing.append(bool(log.open()))
        assert firing[-1] == bool(judge.raised("a"))
    [incident] = log.all()
    assert (incident.number, incident.start, incident.raised, incident.end) == (1, 10, 15, 150.5)
    assert [state for state, _ in groupby(firing)] == [False, True, False, True, False]


def test_a_late_return_is_a_new_incident_that_clears_as_fast_as_the_first():
    first, second = judged({"noisy": in_turn(7, 70)}, 101)
    assert (first.start, second.start, second.end) == (10, 87, 94.5)


def test_an_outage_that_returns_continues_its_incident():
    log = IncidentLog(lambda camera: {})
    judge = Judge(Settings(), log)
    judge.declare_down("a", 0, 16, "Gone.")
    for time in range(20, 30):
        judge.hear("a", "common", time, {"down": Evidence(0.0)})
    assert not log.open()
    judge.declare_down("a", 30, 46, "Gone.")
    assert [(each.number, each.start, each.end) for each in log.all()] == [(1, 0, None)]


def test_a_raised_fault_does_not_flap():
    [incident] = judged({"blurred": lambda time: 1.1 if time < 10 else 0.8 * (time % 8 < 5)})
    assert incident.end is None


def test_sensitivity_and_hold_are_set_by_fault():
    [incident] = judged(
        {"blurred": during(10, 30, 0.6), "noisy": during(10, 30, 0.6)},
        faults={"blurred": {"sensitivity": 2, "hold_seconds": 12}},
    )
    assert (incident.fault, incident.raised) == ("blurred", 22)


@pytest.mark.parametrize(
    ("cause", "effect"), [("obstructed", "moved"), ("dark", "color_shift"), ("corrupt", "obstructed")]
)
def test_a_cause_hides_its_side_effect_even_when_turned_off(cause, effect):
    levels = {effect: during(10, 25), cause: during(11, 25)}
    assert [incident.fault for incident in judged(levels)] == [cause]
    assert not judged(levels, faults={cause: False})


def test_a_fault_that_outlasts_the_cause_that_hid_it_is_raised():
    incidents = judged({"obstructed": during(5, 15), "moved": during(5, 40)})
    assert [(each.fault, round(each.raised)) for each in incidents] == [("obstructed", 10), ("moved", 20)]


def test_a_cause_hides_nothing_on_another_camera_but_what_compares_them():
    levels = {key: during(5, 40) for key in [("a", "dark"), ("b", "blurred"), (None, "no_depth")]}
    assert {(each.camera, each.fault) for each in judged(levels)} == {("a", "dark"), ("b", "blurred")}


def test_no_two_faults_hide_each_other():
    assert not [(a, b) for a in FAULTS for b in HIDES[a] if a in HIDES[b]]


def test_the_log_is_bounded_and_keeps_what_is_open():
    log = IncidentLog(lambda camera: {"during": b"jpeg"})
    log.begin("moved", "a", 0, 5, Evidence(1))
    for second in range(300):
        log.begin("blurred", "a", second, second, Evidence(1))
        log.finish("blurred", "a", second + 0.5)
    assert len(log.all()) <= KEPT_INCIDENTS + 2
    assert sum(bool(log.pictures(each.number)) for each in log.all()) <= KEPT_WITH_PICTURES + 2
    assert [(each.fault, log.pictures(each.number)) for each in log.open()] == [
        ("moved", {"during": b"jpeg"})
    ]


@pytest.mark.parametrize(("frozen_at", "expected"), [(17, ("frozen", 17)), (99, ("misaligned", 18))])
def test_a_comparing_fault_waits_for_the_verdict_on_a_picture_that_has_stopped(frozen_at, expected):
    log = IncidentLog(lambda camera: {})
    judge = Judge(Settings(), log)
    for time in (step / 2 for step in range(50)):
        judge.await_verdict("a", ["frozen"] * (11 <= time < 18))
        judge.hear("a", "common", time, {"frozen": Evidence(2.0 * (time >= frozen_at), "", 10, settled=True)})
        judge.hear("a", "kind", time, {"misaligned": Evidence(2.0 * (time >= 10))})
    assert [(each.fault, each.raised) for each in log.all()] == [expected]


def test_what_a_freeze_explained_is_not_raised_on_another_camera_when_it_ends():
    log = IncidentLog(lambda camera: {})
    judge = Judge(Settings(), log)
    for time in (step / 2 for step in range(60)):
        frozen = 17 <= time < 20
        judge.await_verdict("a", ["frozen"] * (11 <= time < 20))
        judge.hear("a", "common", time, {"frozen": Evidence(2.0 * frozen, "", 10, settled=True)})
        if not frozen:
            judge.hear("b", "kind", time, {"misaligned": Evidence(2.0 * (10 <= time < 20))})
    assert [(each.fault, each.camera) for each in log.all()] == [("frozen", "a")]


def test_a_cover_stays_one_incident_through_a_black_night():
    cover, night = judged({"obstructed": during(10, 400), "dark": during(100, 300)}, 420)
    assert (cover.fault, cover.start, night.fault) == ("obstructed", 10, "dark")
    assert cover.end == pytest.approx(400, abs=1)


@pytest.mark.parametrize(("cause", "ends"), [("moved", True), ("dark", False)])
def test_a_fault_can_end_beside_a_cause_that_hides_it_unless_that_blinds(cause, ends):
    def lapsing(time):
        return 2.0 * (not 20 <= time < 40)

    found = judged({cause: lapsing, "hazy": during(22, 60)}, 100, clear_seconds=30)
    [hazy] = (each for each in found if each.fault == "hazy")
    assert (hazy.end is not None) is ends
