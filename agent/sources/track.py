"""The video packets of an open container, and how they came to an end."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress

import av
from av.container import InputContainer
from av.stream import Discard

from rigwatch.agent.sources import hardware, refusals
from rigwatch.agent.sources.containers import explain, video_stream
from rigwatch.agent.sources.device import device_packets
from rigwatch.agent.sources.events import Delivery, SourceError
from rigwatch.agent.sources.feeds import NO_VIDEO, Feed
from rigwatch.agent.sources.planes import pixel_aspect_of
from rigwatch.agent.sources.read_timeout import demux
from rigwatch.agent.sources.source import Source

_UNTIMED_FORMATS = frozenset({"mpjpeg", "mjpeg", "jpeg_pipe", "image2pipe", "h264", "hevc", "m4v"})
"""FFmpeg makes up 25 frames a second for these."""
_TS_PACKET_BYTES = (188, 192, 204)
_MOST_ERRORS_IN_A_ROW = 100


class Track:
    def __init__(
        self, container: InputContainer, source: Source | None, timeout: float, feed: Feed | None = None
    ) -> None:
        self._container = container
        self._source = source
        self._timeout = timeout
        self._feed = feed
        self._stream = stream = video_stream(container)
        self.context = stream.codec_context
        if source:
            hardware.confirm(source, self.context)
        self.has_timestamps = container.format.name not in _UNTIMED_FORMATS
        self.loses_nothing = container.options.get("rtsp_transport") == "tcp"
        """Packets can be left in the socket for a moment."""
        self.live = feed.live if feed else bool(source and source.live)
        self.delivery: Delivery = "pulled" if feed and feed.segmented else "pushed"
        self.duration = None
        if not self.live:
            declared = container.duration / av.time_base if container.duration else 0
            self.delivery = "recorded"
            self.duration = (feed and feed.duration) or (declared if declared > 0 else None)
        rate = stream.average_rate if self.has_timestamps and stream.average_rate else stream.guessed_rate
        self.interval = 1 / float(rate) if rate and rate <= 1000 else None
        aspect = pixel_aspect_of(stream.sample_aspect_ratio)
        self.pixel_aspect = None if aspect == pixel_aspect_of(self.context.sample_aspect_ratio) else aspect
        """The container's, if it has one of its own. The codec's may change on the way."""
        self.notes: list[str] = []
        for other in container.streams.video:
            if other is not stream:
                other.discard = Discard.all

    def packets(self) -> Iterator[av.Packet]:
        return self._live_packets() if self.live else self._recorded_packets()

    def close(self) -> None:
        with suppress(av.FFmpegError):
            self._container.close()
        if self._feed:
            self._feed.close()

    def _live_packets(self) -> Iterator[av.Packet]:
        reason = None
        try:
            if self._feed:
                yield from self._fed_packets(self._feed)
            elif self._source and self._source.is_device:
                yield from device_packets(self._container, self._timeout)
            else:
                yield from self._timed_packets()
        except av.FFmpegError as error:
            reason = explain(error, self._source)
        if reason := (self._feed and self._feed.failure) or reason:
            raise SourceError(reason)

    def _fed_packets(self, feed: Feed) -> Iterator[av.Packet]:
        """What comes after a failure is FFmpeg emptying its buffers, and no sign of life."""
        probed_to_the_end = feed.failure is not None
        for packet in self._container.demux(self._stream):
            if feed.failure and not probed_to_the_end:
                return
            yield packet
            feed.expect_video()

    def _timed_packets(self) -> Iterator[av.Packet]:
        # FFmpeg's timeout starts again at each packet of any track, so audio alone would keep it waiting.
        deadline = time.monotonic() + self._timeout
        others_at = -math.inf
        for packet in demux(self._container):
            # When a read times out, FFmpeg first hands over the frame that its parser held back.
            if (now := time.monotonic()) > deadline:
                raise SourceError(NO_VIDEO if now - others_at < self._timeout / 2 else refusals.TOO_LATE)
            if packet.stream is self._stream:
                yield packet
                deadline = time.monotonic() + self._timeout
            else:
                others_at = now

    def _recorded_packets(self) -> Iterator[av.Packet]:
        last_of: dict[int, av.Packet] = {}
        count = errors = 0
        while errors < _MOST_ERRORS_IN_A_ROW:
            try:
                for packet in self._container.demux():
                    if packet.size:
                        last_of[packet.stream_index], errors = packet, 0
                        if packet.stream is self._stream:
                            count += 1
                            yield packet
                break
            except av.error.InvalidDataError:
                errors += 1
            except av.FFmpegError:
                errors = _MOST_ERRORS_IN_A_ROW
        if self._feed and self._feed.failure:
            raise SourceError(self._feed.failure)
        if errors or self._is_cut_short(list(last_of.values()), count):
            self.notes.append("The recording is truncated. It was analysed as far as it goes.")

    def _is_cut_short(self, last_packets: list[av.Packet], count: int) -> bool:
        if self._container.format.name == "mpegts":
            size = self._container.size
            return bool(size) and all(size % length for length in _TS_PACKET_BYTES if size)
        if any(packet.is_corrupt for packet in last_packets):
            return True
        if count >= self._stream.frames > 0:
            return False
        declared = self.duration
        if self._container.format.name == "avi" and self._stream.time_base:
            declared = float(self._stream.frames * self._stream.time_base)
        if declared is None or not self.has_timestamps:
            return False
        ends = [((p.pts or p.dts or 0) + (p.duration or 0)) * p.time_base for p in last_packets]
        return declared - float(max(ends, default=0)) > max(0.5, 5 * (self.interval or 0))
