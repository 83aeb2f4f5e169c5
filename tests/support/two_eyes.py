"""A generated stereo pair, and a short way to play pictures through a monitor."""

from functools import cache

import cv2
import numpy as np

from rigwatch.pipeline.core.settings import RigSetup, Settings
from rigwatch.pipeline.monitor import RigMonitor
from rigwatch.pipeline.sample.frame import Frame
from tests.support.scenes import gray_photo, with_noise

SIZE = (400, 240)
ONSET = 4.0
"""A quick monitor has its baseline by then."""


def view(eye, time=0.0, depth=1.0, speed=0.0, lower=0.0, roll=0.0, zoom=1.0):
    """One eye of a parallel rig that sways at this `speed`. The ground is nearer than the sky.

    `lower` is in pixels and `roll` in degrees counter-clockwise.
    """
    width, height = SIZE
    x, y = np.meshgrid(np.arange(width, dtype=np.float32), np.arange(height, dtype=np.float32))
    matrix = cv2.getRotationMatrix2D(((width - 1) / 2, (height - 1) / 2), roll, zoom)
    matrix[1, 2] += lower
    x, y = cv2.split(cv2.transform(cv2.merge([x, y]), cv2.invertAffineTransform(matrix)))
    if eye == "right":
        x = x + depth * (3 + 9 * np.square(y / height) + 1.5 * np.sin(x / 50))
    across, down = 50 + 25 * np.sin(speed * time), 90 + 8 * np.sin(0.7 * speed * time)
    return cv2.remap(_scene(), x + np.float32(across), y + np.float32(down), cv2.INTER_CUBIC)


@cache
def _scene():
    return gray_photo("china", (520, 360))


def quick_monitor(kind, sources, references=(), model=None, **settings):
    settings = Settings(**{"baseline_seconds": 3, "hold_seconds": 2, "clear_seconds": 1} | settings)
    return RigMonitor(RigSetup("rig", kind, sources, references, settings, model), keep_all_incidents=True)


def play(monitor, pictures, stop, start=0.0, fps=4):
    """Feed `pictures(time)`, a picture for each source, under fresh noise. Gives all the samples."""
    samples, rng = [], np.random.default_rng(round(start * fps))
    for time in (np.arange(round(start * fps), round(stop * fps)) / fps).tolist():
        for source, picture in pictures(time).items():
            samples += monitor.feed(source, Frame.from_array(with_noise(picture, rng), time))
    return samples


def alarms(monitor):
    return [(incident.fault, incident.camera) for incident in monitor.status().incidents]
