"""A monitor that is shown pictures as a camera would send them."""

from fractions import Fraction

import av
import cv2
import numpy as np

from rigwatch.pipeline.core.settings import RigSetup, Settings
from rigwatch.pipeline.monitor import RigMonitor
from rigwatch.pipeline.sample.frame import Frame, Packet

_NOISE = np.rint(np.random.default_rng(0).standard_normal(1_000_000) * 1.5).astype(np.int16)
_X264 = {"preset": "ultrafast", "tune": "zerolatency", "g": "10", "crf": "26", "threads": "1"}


class Camera:
    """With `every`, pictures get sensor noise and go through H.264. Without, they are snapshots."""

    settings = Settings()
    """For the whole run."""

    def __init__(self, every=None, state=None):
        setup = RigSetup("camera", "camera", ("camera",), settings=self.settings)
        self.monitor = RigMonitor(setup, keep_all_incidents=True)
        if state:
            self.monitor.restore(state, elapsed=0)
        self._every, self._encoder, self._count = every, None, 0
        self._rng = np.random.default_rng(0)

    def show(self, picture, time):
        frame = self._coded(picture, time) if self._every else Frame.from_array(picture, time, keyframe=True)
        self.monitor.feed("camera", frame)

    @property
    def status(self):
        return self.monitor.status().cameras["camera"]

    @property
    def incidents(self):
        return self.monitor.incidents.all()

    def _coded(self, picture, time):
        height, width = picture.shape[:2]
        if self._encoder is None:
            self._encoder, self._decoder = (
                av.CodecContext.create("libx264", "w"),
                av.CodecContext.create("h264", "r"),
            )
            self._encoder.width, self._encoder.height, self._encoder.pix_fmt = width, height, "yuv420p"
            self._encoder.time_base = Fraction(self._every).limit_denominator(100)
            self._encoder.framerate, self._encoder.options = 1 / self._encoder.time_base, _X264
            self._decoder.thread_count = 1
        planes = cv2.cvtColor(picture, cv2.COLOR_RGB2YUV_I420)
        start = self._rng.integers(len(_NOISE) - height * width)
        noise = _NOISE[start : start + height * width].reshape(height, width)
        planes[:height] = cv2.add(planes[:height], noise, dtype=cv2.CV_8U)
        plain = av.VideoFrame.from_ndarray(planes, "yuv420p")
        plain.pts, self._count = self._count, self._count + 1
        [packet] = self._encoder.encode(plain)
        [decoded] = self._decoder.decode(packet)
        planes = decoded.to_ndarray()
        cb, cr = planes[height:].reshape(2, height // 2, width // 2)
        packets = (Packet(time, packet.size, packet.is_keyframe),)
        return Frame(time, planes[:height], (cb, cr), False, keyframe=packet.is_keyframe, packets=packets)
