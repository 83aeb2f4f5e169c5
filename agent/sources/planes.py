"""FFmpeg's pictures as the pipeline's frames, without a copy where the pixel format allows."""

import math
import re
import struct
from functools import cache
from typing import Any, NamedTuple

import av
import numpy as np
from av.sidedata.sidedata import SideDataContainer
from av.video.plane import VideoPlane

from rigwatch.agent.sources.events import SourceError
from rigwatch.agent.sources.tags import Tags
from rigwatch.pipeline.sample.frame import BT601, Frame, Packet

MAX_PIXELS = 8192 * 8192
SIZE_LIMIT = "the limit of 8192x8192 pixels"
_LIMITED_RANGE, _FULL_RANGE = 1, 2
_LUMA_WEIGHTS = {1: (0.2126, 0.0722), 7: (0.212, 0.087), 9: (0.2627, 0.0593), 10: (0.2627, 0.0593)}
"""By the matrix codes of ITU-T H.273: BT.709, SMPTE 240M and BT.2020. All else is taken as BT.601."""
_MOST_SQUEEZE = 4.0
_INTERLEAVED_YUV = ("yuyv", "yvyu", "uyvy", "nv", "p01", "p21")
_PLANAR = re.compile(r"(?:yuv[aj]?4\d\dp|gray)(?:(9|10|12|14|16)le)?")


class _Layout(NamedTuple):
    bits: int
    color: bool
    usually_full_range: bool


def check_size(width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise SourceError(f"The picture is {width}x{height}, which is more than {SIZE_LIMIT}.")


def pixel_aspect_of(ratio: Any) -> float:
    """From PyAV's rational, which is None or false if unset. An absurd tag counts as none."""
    aspect = float(ratio) if ratio else 1.0
    return aspect if 1 / _MOST_SQUEEZE <= aspect <= _MOST_SQUEEZE else 1.0


def to_frame(
    picture: av.VideoFrame, time: float, packets: tuple[Packet, ...] = (), pixel_aspect: float = 1.0
) -> Frame:
    keyframe, (mirrored, quarter_turns) = picture.key_frame, _orientation(picture)
    weights = _LUMA_WEIGHTS.get(picture.colorspace, BT601)
    if layout := _layout(picture.format.name):
        full_range = _is_full_range(picture, layout.usually_full_range)
    else:
        weights = BT601 if picture.format.is_rgb or picture.format.has_palette else weights
        picture, full_range = _converted(picture)
        layout = _Layout(8, True, full_range)
    dtype = np.uint8 if layout.bits == 8 else np.uint16
    planes = [_view(plane, dtype) for plane in picture.planes[: 3 if layout.color else 1]]
    luma, *chroma = [np.ascontiguousarray(plane[:, ::-1]) for plane in planes] if mirrored else planes
    return Frame(
        time,
        luma,
        (chroma[0], chroma[1]) if chroma else None,
        full_range,
        layout.bits,
        keyframe,
        packets,
        quarter_turns,
        pixel_aspect,
        luma_weights=weights,
    )


def _side_data(picture: av.VideoFrame) -> dict[str, Any]:
    # `picture.side_data` would tie the picture into a reference cycle, and keep its memory.
    return {item.type.name: item for item in SideDataContainer(picture).values()}  # type: ignore[call-arg]


def _orientation(picture: av.VideoFrame) -> tuple[bool, int]:
    """Whether to mirror left and right, and how often to turn counter-clockwise after that."""
    if (matrix := _side_data(picture).get("DISPLAYMATRIX")) is None:
        return False, 0
    a, b, _, c, d = struct.unpack_from("5i", bytes(matrix))
    mirrored = a * d < b * c
    if mirrored:
        a, b = -a, -b
    return mirrored, round(math.atan2(-b, a) / (math.pi / 2)) % 4


def _is_full_range(picture: av.VideoFrame, usually: bool) -> bool:
    if picture.color_range == _LIMITED_RANGE:
        return picture.format.name.startswith("yuvj")
    return usually or picture.color_range == _FULL_RANGE


def tags_of(picture: av.VideoFrame) -> Tags:
    found = _side_data(picture)
    stereo, spherical = (bytes(found[name]) if name in found else None for name in ("STEREO3D", "SPHERICAL"))
    return Tags.from_side_data(stereo, spherical)


@cache
def _layout(pixel_format: str) -> _Layout | None:
    match = _PLANAR.fullmatch(pixel_format)
    if match is None:
        return None
    color = pixel_format.startswith("yuv")
    return _Layout(int(match[1] or 8), color, pixel_format.startswith(("yuvj", "gray")))


def _converted(picture: av.VideoFrame) -> tuple[av.VideoFrame, bool]:
    """RGB, paletted and interleaved formats as planes, and whether those are in full range."""
    pixels = picture.format
    limited = pixels.name.startswith(_INTERLEAVED_YUV) and picture.color_range != _FULL_RANGE
    planar = picture.reformat(
        format="yuv420p",
        dst_colorspace="ITU601" if pixels.is_rgb or pixels.has_palette else None,
        dst_color_range=None if limited else _FULL_RANGE,
        threads=1,
    )
    # The conversion takes all grey for full range, and so leaves its levels as they are.
    return planar, _is_full_range(picture, True) if pixels.name.startswith("gray") else not limited


def _view(plane: VideoPlane, dtype: type[np.unsignedinteger]) -> np.ndarray:
    """The decoder goes on predicting from this memory, so it must not be written to."""
    rows = np.frombuffer(memoryview(plane).toreadonly(), dtype).reshape(plane.height, -1)
    return (rows if plane.line_size > 0 else rows[::-1])[:, : plane.width]
