"""FFmpeg's pictures as the pipeline's frames, without a copy where the pixel format allows."""

import math
import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass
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


class Format:
    """How to read a picture, and those that are predicted from it. Asking each of them costs too much."""

    def __init__(self, picture: av.VideoFrame, pixel_aspect: float = 1.0) -> None:
        self._pixel_aspect, self._pixel_format = pixel_aspect, picture.format.name
        self._mirrored, self._quarter_turns = _orientation(picture)
        self._layout = _layout(self._pixel_format)
        is_rgb = picture.format.is_rgb or picture.format.has_palette
        self._weights = BT601 if is_rgb else _LUMA_WEIGHTS.get(picture.colorspace, BT601)
        self._full_range = _is_full_range(picture, bool(self._layout and self._layout.usually_full_range))

    def holds_for(self, picture: av.VideoFrame) -> bool:
        return not picture.key_frame and picture.format.name == self._pixel_format

    def frame(self, picture: av.VideoFrame, time: float, packets: tuple[Packet, ...] = ()) -> Frame:
        keyframe, layout, full_range = picture.key_frame, self._layout, self._full_range
        if layout is None:
            picture, full_range = _converted(picture)
            layout = _Layout(8, True, full_range)
        return Frame(
            time,
            _view(picture, 0, layout.bits, self._mirrored),
            _Chroma(picture, layout.bits, self._mirrored) if layout.color else None,
            full_range,
            layout.bits,
            keyframe,
            packets,
            self._quarter_turns,
            self._pixel_aspect,
            luma_weights=self._weights,
        )


@dataclass(frozen=True, slots=True)
class _Chroma(Sequence[np.ndarray]):
    """Cb and Cr on demand, as few frames are ever asked for their colour."""

    picture: av.VideoFrame
    bits: int
    mirrored: bool

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: Any) -> Any:
        return _view(self.picture, (1, 2)[index], self.bits, self.mirrored)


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


def _view(picture: av.VideoFrame, index: int, bits: int, mirrored: bool) -> np.ndarray:
    """The decoder goes on predicting from this memory, so it must not be written to."""
    plane = VideoPlane(picture, index)
    rows = np.frombuffer(memoryview(plane).toreadonly(), np.uint8 if bits == 8 else np.uint16)
    rows = rows.reshape(plane.height, -1)[:: 1 if plane.line_size > 0 else -1, : plane.width]
    return np.ascontiguousarray(rows[:, ::-1]) if mirrored else rows
