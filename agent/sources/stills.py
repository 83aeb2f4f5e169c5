"""Single pictures as a stream: each is a keyframe and one packet."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import cast

import av
from av.video.codeccontext import VideoCodecContext

from rigwatch.agent.sources.decoder import configure
from rigwatch.agent.sources.events import Break, Delivery, Event, SourceError, Tick
from rigwatch.agent.sources.planes import SIZE_LIMIT, Format, pixel_aspect_of
from rigwatch.agent.sources.tags import Tags
from rigwatch.pipeline.sample.frame import Packet

MAX_PICTURE_BYTES = 256 << 20
TELLING_BYTES = 12

_CODECS = {
    "mjpeg": rb"\xff\xd8\xff",
    "png": rb"\x89PNG",
    "webp": rb"RIFF....WEBP",
    "bmp": rb"BM....\0\0\0\0",
    "tiff": rb"II\*\0|MM\0\*",
    "pgm": rb"P[25]\s",
    "ppm": rb"P[36]\s",
}
_START_OF_SCAN = b"\xff\xda"
_END_OF_JPEG = b"\xff\xd9"


def codec_of(head: bytes) -> str | None:
    """Cameras give their pictures any name and any content type, so only the first bytes count."""
    return next((name for name, start in _CODECS.items() if re.match(start, head, re.DOTALL)), None)


class Stills(ABC):
    """What a folder and a snapshot URL share. It stands in for both the decoder and the track."""

    codec = "pictures"
    tags = Tags()
    delivery: Delivery = "polled"
    duration: float | None = None

    def __init__(self, start: float) -> None:
        self.end_time = start
        self.keyframes_only = False
        self.frames_decoded = 0
        self.notes: list[str] = []
        self._packets: list[Packet] = []
        self._size: tuple[int, int] | None = None

    @abstractmethod
    def events(self) -> Iterator[Event]: ...

    def show(self, data: bytes, time: float) -> list[Event]:
        """Raises `SourceError` for what is no whole picture."""
        picture, pixel_aspect = _decode(data)
        size = picture.width, picture.height
        events: list[Event] = [] if self._size in (None, size) else [Break(time)]
        # Each picture stands alone, so one that is missing is no damage to the others.
        packets = (*self._packets, Packet(time, len(data), keyframe=True, numbered=True))
        frame = Format(picture, pixel_aspect).frame(picture, time, packets)
        self._size, self._packets, frame.keyframe = size, [], True
        self.frames_decoded += 1
        return [*events, frame]

    def pass_over(self, time: float, damaged: bool) -> Iterator[Event]:
        self._packets.append(Packet(time, 0, keyframe=True, damaged=damaged, numbered=True))
        yield Tick(time, healthy=not any(packet.damaged for packet in self._packets))


def _decode(data: bytes) -> tuple[av.VideoFrame, float]:
    if (codec := codec_of(data)) is None:
        raise SourceError("This is not a picture.")
    context = cast(VideoCodecContext, av.CodecContext.create(codec, "r"))
    configure(context)
    # FFmpeg fills in what is missing of a JPEG. Some cameras leave out just the closing marker.
    if codec == "mjpeg" and not _has_end(data):
        data = data.rstrip(b"\0")
        context.options = context.options | {"err_detect": "explode"}
    packet = av.Packet(len(data))
    packet.update(data)
    try:
        pictures = context.decode(packet) or context.decode(None)
    except av.error.ArgumentError:
        raise SourceError(f"The picture has no valid size within {SIZE_LIMIT}.") from None
    except av.FFmpegError:
        pictures = []
    if not pictures:
        raise SourceError("The picture is cut short or damaged.")
    return pictures[0], pixel_aspect_of(context.sample_aspect_ratio)


def _has_end(jpeg: bytes) -> bool:
    """Steps over the headers, as a thumbnail among them has an end of its own."""
    at = 2
    while jpeg[at : at + 1] == b"\xff" and not jpeg.startswith(_START_OF_SCAN, at):
        at += 1 if jpeg.startswith(b"\xff\xff", at) else 2 + int.from_bytes(jpeg[at + 2 : at + 4])
    return jpeg.find(_END_OF_JPEG, at) >= 0
