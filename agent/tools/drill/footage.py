"""Pictures by time: from a video file, from a photo, or from any function."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import av
import cv2
import numpy as np

from rigwatch.pipeline.core.errors import InputError

Picture = np.ndarray
"""8-bit RGB. One that is handed to you may be shared: copy it before you draw on it."""

Footage = Callable[[float], Picture]
"""The picture at a time in seconds. It must give the same picture for the same time, in any order."""

SIDE = 776
"""The longer side at which footage is held: what leaves 640 pixels after a scene's usual crop."""
MAX_FPS = 15.0


def shrink(picture: Picture, side: int | None) -> Picture:
    scale = (side or math.inf) / max(picture.shape[:2])
    return (
        picture if scale >= 1 else cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    )


def read_photo(path: Path | str, side: int | None = SIDE) -> Picture:
    picture = cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_COLOR)
    if picture is None:
        raise InputError(f"{path} is not a picture")
    return shrink(cv2.cvtColor(picture, cv2.COLOR_BGR2RGB), side)


@cache
def sample_photo(name: str) -> Picture:
    """`china` or `flower` from scikit-learn, 640x427, without the second that importing it takes."""
    spec = find_spec("sklearn")
    assert spec and spec.origin
    return read_photo(Path(spec.origin).parent / "datasets" / "images" / f"{name}.jpg")


def still(picture: Picture) -> Footage:
    """Give its scene some sensor `noise`, or it is a frozen stream."""
    return lambda time: picture


def to_and_fro(position: float, length: float) -> float:
    """Fold a position into 0 to `length`, forwards then backwards, since a plain loop would be a cut."""
    return length - abs(position % (2 * length) - length) if length > 0 else 0.0


class Clip:
    """Up to `seconds` of a video file, played to and fro. It is decoded only as far as it is asked for."""

    def __init__(
        self,
        path: Path | str,
        start: float = 0.0,
        seconds: float = 20.0,
        side: int | None = SIDE,
        max_fps: float = MAX_FPS,
    ) -> None:
        self.path, self._start, self._seconds, self._side = Path(path), start, seconds, side
        self._pictures: list[Picture] = []
        self._decoder: Iterator[Picture] | None = None
        rate = _frame_rate(self.path)
        self._stride = max(math.ceil(rate / max_fps - 0.01), 1)
        self.fps = max(0.5, round(2 * rate / self._stride) / 2)
        """Every nth frame is kept, so that motion stays even, and two seconds hold a whole number."""

    def __call__(self, time: float) -> Picture:
        index = abs(round(time * self.fps))
        if self._decoder is None:
            self._decoder = self._decode()
        while index >= len(self._pictures) and (picture := next(self._decoder, None)) is not None:
            self._pictures.append(picture)
        if not self._pictures:
            raise InputError(f"{self.path} holds no picture")
        return self._pictures[round(to_and_fro(index, len(self._pictures) - 1))]

    def _decode(self) -> Iterator[Picture]:
        with av.open(self.path) as container:
            stream = container.streams.video[0]
            stream.thread_count = 1
            first = round(self._start * self.fps)
            for index, frame in enumerate(container.decode(stream)):
                kept, skipped = divmod(index, self._stride)
                if kept >= first + self._seconds * self.fps:
                    return
                if kept >= first and not skipped:
                    scale = min(1.0, (self._side or math.inf) / max(frame.width, frame.height))
                    width, height = round(frame.width * scale), round(frame.height * scale)
                    # The scaler's threads would not survive a fork, whose child would wait for ever.
                    yield frame.reformat(width, height, "rgb24", interpolation="AREA", threads=1).to_ndarray()


@cache
def _frame_rate(path: Path) -> float:
    """From the first packets, since a container's stated rate can be far from the real one."""
    with av.open(path) as container:
        stream = container.streams.video[0]
        packets = (p for p, _ in zip(container.demux(stream), range(100), strict=False) if p.size)
        times = sorted(float(p.dts * p.time_base) for p in packets if p.dts is not None and p.time_base)
        if len(times) > 1 and times[-1] > times[0]:
            return (len(times) - 1) / (times[-1] - times[0])
        return float(stream.guessed_rate or 25)
