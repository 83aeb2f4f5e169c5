import cv2
import numpy as np
import pytest

from rigwatch.pipeline.kinds.panorama.dual_fisheye import is_dual_fisheye
from rigwatch.pipeline.kinds.panorama.tone_seam import ToneSeams
from rigwatch.pipeline.sample.frame import Frame
from tests.support.room import room
from tests.support.scenes import with_noise
from tests.support.two_eyes import alarms, play, quick_monitor

ROOM = room()


def lens(gain, picture=ROOM, rows=slice(None)):
    picture = picture.astype(np.float32)
    picture[rows, 160:480] *= np.float32(gain)
    return np.clip(picture, 0, 255).astype(np.uint8)


def levels(usual, later, seconds=0.5):
    seams, rng = ToneSeams(1, np.ones((320, 640), bool)), np.random.default_rng(0)
    for picture, step in [(usual, 0.5)] * 4 + [(later, seconds)] * 3:
        found = seams.levels(Frame.from_array(with_noise(picture, rng), 0), step)
    return found


@pytest.mark.parametrize("gain", [0.9, 1.1, (1.1, 1, 1), (1, 1, 0.9)])
def test_a_step_of_a_tenth_is_found_at_its_join_and_is_not_learned(gain):
    found = levels(ROOM, lens(gain), seconds=600)
    assert found[158:163].max() > 1.2 and found[170:470].max() < 0.5


@pytest.mark.parametrize(
    ("usual", "later"),
    [
        (ROOM, cv2.convertScaleAbs(ROOM, alpha=0.6)),
        (ROOM, lens(0.7, rows=slice(80, 230))),
        (ROOM, cv2.rectangle(ROOM.copy(), (300, 0), (330, 320), (40, 42, 48), cv2.FILLED)),
        (ROOM, cv2.rectangle(ROOM.copy(), (160, 0), (260, 320), (70, 70, 70), cv2.FILLED)),
        (lens(0.85), lens(0.85)),
        (lens(0.85), ROOM),
    ],
    ids=[
        "dimmed",
        "a shaded wall",
        "a pillar",
        "a plain thing at the join",
        "there from the start",
        "mended",
    ],
)
def test_other_changes_are_no_step(usual, later):
    assert levels(usual, later).max() < 0.8


def test_a_step_raises_seam_and_lowers_quality():
    monitor = quick_monitor("panorama", ("dome",))
    play(monitor, lambda time: {"dome": ROOM}, 5, fps=2)
    assert monitor.status().cameras["dome"].measures["quality"] > 0.95
    play(monitor, lambda time: {"dome": lens(0.9)}, 10, 5, fps=2)
    measures = monitor.status().cameras["dome"].measures
    assert alarms(monitor) == [("seam", "dome")]
    assert measures["seam_strength"] > 1.2 and measures["quality"] < 0.7


def test_raw_dual_fisheye_is_told_from_a_panorama_with_black_poles_and_gets_a_note():
    circles = np.zeros((320, 640, 1), np.uint8)
    for x in (160, 480):
        cv2.circle(circles, (x, 160), 158, 1, cv2.FILLED)
    barred = ROOM * (np.abs(np.arange(320) - 160) < 90)[:, None, None]
    assert not is_dual_fisheye(Frame.from_array(barred, 0))
    monitor = quick_monitor("panorama", ("dome",))
    play(monitor, lambda time: {"dome": ROOM * circles}, 1)
    status = monitor.status().cameras["dome"]
    assert any("dual fisheye" in note for note in status.notes)
    assert "tilt_degrees" not in status.measures


def test_a_plain_pillar_before_a_plain_scene_is_no_join():
    water = np.full_like(ROOM, 140)
    assert levels(water, lens(0.8, water)).max() > 1.2
    assert (
        levels(water, cv2.rectangle(water.copy(), (300, 0), (330, 320), (110,) * 3, cv2.FILLED)).max() < 0.5
    )
