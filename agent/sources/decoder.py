"""Packets in, frames out, with the evidence of loss on the way."""

import math
from collections.abc import Callable

import av
from av.video.codeccontext import VideoCodecContext

from rigwatch.agent.sources.bitstream import loss_check
from rigwatch.agent.sources.events import Break, Event, Tick
from rigwatch.agent.sources.ledger import Entry, Ledger
from rigwatch.agent.sources.planes import MAX_PIXELS, check_size, tags_of, to_frame
from rigwatch.agent.sources.tags import Tags
from rigwatch.agent.sources.timeline import Timeline

USUAL_INTERVAL = 1 / 25

_KEYFRAME_SPACING = 0.9
"""Where every picture is a keyframe, as in MJPEG, decoding only keyframes would otherwise save nothing."""
_PLACEHOLDER_BYTES = 16
"""A packet this small may only say that the last picture stays."""


class Decoder:
    def __init__(
        self,
        context: VideoCodecContext,
        timeline: Timeline | None = None,
        keyframes_only: bool = False,
        arrival_clock: Callable[[], float] | None = None,
    ) -> None:
        """`arrival_clock` times the packets of a live stream whose timestamps are made up."""
        context.thread_count = 1
        context.options = {"max_pixels": str(MAX_PIXELS)}
        self.timeline = timeline or Timeline(0.0, USUAL_INTERVAL)
        self.keyframes_only = keyframes_only
        self.codec = context.codec.canonical_name
        self.tags = Tags()
        self.frames_decoded = 0
        self._context = context
        self._arrival_clock = arrival_clock
        self._loss = loss_check(self.codec, context.extradata)
        self._ledger = Ledger()
        self._serial = 0
        self._skipping = keyframes_only
        self._barren_keyframes = 0
        self._keyframe_time = self._sampled_time = self._frame_time = -math.inf
        self._size: tuple[int, int] | None = None

    def feed(self, packet: av.Packet) -> list[Event]:
        if not packet.size:
            return []
        if packet.is_discard:
            # An edit list hides this picture, but later ones are predicted from it.
            self._loss.shows_loss(packet)
            self._decode(packet, None)
            return []
        entry = self._register(packet)
        events: list[Event] = []
        if self._wants_keyframes_only():
            if not self._skipping:
                events = self.finish()
                self._skipping = True
        elif entry.keyframe:
            self._skipping = False
        if not self._skipping:
            events += self._deliver(self._decode(packet, entry))
        elif entry.keyframe and entry.time >= self._sampled_time + _KEYFRAME_SPACING:
            events += self._sample(packet, entry)
        elif not events:
            return [Tick(self.timeline.latest, self.frames_decoded > 0 and not self._barren_keyframes)]
        return events or [Tick(self.timeline.latest)]

    def finish(self) -> list[Event]:
        """The pictures that the decoder still holds. It can take a keyframe afterwards."""
        events = self._deliver(self._drain())
        self._ledger.forget_awaited()
        return events

    def _wants_keyframes_only(self) -> bool:
        # The keyframes of a stream with gradual refresh give no picture by themselves.
        return self.keyframes_only and self._barren_keyframes < 2

    def _register(self, packet: av.Packet) -> Entry:
        pts, dts, base = packet.pts, packet.dts, packet.time_base
        if self._arrival_clock:
            time = self.timeline.place(self._arrival_clock(), None)
        else:
            unit = base.numerator / base.denominator if base else 0.0
            time = self.timeline.place(
                None if pts is None else pts * unit, None if dts is None else dts * unit
            )
        self._ledger.times_in_decoding_order |= self._serial > 0 and (
            pts is None or bool(self._arrival_clock)
        )
        self._serial += 1
        entry = Entry(self._serial, time, packet.size, packet.is_keyframe, after_jump=self.timeline.jumped)
        if entry.keyframe:
            self._keyframe_time = time
        lost = self._loss.shows_loss(packet)
        # Until the first picture, and ahead of a keyframe that was joined, references are missing by right.
        started = self.frames_decoded > 0
        entry.damaged = started and (lost or packet.is_corrupt)
        entry.owes_picture = started and time >= self._keyframe_time and entry.size > _PLACEHOLDER_BYTES
        self._ledger.arrive(entry)
        return entry

    def _sample(self, packet: av.Packet, entry: Entry) -> list[Event]:
        """Decode one keyframe by itself. Draining spares the wait for B-frames that will never come."""
        events = self._deliver(self._decode(packet, entry)) + self.finish()
        self._sampled_time = entry.time
        self._barren_keyframes = 0 if events else self._barren_keyframes + 1
        return events

    def _decode(self, packet: av.Packet, entry: Entry | None) -> list[av.VideoFrame]:
        pts = packet.pts
        if entry:
            self._ledger.await_picture(entry)
            packet.pts = entry.serial  # The decoder hands it on to this packet's picture.
        try:
            return self._context.decode(packet)
        except av.FFmpegError:
            check_size(self._context.width, self._context.height)
            if entry and entry.owes_picture:
                entry.damaged = True
            return []
        finally:
            packet.pts = pts

    def _drain(self) -> list[av.VideoFrame]:
        try:
            return self._context.decode(None)
        except av.FFmpegError:
            return []
        finally:
            self._context.flush_buffers()

    def _deliver(self, pictures: list[av.VideoFrame]) -> list[Event]:
        events: list[Event] = []
        for picture in pictures:
            settled = self._ledger.settle(picture.pts)
            entry, time = settled or (None, self._frame_time + self.timeline.interval / 2)
            if entry is None:
                self._ledger.times_in_decoding_order = True
                time = max(time, 0.0)
            elif picture.is_corrupt:
                self._ledger.mark_damaged(entry)
            time = self._frame_time = max(time, self._frame_time)
            size = picture.width, picture.height
            if self._size is None:
                self.tags = tags_of(picture)
            elif size != self._size or (entry and entry.after_jump):
                events.append(Break(time))
            self._size = size
            self.frames_decoded += 1
            events.append(to_frame(picture, time, self._ledger.report()))
        return events
