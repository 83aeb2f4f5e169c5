"""Hours in stream time, at a frame every half minute."""

import math

import cv2
import numpy as np
import pytest

from tests.support.feeding import Camera, view

HOUR = 3600
_COLUMNS, _ROWS = np.meshgrid(np.linspace(-1, 1, 320), np.linspace(-1, 1, 180))
_LAMP = (0.35 + 0.5 * np.exp(-(_COLUMNS**2) - _ROWS**2)).astype(np.float32)


def lit(picture, time):
    """From noon: a shadow that crosses, a warm dusk, infrared from 19:00 to 05:00, and dawn."""
    sun = math.cos(2 * math.pi * time / (24 * HOUR))
    if sun < -0.26:
        infrared = picture @ np.array([0.4, 0.9, -0.3], np.float32) * _LAMP
        return cv2.GaussianBlur(infrared, (0, 0), 0.4)
    shadow = 1 - 0.45 * np.clip(8 * (_COLUMNS + 0.3 * _ROWS - math.sin(time / (3 * HOUR))), 0, 1) * max(
        sun, 0
    )
    light = 0.2 + 0.8 * (sun + 0.26) / 1.26
    return picture * (shadow * light)[..., None] * (1, 0.85 + 0.15 * light, 0.65 + 0.35 * light)


def test_a_day_and_a_night_raise_nothing_and_a_creeping_defocus_is_caught():
    healthy = view()
    camera = Camera(fps=1 / 30).show(lambda time: lit(healthy, time), 22 * HOUR)
    assert not camera.history
    assert camera.status.measures["quality"] > 0.85

    def defocus(time):
        return 1e-5 + 0.006 * (time - 22 * HOUR) / (6 * HOUR)

    camera.show(lambda time: lit(view(blur=defocus(time)), time), 6 * HOUR)
    [incident] = camera.monitor.incidents.all()
    assert (incident.fault, incident.end) == ("blurred", None)
    assert 0.003 < defocus(incident.raised) < 0.006


def test_a_mount_that_sags_through_dusk_and_the_night_is_caught():
    camera = Camera(fps=1 / 30)
    camera.time = 5 * HOUR
    camera.show(lambda time: lit(view(roll=(time / HOUR - 5) / 2), time), 4 * HOUR)
    assert camera.history == ["moved"]
    assert camera.status.measures["roll_degrees"] == pytest.approx(2, abs=0.1)
