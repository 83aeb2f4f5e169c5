"""FFmpeg's pictures as the pipeline's frames, without a copy where the pixel format allows."""

import re
from functools import cache
from typing import NamedTuple

import av
import numpy as np
from av.sidedata.sidedata import SideDataContainer
from av.video.plane import VideoPlane

from rigwatch.agent.sources.events import SourceError
from rigwatch.agent.sources.tags import Tags
from rigwatch.pipeline.frame import Frame, Packet

MAX_PIXELS = 8192 * 8192
SIZE_LIMIT = "the limit of 8192x8192 pixels"
_FULL_RANGE = 2
_INTERLEAVED_YUV = ("yuyv", "yvyu", "uyvy", "nv", "p01", "p21")
_PLANAR = re.compile(r"(?:yuv[aj]?4\d\dp|gray)(?:(9|10|12|14|16)le)?")


class _Layout(NamedTuple):
    bits: int
    color: bool
    always_full_range: bool


def check_size(width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise SourceError(f"The picture is {width}x{height}, which is more than {SIZE_LIMIT}.")


def to_frame(picture: av.VideoFrame, time: float, packets: tuple[Packet, ...] = ()) -> Frame:
    keyframe, quarter_turns = picture.key_frame, round(picture.rotation / 90) % 4
    layout = _layout(picture.format.name)
    if layout is None:
        picture, layout = _converted(picture)
    planes = picture.planes
    dtype = np.uint8 if layout.bits == 8 else np.uint16
    return Frame(
        time,
        _view(planes[0], dtype),
        (_view(planes[1], dtype), _view(planes[2], dtype)) if layout.color else None,
        layout.always_full_range or picture.color_range == _FULL_RANGE,
        layout.bits,
        keyframe,
        packets,
        quarter_turns,
    )


def tags_of(picture: av.VideoFrame) -> Tags:
    # `picture.side_data` would tie the picture into a reference cycle, and keep its memory.
    side_data = SideDataContainer(picture)  # type: ignore[call-arg]
    found = {item.type.name: item for item in side_data.values()}
    stereo, spherical = (bytes(found[name]) if name in found else None for name in ("STEREO3D", "SPHERICAL"))
    return Tags.from_side_data(stereo, spherical)


@cache
def _layout(pixel_format: str) -> _Layout | None:
    match = _PLANAR.fullmatch(pixel_format)
    if match is None:
        return None
    color = pixel_format.startswith("yuv")
    return _Layout(int(match[1] or 8), color, pixel_format.startswith(("yuvj", "gray")))


def _converted(picture: av.VideoFrame) -> tuple[av.VideoFrame, _Layout]:
    """RGB, paletted and interleaved formats as planes, in the range that they have."""
    pixels = picture.format
    limited = pixels.name.startswith(_INTERLEAVED_YUV) and picture.color_range != _FULL_RANGE
    planar = picture.reformat(
        format="yuv420p",
        dst_colorspace="ITU601" if pixels.is_rgb or pixels.has_palette else None,
        dst_color_range=None if limited else _FULL_RANGE,
        threads=1,
    )
    return planar, _Layout(8, True, not limited)


def _view(plane: VideoPlane, dtype: type[np.unsignedinteger]) -> np.ndarray:
    """The decoder goes on predicting from this memory, so it must not be written to."""
    rows = np.frombuffer(memoryview(plane).toreadonly(), dtype).reshape(plane.height, -1)
    return (rows if plane.line_size > 0 else rows[::-1])[:, : plane.width]
