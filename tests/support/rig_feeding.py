"""A rig that is fed pictures directly, with no codec in between."""

import cv2
import numpy as np

from rigwatch.agent.state.archive import Snapshot, pack, unpack
from rigwatch.pipeline.core.settings import RigSetup, Settings
from rigwatch.pipeline.geometry.homography import Pose, compose
from rigwatch.pipeline.monitor import RigMonitor
from rigwatch.pipeline.sample.frame import Frame
from tests.support.rigs import cut_views
from tests.support.scenes import photo, with_noise

QUICK = {"baseline_seconds": 3, "hold_seconds": 2, "clear_seconds": 1}


def wide(time=0.0):
    """A textured strip of a photo, 640 by 220."""
    return photo("china", (640, 427))[190:410]


def posed(roll=0.0, x=0.0, y=0.0):
    def change(picture, time):
        matrix = compose(Pose(roll, 0, x, y, 1), picture.shape)[:2]
        return cv2.warpAffine(picture, matrix, picture.shape[1::-1], borderMode=cv2.BORDER_REFLECT)

    return change


class Rig:
    def __init__(self, footage, fps=4, model=None, **settings):
        """`footage` is a function of time by camera, or just the names of views to cut from `wide`."""
        self.footage = cut_views(wide, footage) if isinstance(footage, str) else footage
        self.setup = RigSetup("stage", "rig", tuple(self.footage), (), Settings(**QUICK | settings), model)
        self.monitor, self.fps, self.time = RigMonitor(self.setup), fps, 0
        self._rng = np.random.default_rng(0)

    def play(self, seconds, **changes):
        """A change takes a camera's picture and the time. None sends no frames."""
        self.samples = []
        for index in range(self.time * self.fps, (self.time + seconds) * self.fps):
            time = index / self.fps
            for camera, footage in self.footage.items():
                if change := changes.get(camera, lambda picture, time: picture):
                    picture = with_noise(change(footage(time), time), self._rng)
                    self.samples += self.monitor.feed(camera, Frame.from_array(picture, time, index % 8 == 0))
        self.time += seconds
        return self

    def restart(self):
        state = unpack(pack(Snapshot("stage", 0.0, self.monitor.dump()))).state
        self.monitor = RigMonitor(self.setup)
        self.monitor.restore(state, self.time)
        self.time = 0
        return self

    @property
    def status(self):
        return self.monitor.status()

    @property
    def history(self):
        return [(incident.fault, incident.camera) for incident in self.status.incidents]

    @property
    def raised(self):
        return [(each.fault, each.camera) for each in self.status.incidents if each.end is None]
