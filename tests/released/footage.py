"""Small generated footage of every kind, from which the stored files beside this one were written."""

import cv2
import numpy as np

from rigwatch.pipeline.core.settings import RigSetup, Settings
from rigwatch.pipeline.monitor import RigMonitor
from rigwatch.pipeline.sample.frame import Frame
from tests.support.scenes import photo, with_noise

_SETTINGS = Settings(baseline_seconds=3, hold_seconds=2, clear_seconds=1)
_FPS = 4


def _cut(left, roll=0.0):
    matrix = cv2.getRotationMatrix2D((left + 120, 210), roll, 1)
    matrix[:, 2] -= left, 142
    return cv2.warpAffine(photo("china", (480, 320)), matrix, (240, 136), flags=cv2.INTER_CUBIC)


def _sphere(turn=0):
    half = photo("china", (160, 160))
    return np.roll(np.hstack([half, half[:, ::-1]]), turn, axis=1)


def pictures(kind, roll=0.0):
    """By source. `roll` turns the first of a flat kind."""
    return {
        "camera": lambda: {"a": _cut(100, roll)},
        "first_person": lambda: {"a": _cut(100, roll)},
        "rig": lambda: {"a": _cut(40, roll), "b": _cut(170)},
        "stereo": lambda: {"left": _cut(100, roll), "right": _cut(104)},
        "panorama": lambda: {"a": _sphere()},
        "stereo360": lambda: {"left": _sphere(), "right": _sphere(-2)},
    }[kind]()


def new_monitor(kind):
    return RigMonitor(RigSetup("old", kind, tuple(pictures(kind)), settings=_SETTINGS))


def play(monitor, shown, start, seconds):
    rng = np.random.default_rng(start)
    for time in np.arange(start, start + seconds, 1 / _FPS).tolist():
        for source, picture in shown.items():
            monitor.feed(source, Frame.from_array(with_noise(picture, rng), time, time % 1 == 0))
    return monitor


def recorded(kind):
    """Healthy, then blank for long enough to leave an incident, then healthy again."""
    healthy = pictures(kind)
    first = next(iter(healthy))
    monitor = play(new_monitor(kind), healthy, 0, 7)
    play(monitor, healthy | {first: np.full_like(healthy[first], 90)}, 7, 4)
    return play(monitor, healthy, 11, 7)
