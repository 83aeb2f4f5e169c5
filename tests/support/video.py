"""Real encoded video for tests."""

import io
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from tests.support.scenes import photo, with_noise

_TICKS = 90_000
_FAST = {
    "libx264": {"preset": "veryfast", "sc_threshold": "0"},
    "libx265": {"preset": "ultrafast"},
    "libvpx-vp9": {"deadline": "realtime", "cpu-used": "8"},
    "libsvtav1": {"preset": "12", "svtav1-params": "lp=1"},
}


def live_scene(seconds, fps=10, size=(320, 180), name="china", change=None):
    """A still scene under fresh noise, as RGB. `change(picture, time)` applies a fault."""
    rng = np.random.default_rng(0)
    for index in range(round(seconds * fps)):
        picture = photo(name, size)
        yield with_noise(change(picture, index / fps) if change else picture, rng)


def write_clip(path, pictures, **encoding):
    """Encode 8-bit RGB or grey arrays into the container that the suffix names. See `encode`."""
    with av.open(f"file:{path}", "w") as container:
        encode(container, pictures, **encoding)
    return Path(path)


def clip_bytes(pictures, container="mpegts", **encoding):
    file = io.BytesIO()
    with av.open(file, "w", format=container) as output:
        encode(output, pictures, **encoding)
    return file.getvalue()


def encode(
    container,
    pictures,
    fps=10,
    codec="libx264",
    pix_fmt="yuv420p",
    gop=None,
    crf=23,
    b_frames=0,
    options=None,
    times=None,
):
    """Add a video track with a keyframe every `gop` frames (2 s). `times` gives each picture its own."""
    gop = gop or max(1, round(2 * fps))
    settings = {"crf": str(crf), "g": str(gop), "bf": str(b_frames), **_FAST.get(codec, {"qmax": "4"})}
    settings |= options or {}
    if codec == "libx265":
        fixed = f"log-level=none:pools=none:frame-threads=1:scenecut=0:bframes={b_frames}"
        settings["x265-params"] = f"{fixed}:{settings.get('x265-params', 'open-gop=0')}"
    rate = Fraction(fps).limit_denominator(1001)
    unit = 1 / rate if times is None else Fraction(1, _TICKS)
    stream = container.add_stream(codec, rate, options=settings, time_base=unit)
    stream.pix_fmt, stream.thread_count = pix_fmt, 1
    for index, picture in enumerate(pictures):
        if index == 0:
            stream.height, stream.width = picture.shape[:2]
        frame = av.VideoFrame.from_ndarray(
            np.ascontiguousarray(picture), "rgb24" if picture.ndim == 3 else "gray"
        )
        full_range = pix_fmt.startswith(("yuvj", "gray", "rgb"))
        frame = frame.reformat(format=pix_fmt, dst_color_range="JPEG" if full_range else "MPEG", threads=1)
        frame.pts, frame.time_base = index if times is None else round(times[index] * _TICKS), unit
        container.mux(stream.encode(frame))
    container.mux(stream.encode())
