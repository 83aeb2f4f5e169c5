"""H.264 as a camera makes it, and where to keep it."""

import os
from collections.abc import Iterator, Mapping
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
from av.video.frame import PictureType

from rigwatch.agent.tools.drill.footage import Picture
from rigwatch.agent.tools.drill.scene import Coded

KEYFRAME_SECONDS = 2
X264 = {"preset": "superfast", "tune": "zerolatency", "x264-params": "scenecut=0:keyint=infinite"}
_TICK = Fraction(1, 90000)


def encode(pictures: Iterator[tuple[float, Picture]], fps: float, options: Mapping[str, str]) -> list[Coded]:
    """As a camera does: no B-frames, and a keyframe every two seconds whatever the picture shows."""
    codec = av.CodecContext.create("libx264", "w")
    assert isinstance(codec, av.VideoCodecContext)
    packets, group = [], None
    for time, picture in pictures:
        if group is None:
            codec.height, codec.width = picture.shape[:2]
            codec.pix_fmt, codec.time_base, codec.thread_count = "yuv420p", _TICK, 1
            codec.framerate, codec.options = Fraction(fps).limit_denominator(1001), {**X264, **options}
        planes = cv2.cvtColor(picture, cv2.COLOR_RGB2YUV_I420).astype(np.uint8, copy=False)
        frame = av.VideoFrame.from_numpy_buffer(planes, "yuv420p")
        frame.pts = round(time / _TICK)
        frame.pict_type = PictureType.NONE if group == time // KEYFRAME_SECONDS else PictureType.I
        group = time // KEYFRAME_SECONDS
        packets += codec.encode(frame)
    packets += codec.encode(None)
    return [Coded(float((p.pts or 0) * _TICK), bytes(p), p.is_keyframe) for p in packets]


def to_packet(coded: Coded) -> av.Packet:
    packet = av.Packet(len(coded.data))
    packet.update(coded.data)
    packet.time_base, packet.is_keyframe = _TICK, coded.keyframe
    packet.pts = packet.dts = round(coded.time / _TICK)
    return packet


def write_clip(coded: list[Coded], path: Path) -> Path:
    """As MPEG-TS, which takes the packets as they are."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with av.open(path, "w", format="mpegts") as container:
        stream = container.add_mux_stream("h264")
        stream.time_base = _TICK
        for packet in map(to_packet, coded):
            packet.stream = stream
            container.mux(packet)
    return path


def save(coded: list[Coded], path: Path) -> None:
    """Atomically, since runs may share a cache."""
    times, pieces, keyframes = zip(*coded, strict=True)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}.npz")
    data, ends = np.frombuffer(b"".join(pieces), np.uint8), np.cumsum([*map(len, pieces)])
    np.savez(partial, data=data, ends=ends, times=times, keyframes=keyframes)
    partial.replace(path)


def load(path: Path) -> list[Coded]:
    with np.load(path) as stored:
        pieces = np.split(stored["data"], stored["ends"][:-1])
        rows = zip(stored["times"].tolist(), pieces, stored["keyframes"].tolist(), strict=True)
        return [Coded(time, data.tobytes(), keyframe) for time, data, keyframe in rows]
