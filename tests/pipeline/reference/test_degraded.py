"""The fault, on real H.264 and through the whole pipeline."""

from collections import deque

import cv2
import numpy as np
import pytest

from rigwatch.agent.sources.reader import open_bytes
from rigwatch.agent.tools.offline import play
from rigwatch.pipeline.core.settings import RigSetup, Settings
from rigwatch.pipeline.monitor import RigMonitor
from tests.support.scenes import photo, with_noise
from tests.support.video import clip_bytes

FPS = 6


def scene(seconds, name="china", delay=0, change=None, since=0):
    """A fixed view with something crossing it."""
    for index in range(seconds * FPS):
        moment = index - delay * FPS + 100
        picture = cv2.circle(photo(name, (256, 144)).copy(), (moment * 5 % 256, 100), 9, (230, 220, 40), -1)
        picture = with_noise(picture, np.random.default_rng(moment))
        yield change(picture) if change and index >= since * FPS else picture


def analyzed(test, reference, settings=None, **encoding):
    monitor = RigMonitor(RigSetup("rig", "camera", ("cam",), ("cam",), settings or Settings()))
    clips = clip_bytes(test, fps=FPS, **encoding), clip_bytes(reference, fps=FPS, crf=12)
    deque(play(monitor, {"cam": open_bytes(clips[0])}, {"cam": open_bytes(clips[1])}), maxlen=0)
    return monitor.status()


@pytest.mark.parametrize(("name", "delay"), [("china", 2), ("flower", 0)])
def test_qp_42_is_caught_from_the_start_on_busy_and_smooth_scenes(name, delay):
    status = analyzed(scene(10, name, delay), scene(10, name), options={"crf": "-1", "qp": "42"})
    assert [(incident.fault, incident.camera) for incident in status.incidents] == [("degraded", "cam")]
    assert status.cameras["cam"].measures["quality"] < 0.7


@pytest.mark.parametrize("scale", [0.5, 1, 1.5])
def test_ordinary_compression_a_delay_and_another_size_are_no_fault(scale):
    def resized(picture):
        return cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_CUBIC)

    status = analyzed(scene(10, delay=1, change=resized), scene(10), crf=28)
    measures = status.cameras["cam"].measures
    assert not status.incidents
    assert measures["quality"] > 0.85
    assert measures["reference_delay_seconds"] == pytest.approx(1, abs=0.01)
    assert measures["ssim"] > 0.85 and measures["psnr"] > 27 and {"s1", "d6", "h2"} <= measures.keys()


HARM = {
    "blur": lambda picture: cv2.GaussianBlur(picture, (0, 0), 3),
    "noise": lambda picture: with_noise(picture, np.random.default_rng(int(picture.sum())), 20),
    "cast": lambda picture: cv2.transform(picture, np.diag([1.25, 0.8, 1.25])),
}


@pytest.mark.parametrize("harm", HARM)
def test_harm_after_the_reference_is_degraded_and_nothing_else(harm):
    status = analyzed(scene(13, change=HARM[harm], since=5), scene(13), Settings(baseline_seconds=4))
    assert [incident.fault for incident in status.incidents] == ["degraded"]


def test_harm_before_the_reference_keeps_its_own_name():
    sides = [scene(13, change=HARM["blur"], since=5) for _ in range(2)]
    assert [incident.fault for incident in analyzed(*sides, Settings(baseline_seconds=4)).incidents] == [
        "blurred"
    ]
