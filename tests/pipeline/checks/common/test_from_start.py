"""The `clarity` gauge, and cameras that are bad from their first frame."""

from collections import deque

import cv2
import numpy as np
import pytest

from rigwatch.agent.sources.reader import open_bytes
from rigwatch.agent.tools.offline import play
from rigwatch.pipeline.checks.common import clarity
from rigwatch.pipeline.checks.common.from_start import FromStart
from rigwatch.pipeline.core.settings import RigSetup
from rigwatch.pipeline.monitor import RigMonitor
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.sampled_frame import SampledFrame
from tests.support.feeding import Camera, view
from tests.support.scenes import photo, with_noise
from tests.support.video import clip_bytes, live_scene

SIZE = (480, 240)
SHARP, BLURRED = view(size=SIZE), view(blur=0.008, size=SIZE)
HARMS = {
    "blurred": {"change": lambda picture, time: cv2.GaussianBlur(picture, (0, 0), 0.008 * SIZE[1])},
    "noisy": {"change": lambda picture, time: with_noise(picture, np.random.default_rng(int(time * 99)), 20)},
    "blocky": {"crf": 51},
}


@pytest.mark.parametrize(
    ("fault", "kind"), [("blurred", "first_person"), ("noisy", "panorama"), ("blocky", "camera")]
)
def test_each_fault_is_named_on_real_video_of_any_kind(fault, kind):
    pictures = live_scene(7, 10, SIZE, change=HARMS[fault].get("change"))
    clip = clip_bytes(pictures, crf=HARMS[fault].get("crf", 23))
    monitor = RigMonitor(RigSetup("rig", kind, ("cam",)))
    deque(play(monitor, {"cam": open_bytes(clip)}, {}), maxlen=0)
    [incident] = monitor.incidents.all()
    assert (incident.fault, incident.raised < 6.5) == (fault, True)
    assert "found so at the start" in incident.detail
    assert monitor.status().cameras["cam"].measures["quality"] < 0.7


def test_it_is_not_learned_and_clears_when_mended_also_across_a_restart():
    camera = Camera().show(BLURRED, 16)
    assert (camera.raised, camera.status.measurable) == ({"blurred"}, False)
    assert "lacks sharp detail" in camera.status.notes[0]
    camera = Camera(state=camera.monitor.dump()).show(SHARP, 22)
    assert (camera.raised, camera.history, camera.status.measurable) == (set(), ["blurred"], True)
    assert camera.status.notes == ()


def test_an_accepted_view_is_learned_even_if_the_agent_restarts_at_once():
    camera = Camera().show(BLURRED, 6)
    camera.monitor.accept()
    camera = Camera(state=camera.monitor.dump()).show(BLURRED, 14)
    assert (camera.raised, camera.history) == (set(), ["blurred"])
    assert camera.status.measures["quality"] > 0.9 > 0.45 > camera.status.measures["clarity"]

    stored_by_an_earlier_version = camera.monitor.dump()
    del stored_by_an_earlier_version["cameras"][camera.name]["watch"]["clarity"]
    assert Camera(state=stored_by_an_earlier_version).show(BLURRED, 7).raised == set()


def _chart():
    shades = np.random.default_rng(0).integers(70, 200, (22, 40), np.uint8)
    return cv2.resize(shades, (640, 352), interpolation=cv2.INTER_NEAREST)


USABLE = {
    "soft": lambda: view(blur=0.004, size=(640, 360)),
    "tiny": lambda: photo(size=(128, 72)),
    "fog": lambda: photo() * 0.1 + 150,
    "night": lambda: photo() * 0.15 + 10,
    "wall": lambda: np.tile(np.linspace(90, 170, 640), (360, 1)),
    "gravel": lambda: np.random.default_rng(0).normal(128, 25, (360, 640)),
    "a chart on the grid": _chart,
    "a ribbon": lambda: photo(size=(2000, 64)),
}


@pytest.mark.parametrize("scene", USABLE)
def test_a_usable_picture_gives_no_evidence(scene):
    check, rng = FromStart(), np.random.default_rng(0)
    for time in (0, 0.5):
        evidence = check.observe(
            SampledFrame(Frame.from_array(with_noise(USABLE[scene](), rng, 3), time), time)
        )
    assert {fault: item.level for fault, item in evidence.items()} == dict.fromkeys(HARMS, 0)


def _coded_still(picture, crf):
    with open_bytes(clip_bytes([picture], crf=crf)) as reader:
        return next(each for each in reader if isinstance(each, Frame))


def test_the_bands_of_a_lit_wall_are_not_starvation():
    y, x = np.mgrid[-1:1:720j, -1:1:1280j]
    wall = np.dstack([20 + 200 * np.exp(-3 * (x * x + y * y))] * 3).astype(np.uint8)
    assert FromStart().observe(SampledFrame(_coded_still(wall, 42), 0))["blocky"].level == 0


def test_a_keyframe_shows_the_grid_that_motion_hides_for_one_reading():
    keyframe, check = _coded_still(photo(), 51), FromStart()
    check.note_keyframe(keyframe)
    moved = [Frame(time, keyframe.luma[4:, 4:], full_range=False) for time in (0, 0.5, 3)]
    assert [check.observe(SampledFrame(each, 0))["blocky"].level >= 1 for each in moved] == [
        True,
        True,
        False,
    ]


def test_a_steady_clarity_is_read_every_half_minute_and_soon_after_a_fault_but_never_lapses(monkeypatch):
    times, assess = [], clarity.assess
    monkeypatch.setattr(
        clarity, "assess", lambda frame, *rest: times.append(frame.time) or assess(frame, *rest)
    )
    camera = Camera().show(view(), 43)
    assert times == pytest.approx([0, 10, 40], abs=1)
    assert all("clarity" in sample.smoothed for sample in camera.samples)
    healthy = camera.status.measures["clarity"]
    assert camera.show(view(blur=0.015), 4).status.measures["clarity"] < healthy - 0.15
