"""One pass over a recording, or one connection to a live source."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from typing import Self, cast

import av
from av.container import InputContainer
from av.video.codeccontext import VideoCodecContext

from rigwatch.agent.sources.containers import open_container, open_memory
from rigwatch.agent.sources.decoder import USUAL_INTERVAL, Decoder
from rigwatch.agent.sources.events import Event, SourceError
from rigwatch.agent.sources.folder import PictureFolder
from rigwatch.agent.sources.source import Source
from rigwatch.agent.sources.tags import Tags
from rigwatch.agent.sources.timeline import Timeline
from rigwatch.agent.sources.track import Track

Edit = Callable[[Iterator[av.Packet]], Iterable[av.Packet]]


class Reader:
    """Iterate it once for its events, and close it."""

    def __init__(
        self,
        events: Iterator[Event],
        decoder: Decoder | PictureFolder,
        origin: Track | PictureFolder | None = None,
    ) -> None:
        self.name = ""
        self.codec = decoder.codec
        self.duration = origin.duration if origin else None
        """The length that a recording declares."""
        self.notes = origin.notes if origin else []
        """What was wrong with a recording that could still be read. Complete at its end."""
        self.needs_pacing = origin.needs_pacing if origin else True
        """Whether it comes faster than real time, as files and the segments of HLS do."""
        self._events = events
        self._decoder = decoder
        self._origin = origin

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Event:
        try:
            return next(self._events)
        except SourceError as error:
            raise SourceError(error.reason, self.name) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._events = iter(())
        if isinstance(self._origin, Track):
            self._origin.close()

    def shift(self, seconds: float) -> None:
        """Move the times of all packets that are yet to be read."""
        self._decoder.timeline.shift(seconds)

    @property
    def keyframes_only(self) -> bool:
        """It can be set at any time. Full decoding resumes at the next keyframe."""
        return self._decoder.keyframes_only

    @keyframes_only.setter
    def keyframes_only(self, value: bool) -> None:
        self._decoder.keyframes_only = value

    @property
    def tags(self) -> Tags:
        """Known from the first frame on."""
        return self._decoder.tags

    @property
    def frames_decoded(self) -> int:
        return self._decoder.frames_decoded

    @property
    def end_time(self) -> float:
        """When the next packet would be due."""
        return self._decoder.timeline.end


def open_source(
    source: Source, start: float = 0.0, keyframes_only: bool = False, timeout: float = 10.0
) -> Reader:
    """The first packet will be at `start`. A live source may be silent for `timeout` seconds."""
    try:
        if source.path and source.path.is_dir():
            folder = PictureFolder(source.path, source.folder_fps, start, keyframes_only)
            reader = Reader(folder.events(), folder, folder)
        else:
            reader = _read_container(open_container(source, timeout), source, timeout, start, keyframes_only)
    except SourceError as error:
        raise SourceError(error.reason, str(source)) from None
    reader.name = str(source)
    return reader


def open_bytes(
    data: bytes, start: float = 0.0, keyframes_only: bool = False, edit: Edit | None = None
) -> Reader:
    """Read a file that is in memory. `edit` can drop or change its video packets on their way."""
    return _read_container(open_memory(data), None, 0.0, start, keyframes_only, edit)


def read_packets(
    packets: Iterable[av.Packet],
    codec: str = "h264",
    extradata: bytes | None = None,
    start: float = 0.0,
    keyframes_only: bool = False,
) -> Reader:
    """Read packets that are in no container, such as an encoder's."""
    context = cast(VideoCodecContext, av.CodecContext.create(codec, "r"))
    context.extradata = extradata
    decoder = Decoder(context, Timeline(start, USUAL_INTERVAL), keyframes_only)
    return Reader(_decode(packets, decoder), decoder)


def _read_container(
    container: InputContainer,
    source: Source | None,
    timeout: float,
    start: float,
    keyframes_only: bool,
    edit: Edit | None = None,
) -> Reader:
    try:
        track = Track(container, source, timeout)
    except SourceError:
        container.close()
        raise
    clock = time.monotonic if track.live else None
    timeline = Timeline(start, track.interval or USUAL_INTERVAL, clock)
    decoder = Decoder(track.context, timeline, keyframes_only, None if track.has_timestamps else clock)
    packets = edit(track.packets()) if edit else track.packets()
    return Reader(_decode(packets, decoder), decoder, track)


def _decode(packets: Iterable[av.Packet], decoder: Decoder) -> Iterator[Event]:
    for packet in packets:
        yield from decoder.feed(packet)
    yield from decoder.finish()
