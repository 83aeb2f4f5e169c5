"""A rig of one camera that is fed pictures directly, for runs too long or too exact to encode."""

import cv2
import numpy as np

from rigwatch.pipeline.core.settings import RigSetup, Settings
from rigwatch.pipeline.monitor import RigMonitor
from rigwatch.pipeline.sample.frame import Frame
from tests.support.scenes import photo, with_noise


def view(roll=0.0, shift=0.0, blur=0.0, name="china", size=(320, 180)):
    """A part of a photo, so that a move shows no border."""
    width, height = size
    whole = photo(name, (width * 5 // 4, height * 3 // 2))
    matrix = cv2.getRotationMatrix2D(((whole.shape[1] - 1) / 2, (whole.shape[0] - 1) / 2), roll, 1)
    matrix[:, 2] += (width - whole.shape[1]) / 2 + shift * width, (height - whole.shape[0]) / 2
    picture = cv2.warpAffine(whole, matrix, size, flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)
    return cv2.GaussianBlur(picture, (0, 0), blur * height) if blur else picture


class Camera:
    name, kind = "yard", "camera"

    def __init__(self, fps=2, state=None, **settings):
        self.monitor = RigMonitor(RigSetup(self.name, self.kind, (self.name,), settings=Settings(**settings)))
        if state:
            self.monitor.restore(state, elapsed=1000)
        self.fps, self.time, self.samples = fps, 0.0, []
        self._rng = np.random.default_rng(0)

    def show(self, picture, seconds):
        """Feed a picture, or a function of time that gives one, under fresh noise."""
        self.samples = []
        for _ in range(round(seconds * self.fps)):
            pixels = self.add_noise(picture(self.time) if callable(picture) else picture)
            self.samples += self.monitor.feed(self.name, Frame.from_array(pixels, self.time, keyframe=True))
            self.time += 1 / self.fps
        return self

    def add_noise(self, picture):
        return with_noise(picture, self._rng)

    @property
    def status(self):
        return self.monitor.status().cameras[self.name]

    @property
    def raised(self):
        return {fault for fault, on in self.status.faults.items() if on}

    @property
    def history(self):
        return [incident.fault for incident in self.monitor.incidents.all()]
