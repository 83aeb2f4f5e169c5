"""Cameras over real RTSP on loopback, which can be changed, damaged, stalled and killed."""

import json
import signal
import subprocess
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import av

from tests.support import needs

_SYSTEM_PYTHON = "/usr/bin/python3"
_SERVER = Path(__file__).with_name("rtsp_server.py")


@dataclass(frozen=True)
class Clip:
    path: Path
    fps: int


def rtsp_clip(path, pictures, fps=10, crf=20):
    """Encode RGB pictures as the server wants them: raw H.264 with delimiters and a keyframe a second."""
    parameters = f"aud=1:repeat-headers=1:bframes=0:scenecut=0:keyint={fps}:threads=1"
    options = {"preset": "veryfast", "crf": str(crf), "x264-params": parameters}
    with av.open(str(path), "w", format="h264") as container:
        stream = container.add_stream("libx264", rate=fps, options=options)
        for index, picture in enumerate(pictures):
            if index == 0:
                stream.height, stream.width = picture.shape[:2]
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="rgb24")))
        container.mux(stream.encode())
    return Clip(Path(path), fps)


@cache
def _is_installed():
    probe = "import gi; gi.require_version('GstRtspServer', '1.0')"
    return Path(_SYSTEM_PYTHON).exists() and not (
        subprocess.run([_SYSTEM_PYTHON, "-c", probe], capture_output=True).returncode
    )


class RtspServer:
    """`with RtspServer(lobby=clip) as server` loops the clip at `server.url("lobby")`."""

    def __init__(self, **clips):
        if not _is_installed():
            needs.missing("GStreamer's RTSP server")
        self._clips = clips
        self._process = None
        self.port = 0

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def url(self, name, credentials=""):
        return f"rtsp://{credentials}{'@' if credentials else ''}127.0.0.1:{self.port}/{name}"

    @property
    def pid(self):
        return self._process.pid

    def start(self):
        """After a kill, it comes back on the same port with the clips it last played."""
        command = [_SYSTEM_PYTHON, str(_SERVER), str(self.port)]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        for name, clip in self._clips.items():
            self.play(name, clip)

    def play(self, name, clip):
        """Add a camera, or change what it shows from the next keyframe on. The size may differ."""
        self._clips[name] = clip
        self._order(name, clip=str(clip.path), fps=clip.fps)

    def damage(self, name, share):
        """Cut short this share of the frames between keyframes."""
        self._order(name, loss=share)

    def jump(self, name, seconds):
        """Move the timestamps forward."""
        self._order(name, jump=seconds)

    def hang(self, name):
        """The encoder stops, while the server keeps the session and its RTCP going."""
        self._order(name, hung=True)

    def stall(self):
        self._process.send_signal(signal.SIGSTOP)

    def resume(self):
        self._process.send_signal(signal.SIGCONT)

    def kill(self):
        if self._process.returncode is None:
            self._process.kill()
            self._process.communicate()

    def _order(self, name, **order):
        print(json.dumps({"name": name, **order}), file=self._process.stdin, flush=True)
        self.port = int(self._process.stdout.readline())
