"""A decoded picture, read in place and shrunk once for all who need it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

WORKING_SIDE = 640
"""The longer side at which pictures are compared. Stored baselines depend on it."""

THUMBNAIL_SIZE = (64, 40)
PREVIEW_SIDE = 256

BT601 = (0.299, 0.114)


class Packet(NamedTuple):
    """One coded picture as it arrived, whether or not it was decoded."""

    time: float
    """Presentation time on the rig's timeline. With B-frames, packets are not in this order."""
    size: int
    keyframe: bool = False
    damaged: bool = False
    """The transport, the bitstream or the decoder shows that data was lost at this packet."""
    numbered: bool = False
    """The codec numbers its pictures, so the loss of any that others depend on shows in `damaged`."""
    outsized: bool = False
    """It is much larger than those between keyframes usually are, or a keyframe after far smaller ones."""


@dataclass(eq=False)
class Frame:
    """The planes of one picture as the decoder holds them. They are never written to."""

    time: float
    """Seconds on the rig's timeline. It never runs backwards within a stream."""
    luma: np.ndarray
    chroma: Sequence[np.ndarray] | None = None
    """Cb and Cr at any subsampling, or None for a grey picture."""
    full_range: bool = True
    bits: int = 8
    keyframe: bool = False
    packets: tuple[Packet, ...] = ()
    """All that arrived since the previous frame given to the pipeline, skipped frames included."""
    quarter_turns: int = 0
    """Counter-clockwise turns that make the picture upright."""
    pixel_aspect: float = 1.0
    """Width over height of a stored pixel: as tagged, or 2 in an eye of half-width side-by-side stereo."""
    arrived: float | None = None
    """When a live network stream's frame was read, before any queue. None for every other source.

    It is on the monotonic clock of the rig's timeline, plus all that `time` has been moved to keep up with a
    late stream. So `arrived - time` is how far the stream has fallen behind its best on this connection:
    near zero after each reconnect, and unchanged by a jump in the timestamps or any other `interrupt`.
    A clock that drifts by under 0.2% adds nothing, and a stream that runs early stays near zero.
    Timestamps that run slow look like a stream that falls behind; with none at all, as in MJPEG, none shows.
    """
    luma_weights: tuple[float, float] = BT601
    """The shares of red and blue in luma, which say how to get back to RGB."""
    _grays: dict[tuple[int, int], np.ndarray] = field(default_factory=dict, init=False, repr=False)
    _halves: list[np.ndarray] = field(default_factory=list, init=False, repr=False)

    @classmethod
    def from_array(cls, picture: np.ndarray, time: float, keyframe: bool = False) -> Frame:
        """Wrap an 8-bit grey or RGB picture."""
        packets = (Packet(time, 0, keyframe),)
        if picture.ndim == 2:
            return cls(time, picture, keyframe=keyframe, packets=packets)
        luma, cr, cb = cv2.split(cv2.cvtColor(picture, cv2.COLOR_RGB2YCrCb))
        return cls(time, luma, (cb, cr), keyframe=keyframe, packets=packets)

    @property
    def width(self) -> int:
        return int(self.luma.shape[1 - self.quarter_turns % 2])

    @property
    def height(self) -> int:
        return int(self.luma.shape[self.quarter_turns % 2])

    def size_within(self, side: int | None) -> tuple[int, int]:
        """The upright width and height in square pixels, shrunk until neither exceeds `side`."""
        rows, columns = self.luma.shape
        width, height = columns * max(self.pixel_aspect, 1), rows / min(self.pixel_aspect, 1)
        scale = min(1.0, side / max(width, height)) if side else 1.0
        size = max(1, round(width * scale)), max(1, round(height * scale))
        return (size[1], size[0]) if self.quarter_turns % 2 else size

    def gray(self, side: int | None = WORKING_SIDE) -> np.ndarray:
        """The upright picture in 8-bit full-range grey, within `side` pixels. Shared: do not write to it."""
        return self.gray_at(self.size_within(side))

    def gray_at(self, size: tuple[int, int]) -> np.ndarray:
        """As `gray`, at exactly this width and height."""
        if size not in self._grays:
            width, height = self._stored(size)
            plane = self.luma
            # Halving is OpenCV's one fast area filter, and leaves little for bilinear sampling to alias.
            level = 0
            while plane.shape[1] >= 2 * width and plane.shape[0] >= 2 * height:
                if level == len(self._halves):
                    self._halves.append(halve(plane))
                plane = self._halves[level]
                level += 1
            if plane.shape != (height, width):
                plane = cv2.resize(plane, (width, height), interpolation=cv2.INTER_LINEAR)
            self._grays[size] = self._upright(self.to_levels(plane))
        return self._grays[size]

    @cached_property
    def thumbnail(self) -> np.ndarray:
        """Single pixels on a fixed grid: cheap enough for every frame, and not smoothed."""
        sampled = cv2.resize(self.luma, self._stored(THUMBNAIL_SIZE), interpolation=cv2.INTER_NEAREST)
        return self._upright(self.to_levels(sampled))

    @cached_property
    def preview(self) -> np.ndarray:
        """Bilinear samples, for following motion. They alias a little, at a tenth of the cost of `gray`."""
        scale = PREVIEW_SIDE / max(self.luma.shape)
        rows, columns = (4 * max(2, round(side * scale / 4)) for side in self.luma.shape)
        sampled = cv2.resize(self.luma, (columns, rows))
        return self._upright(
            sampled if self.bits == 8 else np.right_shift(sampled, self.bits - 8).astype(np.uint8)
        )

    def color_at(self, size: tuple[int, int]) -> np.ndarray:
        """Full-range Cb and Cr around zero, as float32 of shape (height, width, 2)."""
        if self.chroma is None:
            return np.zeros((size[1], size[0], 2), np.float32)
        planes = [cv2.resize(plane, self._stored(size)) for plane in self.chroma]
        gain = (1.0 if self.full_range else 255 / 224) / (1 << (self.bits - 8))
        return self._upright((cv2.merge(planes).astype(np.float32) - (1 << (self.bits - 1))) * gain)

    def rgb(self, side: int | None = WORKING_SIDE) -> np.ndarray:
        """The upright picture in 8-bit RGB, within `side` pixels."""
        return self.rgb_at(self.size_within(side))

    def rgb_at(self, size: tuple[int, int]) -> np.ndarray:
        color = np.clip(self.color_at(size) + 128.5, 0, 255).astype(np.uint8)
        planes = cv2.merge([self.gray_at(size), color[..., 1], color[..., 0]])
        if self.luma_weights == BT601:
            return cv2.cvtColor(planes, cv2.COLOR_YCrCb2RGB)
        return cv2.transform(planes, _to_rgb(*self.luma_weights))

    def crop(self, left: float, top: float, right: float, bottom: float, pixel_aspect: float = 1.0) -> Frame:
        """A part of the stored picture, given in fractions, without a copy."""

        def cut(plane: np.ndarray) -> np.ndarray:
            rows, columns = plane.shape
            y, x = int(top * rows), int(left * columns)
            return plane[y : y + int((bottom - top) * rows), x : x + int((right - left) * columns)]

        chroma = None if self.chroma is None else (cut(self.chroma[0]), cut(self.chroma[1]))
        return replace(self, luma=cut(self.luma), chroma=chroma, pixel_aspect=pixel_aspect)

    def to_levels(self, samples: np.ndarray) -> np.ndarray:
        """Luma samples of this frame as 8-bit full range."""
        if self.full_range and self.bits == 8:
            return samples
        step = 1 << (self.bits - 8)
        black, span = (0, 256 * step - 1) if self.full_range else (16 * step, 219 * step)
        return cv2.addWeighted(samples, 255 / span, samples, 0, -black * 255 / span, dtype=cv2.CV_8U)

    def _stored(self, size: tuple[int, int]) -> tuple[int, int]:
        return (size[1], size[0]) if self.quarter_turns % 2 else size

    def _upright(self, picture: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(np.rot90(picture, self.quarter_turns)) if self.quarter_turns else picture


def _to_rgb(red: float, blue: float) -> np.ndarray:
    """The affine map from 8-bit Y, Cr and Cb."""
    green, of_cr, of_cb = 1 - red - blue, 2 * (1 - red), 2 * (1 - blue)
    matrix = np.array([[1, of_cr, 0], [1, -of_cr * red / green, -of_cb * blue / green], [1, 0, of_cb]])
    return np.column_stack([matrix, matrix @ [0, -128, -128]])


def halve(picture: np.ndarray) -> np.ndarray:
    """Means of 2×2 blocks. An odd last row or column is dropped."""
    rows, columns = picture.shape[0] // 2, picture.shape[1] // 2
    return cv2.resize(picture[: 2 * rows, : 2 * columns], (columns, rows), interpolation=cv2.INTER_AREA)


def to_jpeg(picture: np.ndarray) -> bytes:
    """Encode an 8-bit grey or RGB picture for people to look at."""
    if picture.ndim == 3:
        picture = cv2.cvtColor(picture, cv2.COLOR_RGB2BGR)
    return cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, 80])[1].tobytes()
