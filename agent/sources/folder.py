"""A folder of pictures, read as a video."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import av

from rigwatch.agent.sources.containers import open_container, video_stream
from rigwatch.agent.sources.decoder import configure
from rigwatch.agent.sources.events import Break, Event, SourceError, Tick
from rigwatch.agent.sources.planes import to_frame
from rigwatch.agent.sources.source import Source
from rigwatch.agent.sources.tags import Tags
from rigwatch.agent.sources.timeline import Timeline
from rigwatch.pipeline.frame import Packet

_SUFFIXES = frozenset({".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp"})


class PictureFolder:
    codec = "pictures"
    tags = Tags()
    needs_pacing = True

    def __init__(self, folder: Path, fps: float, start: float, keyframes_only: bool) -> None:
        self._paths = _pictures_in(folder)
        self._fps = fps
        self.timeline = Timeline(start, 1 / fps)
        self.keyframes_only = keyframes_only
        self.duration = len(self._paths) / fps
        self.frames_decoded = 0
        self.notes: list[str] = []

    def events(self) -> Iterator[Event]:
        packets: list[Packet] = []
        unreadable: list[str] = []
        size = None
        for index, path in enumerate(self._paths):
            time = self.timeline.place(index / self._fps)
            skipped = self.keyframes_only and index % math.ceil(self._fps) > 0
            picture, length = (None, 0) if skipped else _read_picture(path)
            packets.append(Packet(time, length, keyframe=True, damaged=picture is None and not skipped))
            if picture is None:
                unreadable += [] if skipped else [path.name]
                yield Tick(time, skipped and not any(packet.damaged for packet in packets))
                continue
            if size not in (None, (picture.width, picture.height)):
                yield Break(time)
            size = picture.width, picture.height
            self.frames_decoded += 1
            yield to_frame(picture, time, tuple(packets))
            packets.clear()
        if unreadable:
            self.notes.append(f"{len(unreadable)} of the pictures cannot be read, first {unreadable[0]}.")


def _pictures_in(folder: Path) -> list[Path]:
    try:
        paths = [p for p in folder.iterdir() if p.suffix.lower() in _SUFFIXES and not p.name.startswith(".")]
    except OSError as error:
        raise SourceError(f"{error.strerror}.") from None
    if not paths:
        raise SourceError("The folder holds no pictures.")
    return sorted(paths, key=_natural_order)


def _natural_order(path: Path) -> tuple[list[str | int], str]:
    """Puts 2.png before 10.png."""
    parts = re.split(r"(\d+)", path.stem.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], path.name


def _read_picture(path: Path) -> tuple[av.VideoFrame | None, int]:
    try:
        with open_container(Source(str(path)), 0.0) as container:
            stream = video_stream(container)
            configure(stream.codec_context)
            return next(container.decode(stream), None), container.size or 0
    except (SourceError, av.FFmpegError):
        return None, 0
