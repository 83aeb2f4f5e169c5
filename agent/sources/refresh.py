"""Joining HEVC that may never send a keyframe, and renews its picture in strips instead.

The decoder can be made to give pictures from any packet on, starting from grey, but not to say when they
are whole. So once the grey is gone, a second decoder starts from grey too. If it comes to agree with the
first, the pictures no longer depend on where decoding began. With ordinary rare keyframes it never does.
"""

from contextlib import suppress
from typing import cast

import av
import cv2
import numpy as np
from av.codec.context import Flags
from av.video.codeccontext import VideoCodecContext

from rigwatch.agent.sources.planes import MAX_PIXELS, Format

_SIZE, _CELLS = (128, 96), (8, 6)
_LEAST_DIFFERENCE = 3.0
"""In grey levels."""
_DIFFERENCE_LEFT = 0.4
_MOST_CELLS = 0.8


class Refresh:
    def __init__(self, first: VideoCodecContext) -> None:
        self._second = cast(VideoCodecContext, av.CodecContext.create("hevc", "r"))
        self._second.extradata, self._second.thread_count = first.extradata, 1
        self._second.options = {"max_pixels": str(MAX_PIXELS)}
        self._second.flags |= Flags.output_corrupt
        self._grey: np.ndarray | None = None
        self._started = False
        self._at_start: np.ndarray | None = None
        self.round = 0
        """How many packets the second decoder has had. In the end, enough to renew the whole picture."""

    def is_whole(self, packet: av.Packet, pictures: list[av.VideoFrame]) -> bool:
        """Give it each packet, with what the first decoder made of that."""
        own = {picture.pts: _small(picture) for picture in pictures}
        if not self._started:
            for picture in own.values():
                self._grey = picture if self._grey is None else self._grey
                self._started |= _mostly(_difference(picture, self._grey) > _LEAST_DIFFERENCE)
            return False
        self.round += 1
        with suppress(av.FFmpegError):
            for other in self._second.decode(packet):
                if other.pts in own:
                    difference = _difference(own[other.pts], _small(other))
                    self._at_start = difference if self._at_start is None else self._at_start
                    return _mostly(difference < _DIFFERENCE_LEFT * self._at_start)
        return False


def _mostly(cells: np.ndarray) -> bool:
    return bool(cells.mean() > _MOST_CELLS)


def _small(picture: av.VideoFrame) -> np.ndarray:
    return Format(picture).frame(picture, 0.0).gray_at(_SIZE)


def _difference(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return cv2.resize(cv2.absdiff(one, other).astype(np.float32), _CELLS, interpolation=cv2.INTER_AREA)
