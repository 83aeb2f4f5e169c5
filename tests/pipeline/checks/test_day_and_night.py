"""Hours in stream time, with frames far apart."""

import cv2
import numpy as np
import pytest

from rigwatch.agent.state.archive import Snapshot, pack
from rigwatch.pipeline.core.settings import FaultSettings
from tests.support.daylight import HOUR, lit
from tests.support.feeding import Camera, view


def test_a_day_and_a_night_raise_nothing_and_a_creeping_defocus_is_caught():
    healthy = view()
    camera = Camera(fps=1 / 90).show(lambda time: lit(healthy, time), 22 * HOUR)
    assert not camera.history
    assert camera.status.measures["quality"] > 0.85

    def defocus(time):
        return 1e-5 + 0.006 * (time - 22 * HOUR) / (6 * HOUR)

    camera.show(lambda time: lit(view(blur=defocus(time)), time), 6 * HOUR)
    [incident] = camera.monitor.incidents.all()
    assert (incident.fault, incident.end) == ("blurred", None)
    assert 0.003 < defocus(incident.raised) < 0.006


def test_a_mount_that_sags_through_dusk_and_the_night_is_caught():
    camera = Camera(fps=1 / 90)
    camera.time = 5 * HOUR
    camera.show(lambda time: lit(view(roll=(time / HOUR - 5) / 2), time), 4 * HOUR)
    assert camera.history == ["moved"]
    assert camera.status.measures["roll_degrees"] == pytest.approx(2, abs=0.1)


def hung(picture, share):
    """A rough brown sheet over this share of the width."""
    sheet = np.random.default_rng(0).normal(1, 0.2, (18, 32, 1)).repeat(10, 0).repeat(10, 1) * (90, 70, 50)
    return np.where(np.arange(320)[:, None] >= 320 * (1 - share), sheet, picture)


def misted(picture, share):
    return picture * (1 - share) + 170 * share


def at(hour, fps=1 / 90, **more):
    camera = Camera(fps=fps, **more)
    camera.time = hour * HOUR
    return camera


def growing(harm, final, start=HOUR):
    """It takes two hours."""
    return lambda time: lit(harm(view(), final * np.clip((time - start) / (2 * HOUR), 0, 1)), time)


@pytest.mark.parametrize(
    ("fault", "harm", "final"),
    [
        ("obstructed", hung, 0.45),
        ("hazy", misted, 0.7),
        ("color_shift", lambda picture, share: picture * (1 + share, 1 - share, 1 + share), 0.25),
    ],
)
def test_a_fault_that_grows_over_two_hours_is_named_and_clears_when_it_is_gone(fault, harm, final):
    camera = at(-2).show(growing(harm, final, start=0), 5.75 * HOUR)
    assert (camera.history, camera.raised) == ([fault], {fault})
    camera.show(lambda time: lit(view(), time), 0.25 * HOUR)
    assert (camera.history, camera.raised) == ([fault], set())


@pytest.mark.parametrize(
    ("fault", "harmed"),
    [("obstructed", hung(view(), 0.45)), ("moved", view(shift=0.05))],
    ids=["cover", "move"],
)
def test_a_fault_stays_one_incident_through_the_night(fault, harmed):
    camera = at(3).show(lambda time: lit(view(), time), HOUR)
    camera.fps = 1 / 90
    camera.show(lambda time: lit(harmed, time), 4 * HOUR)
    camera.time += 8 * HOUR
    camera.show(lambda time: lit(harmed, time), 5 * HOUR)
    assert (camera.history, camera.raised) == ([fault], {fault})
    camera.show(lambda time: lit(view(), time), 0.25 * HOUR)
    assert not camera.raised


@pytest.mark.parametrize(
    ("hour", "picture", "faults"),
    [
        *((hour, view(), []) for hour in (3, 6, 10)),
        *((hour, view(roll=3), ["moved"]) for hour in (3, 6, 10)),
        *((hour, hung(view(), 0.45), ["obstructed"]) for hour in (3, 6)),
    ],
)
def test_a_camera_that_returns_in_another_light_is_judged_by_the_one_it_knew(hour, picture, faults):
    state = at(0, fps=1).show(lit(view(), 0), 14).monitor.dump()
    assert at(hour, fps=1, state=state).show(lit(picture, hour * HOUR), 14).history == faults


@pytest.mark.parametrize("every", [2, 10, 60])
def test_dawn_raises_nothing_at_any_frame_rate(every):
    camera = at(16.9, fps=1 / every).show(lambda time: lit(view(), time), 0.15 * HOUR)
    assert not camera.history
    assert camera.status.measurable


def test_a_fortnight_of_snapshots_raises_nothing_and_keeps_a_small_state():
    camera, healthy = at(0, fps=1 / (1.7 * HOUR)), view()
    camera.show(lambda time: lit(healthy, time), 14 * 24 * HOUR)
    assert not camera.history
    assert 3 < len(camera.monitor.light_pictures(camera.name)) <= 16
    assert len(pack(Snapshot(camera.name, 0, camera.monitor.dump()))) < 1_000_000


def test_dawn_after_a_black_night_is_no_veil():
    night = np.where(view().mean(axis=2, keepdims=True) > 200, 0, view()) * 0.12 * np.array([1.3, 1, 0.7])
    night[120:130, ::8] = 250
    camera = at(0, fps=1 / 60, faults={"dark": FaultSettings(enabled=False)})
    camera.show(lambda time: night + 150 * max(time / HOUR - 0.2, 0), 0.6 * HOUR)
    assert "hazy" not in camera.history


def faded(first, second, seconds):
    return lambda time: first + (second - first) * np.clip((time - 60) / seconds, 0, 1)


@pytest.mark.parametrize(("seconds", "faults"), [(5, ["obstructed"]), (180, [])])
def test_a_change_of_the_sky_is_a_cover_only_if_it_comes_at_once(seconds, faults):
    skies = [
        cv2.resize(
            np.random.default_rng(seed).normal(170, 20, (16, 48)), (320, 110), interpolation=cv2.INTER_CUBIC
        )
        for seed in (0, 1)
    ]
    before, after = (np.vstack([cv2.merge([sky] * 3), view()[110:]]) for sky in (skies[0], skies[1] - 20))
    assert Camera(fps=1 / 5).show(faded(before, after, seconds), 100 + seconds).history == faults


@pytest.mark.parametrize("curve", [lambda tones: tones + 30.0, lambda tones: 255 * (tones / 255) ** 0.6])
def test_another_tone_curve_is_no_veil(curve):
    assert not Camera().show(view(), 12).show(curve(view()), 20).history


def test_other_traffic_on_a_jammed_road_is_no_cover():
    def jam(seed):
        cars = cv2.resize(np.random.default_rng(seed).normal(120, 14, (45, 40)), (160, 180))
        return np.hstack([view()[:, :160] * 0.4 + 60, cv2.merge([cars] * 3)])

    state = at(0, fps=1).show(jam(0), 14).monitor.dump()
    assert not at(3, fps=1, state=state).show(jam(1), 14).history


def test_a_plain_cover_stays_raised_when_its_outline_is_lost():
    sky = np.full((90, 320, 3), (170.0, 200, 240))
    sky[10:70, np.arange(320) % 40 < 20] = 40
    camera = at(0).show(np.vstack([sky, view()[90:]]), 0.1 * HOUR)
    for color, hours in (((90, 90, 90), 0.2), ((170, 200, 240), 1)):
        camera.show(np.vstack([sky, np.full_like(sky, color)]), hours * HOUR)
        assert (camera.history, camera.raised) == (["obstructed"], {"obstructed"})
