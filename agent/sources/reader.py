"""One pass over a recording, or one connection to a live source."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Self, cast

import av
from av.container import InputContainer
from av.video.codeccontext import VideoCodecContext

from rigwatch.agent.sources.batches import decode_in_batches
from rigwatch.agent.sources.containers import open_container, open_feed, open_memory
from rigwatch.agent.sources.continuity import Continuity
from rigwatch.agent.sources.decoder import USUAL_INTERVAL, Decoder
from rigwatch.agent.sources.drop_folder import DropFolder
from rigwatch.agent.sources.events import DOWN_AFTER_SECONDS, Delivery, Event, SourceError
from rigwatch.agent.sources.feeds import Body, Feed
from rigwatch.agent.sources.folder import PictureFolder
from rigwatch.agent.sources.hls import Segments
from rigwatch.agent.sources.playlist import is_playlist
from rigwatch.agent.sources.replay import OLD_VIDEO, Replays
from rigwatch.agent.sources.snapshots import Snapshots, single_picture
from rigwatch.agent.sources.source import Source
from rigwatch.agent.sources.stills import Stills
from rigwatch.agent.sources.tags import Tags
from rigwatch.agent.sources.timeline import Timeline
from rigwatch.agent.sources.track import Track
from rigwatch.agent.sources.web import Web

Edit = Callable[[Iterator[av.Packet]], Iterable[av.Packet]]

_TELLING_BYTES = 16
_LONGEST_NAP, _BYTES_A_NAP = 0.5, 24_000
"""Far less than a socket holds, so that the camera never has to wait."""


class Reader:
    """Iterate it once for its events, and close it."""

    def __init__(
        self, events: Iterator[Event], decoder: Decoder | Stills, origin: Track | Stills | None = None
    ) -> None:
        self.name = ""
        self.codec = decoder.codec
        self.duration = origin.duration if origin else None
        """The length that a recording declares."""
        self.notes = origin.notes if origin else []
        """What was wrong with a recording that could still be read. Complete at its end."""
        self.delivery: Delivery = origin.delivery if origin else "recorded"
        self.needs_pacing = self.delivery in ("pulled", "recorded")
        """Whether it comes faster than real time."""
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

    @property
    def keyframes_only(self) -> bool:
        """It can be set at any time. Full decoding resumes at the next keyframe."""
        return self._decoder.keyframes_only

    @keyframes_only.setter
    def keyframes_only(self, value: bool) -> None:
        self._decoder.keyframes_only = value

    def need_until(self, time: float) -> None:
        """Past this time only keyframes are decoded. A later one takes up the packets since the last."""
        if isinstance(self._decoder, Decoder):
            self._decoder.backlog.needed_until = time

    @property
    def has_backlog(self) -> bool:
        """Packets that came after the latest frame's wait undecoded."""
        return isinstance(self._decoder, Decoder) and bool(self._decoder.backlog.packets)

    @property
    def has_timestamps(self) -> bool:
        """If not, a live stream's frames are timed as they are read."""
        return not isinstance(self._origin, Track) or self._origin.has_timestamps

    @property
    def spare_seconds(self) -> float:
        """For how long packets that nobody needs yet may gather. One by one they cost twice as much."""
        decoder, origin = self._decoder, self._origin
        if not (isinstance(decoder, Decoder) and isinstance(origin, Track) and origin.loses_nothing):
            return 0.0
        if not (decoder.backlog.packets and decoder.backlog.can_wait):
            return 0.0
        size = max(decoder.backlog.packets[-1][0].size, 1)
        return min(_LONGEST_NAP, _BYTES_A_NAP / size * decoder.timeline.interval)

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
        return self._decoder.end_time if isinstance(self._decoder, Stills) else self._decoder.timeline.end


def open_source(
    source: Source,
    start: float = 0.0,
    keyframes_only: bool = False,
    timeout: float = DOWN_AFTER_SECONDS,
    continuity: Continuity | None = None,
    batch_pixels: int = 0,
) -> Reader:
    """The first packet will be at `start`. A live source may be silent for `timeout` seconds.

    A recording may be decoded `batch_pixels` ahead, if every frame of it is needed.
    """
    continuity = continuity or Continuity()
    try:
        origin = _origin(source, start, timeout, continuity)
    except SourceError as error:
        raise SourceError(error.reason, str(source)) from None
    if isinstance(origin, Stills):
        origin.keyframes_only = keyframes_only
        reader = Reader(origin.events(), origin, origin)
    else:
        reader = _read_track(origin, start, keyframes_only, replays=continuity.replays, pixels=batch_pixels)
    reader.name = str(source)
    return reader


def open_bytes(
    data: bytes, start: float = 0.0, keyframes_only: bool = False, edit: Edit | None = None
) -> Reader:
    """Read a file that is in memory. `edit` can drop or change its video packets on their way."""
    return _read_track(_track(open_memory(data), None, 0.0), start, keyframes_only, edit)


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


def _origin(source: Source, start: float, timeout: float, continuity: Continuity) -> Track | Stills:
    if source.scheme.startswith("http"):
        return _web_origin(source, start, timeout, continuity)
    if source.path and source.path.is_dir():
        if source.follow and continuity.watching:
            return DropFolder(source.path, source.snapshot_seconds, start, continuity)
        return PictureFolder(source.path, source.folder_fps, start, continuity)
    return _track(open_container(source, timeout), source, timeout)


def _web_origin(source: Source, start: float, timeout: float, continuity: Continuity) -> Track | Stills:
    """One request tells what the address is, and is not wasted: some servers take only one."""
    web, asked = Web(source, timeout), time.monotonic()
    reply = web.get(web.url)
    try:
        if is_playlist(reply.peek(_TELLING_BYTES)):
            feed: Feed = Segments(web, reply, timeout, continuity)
        elif picture := single_picture(reply, timeout):
            return Snapshots(web, picture, source.snapshot_seconds, start, asked, continuity)
        else:
            feed = Body(web, reply, timeout)
    except SourceError:
        reply.close()
        raise
    return _track(open_feed(feed, source), source, timeout, feed)


def _track(
    container: InputContainer, source: Source | None, timeout: float, feed: Feed | None = None
) -> Track:
    try:
        return Track(container, source, timeout, feed)
    except SourceError as error:
        container.close()
        if feed:
            feed.close()
        raise SourceError((feed and feed.failure) or error.reason) from None


def _read_track(
    track: Track,
    start: float,
    keyframes_only: bool,
    edit: Edit | None = None,
    replays: Replays | None = None,
    pixels: int = 0,
) -> Reader:
    clock = time.monotonic if track.live else None
    timeline = Timeline(start, track.interval or USUAL_INTERVAL, clock)
    arrival_clock = None if track.has_timestamps else clock
    decoder = Decoder(track.context, timeline, keyframes_only, arrival_clock, track.pixel_aspect)
    packets = edit(track.packets()) if edit else track.packets()
    if track.live and replays:
        events = _decode_new(packets, decoder, replays)
    elif pixels and not track.live:
        events = decode_in_batches(packets, decoder, pixels)
    else:
        events = _decode(packets, decoder)
    return Reader(events, decoder, track)


def _decode_new(packets: Iterable[av.Packet], decoder: Decoder, replays: Replays) -> Iterator[Event]:
    """Old packets are decoded, as new ones refer to them, but give no events."""
    replays.connect()
    try:
        for packet in packets:
            if packet.size:
                is_old, events = replays.is_old(memoryview(packet)), decoder.feed(packet)
                yield from () if is_old else chain(events, decoder.catch_up())
    except SourceError:
        if not replays.replaying:
            raise
    if replays.replaying:
        raise SourceError(OLD_VIDEO)
    yield from decoder.finish()


def _decode(packets: Iterable[av.Packet], decoder: Decoder) -> Iterator[Event]:
    for packet in packets:
        yield from decoder.feed(packet)
        yield from decoder.catch_up()
    yield from decoder.finish()
