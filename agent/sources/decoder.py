"""Packets in, frames out, with the evidence of loss on the way."""

import math
from collections.abc import Callable, Iterator

import av
from av.codec.context import Flags
from av.video.codeccontext import VideoCodecContext
from av.video.frame import PictureType

from rigwatch.agent.sources.backlog import Backlog, SizeJumps
from rigwatch.agent.sources.bitstream import loss_check
from rigwatch.agent.sources.events import Break, Event, SourceError, Tick
from rigwatch.agent.sources.packet_log import Entry, PacketLog
from rigwatch.agent.sources.planes import (
    MAX_PIXELS,
    SIZE_LIMIT,
    Format,
    check_size,
    pixel_aspect_of,
    tags_of,
)
from rigwatch.agent.sources.refresh import Refresh
from rigwatch.agent.sources.tags import Tags
from rigwatch.agent.sources.timeline import Timeline

USUAL_INTERVAL = 1 / 25

_SAMPLE_SPACING = 0.9
"""Where every picture is a keyframe, as in MJPEG, decoding only keyframes would otherwise save nothing."""
LONGEST_KEYFRAME_GAP = 300.0
_UNKNOWN_KEYFRAME_GAP = 60.0
_PLACEHOLDER_BYTES = 16
"""A packet this small may only say that the last picture stays."""


def configure(context: VideoCodecContext) -> None:
    """One thread, as there are many streams, and as only then does FFmpeg flag what it has concealed."""
    context.thread_count = 1
    context.options = {"max_pixels": str(MAX_PIXELS)}


class Decoder:
    def __init__(
        self,
        context: VideoCodecContext,
        timeline: Timeline | None = None,
        keyframes_only: bool = False,
        arrival_clock: Callable[[], float] | None = None,
        pixel_aspect: float | None = None,
    ) -> None:
        """`arrival_clock` times the packets of a live stream whose timestamps are made up.

        `pixel_aspect` is the container's, which wins over the codec's.
        """
        configure(context)
        self.timeline = timeline or Timeline(0.0, USUAL_INTERVAL)
        self.keyframes_only = keyframes_only
        self.codec = context.codec.canonical_name
        self.tags = Tags()
        self.frames_decoded = 0
        self.backlog = Backlog()
        self._sizes = SizeJumps()
        self._context = context
        self._arrival_clock = arrival_clock
        self._pixel_aspect = pixel_aspect
        self._loss = loss_check(self.codec, context.extradata)
        self._packet_log = PacketLog(numbered=self._loss.knows_references)
        self._serial = 0
        # The older codecs draw rubbish before their first keyframe. H.264 may have none, and waits by itself.
        self._skipping = keyframes_only or not self._loss.knows_references
        self._in_step = False
        self._refresh: Refresh | None = None
        self._refresh_round = self._since_renewal = 0
        self._barren_keyframes = 0
        self._keyframe_gap = 0.0
        self._keyframe_time = self._sampled_time = -math.inf
        self._frame_time = max(self.timeline.end, 0.0)
        self._flushed_at = self.timeline.latest
        self._size: tuple[int, int] | None = None
        self._format: Format | None = None
        self._time_base: tuple[int, int] | None = None
        self._broken = False

    @property
    def pixels(self) -> int:
        return self._context.width * self._context.height

    def feed(self, packet: av.Packet) -> list[Event]:
        if not packet.size:
            return []
        if packet.is_discard:
            return self._feed_hidden(packet)
        entry = self._register(packet)
        events: list[Event] = []
        overdue = entry.time - self._keyframe_time > (self._keyframe_gap or _UNKNOWN_KEYFRAME_GAP)
        self._watch_for_refresh(entry, overdue)
        # The keyframes of a stream with gradual refresh give no picture by themselves, or it has none.
        if self.keyframes_only and self._barren_keyframes < 2 and not (self._refresh or self._refresh_round):
            events = [] if self._skipping else self.finish()
            self._skipping = True
        elif entry.keyframe or self._refresh:
            self._skipping = False
        if not self._skipping:
            if self._postpone(packet, entry):
                return [Tick(self.timeline.latest, healthy=self.backlog.can_wait)]
            pictures = self._decode(packet, entry)
            waits = not self._in_step and self._keyframe_time < self._flushed_at
            return self._deliver(pictures) or [Tick(self.timeline.latest, bool(pictures), waits)]
        if entry.keyframe and self._is_time_to_sample(entry.time):
            events += self._sample(packet, entry)
        # A packet that is left undecoded on purpose stands for a picture, until a keyframe is overdue.
        healthy = self.frames_decoded > 0 and not self._barren_keyframes and not overdue
        return events or [Tick(self.timeline.latest, healthy, awaits_keyframe=not self._barren_keyframes)]

    def feed_batch(self, packets: list[av.Packet]) -> list[Event]:
        """As `feed` for each of these predicted pictures, but stage by stage. None is ever postponed."""
        if self._skipping or self.keyframes_only or not self._in_step:
            return [event for packet in packets for event in self.feed(packet)]
        entries = [(self._register(packet), self.timeline.latest) for packet in packets]
        decoded = [self._decode(packet, entry) for packet, (entry, _) in zip(packets, entries, strict=True)]
        events: list[Event] = []
        for (entry, latest), pictures in zip(entries, decoded, strict=True):
            events += self._deliver(pictures, entry.serial + 1) or [Tick(latest, bool(pictures))]
        return events

    def catch_up(self) -> Iterator[Event]:
        """Call it after each `feed`. It decodes postponed packets one by one, while they are needed."""
        backlog = self.backlog
        while backlog.packets and not backlog.can_wait and not self.keyframes_only:
            yield from self._deliver(self._decode(*backlog.packets.popleft()))

    def finish(self) -> list[Event]:
        """The pictures that the decoder still holds. It can take a keyframe afterwards."""
        try:
            pictures = self._context.decode(None)
        except av.FFmpegError:
            pictures = []
        events = self._deliver([] if self._refresh else pictures)
        self._start_afresh()
        self._flushed_at = self.timeline.end
        return events

    def _start_afresh(self) -> None:
        self.backlog.packets.clear()
        self._context.flush_buffers()
        self._packet_log.forget_awaited()
        self._set_in_step(False)

    def _postpone(self, packet: av.Packet, entry: Entry) -> bool:
        backlog = self.backlog
        if entry.keyframe and backlog.packets and not backlog.is_needed:
            self._start_afresh()
        if postponed := bool(backlog.packets) or backlog.can_wait:
            backlog.packets.append((packet, entry))
        return postponed

    def _watch_for_refresh(self, entry: Entry, overdue: bool) -> None:
        """H.264's decoder finds its own way into a stream without keyframes. HEVC's has to be led."""
        if self.codec != "hevc" or self._in_step:
            return
        if entry.keyframe:
            if self._refresh:
                self._refresh = None
                self._context.flush_buffers()
                self._show_damaged(False)
        elif self._refresh is None:
            idle = self._skipping and (overdue or not self.keyframes_only)
            if idle or self._keyframe_time == -math.inf:
                self._refresh = Refresh(self._context)
                self._show_damaged(True)

    def _feed_hidden(self, packet: av.Packet) -> list[Event]:
        """An edit list hides this picture, but others are predicted from it."""
        self._loss.shows_loss(packet)
        self._skipping &= self.keyframes_only or not packet.is_keyframe
        if self.backlog.packets:
            self.backlog.packets.append((packet, None))
            return []
        return [] if self._skipping else self._deliver(self._decode(packet, None))

    def _register(self, packet: av.Packet) -> Entry:
        keyframe, time = packet.is_keyframe, self._place(packet)
        self._serial += 1
        entry = Entry(self._serial, time, packet.size, keyframe, after_jump=self.timeline.jumped)
        if keyframe:
            self._refresh_round = 0
            if time - self._keyframe_time <= LONGEST_KEYFRAME_GAP:
                self._keyframe_gap = max(self._keyframe_gap, time - self._keyframe_time)
            self._keyframe_time = time
        # After a join, and ahead of a keyframe that follows a splice, references are missing by right.
        started = self.frames_decoded > 0
        entry.damaged = self._loss.shows_loss(packet) and started
        in_step = self._in_step or (started and keyframe)
        entry.owes_picture = in_step and time >= self._keyframe_time and entry.size > _PLACEHOLDER_BYTES
        entry.outsized = self._sizes.is_jump(entry.size, keyframe)
        self._packet_log.arrive(entry, broken_in_transport=started and packet.is_corrupt)
        self.backlog.note_packet(entry)
        return entry

    def _place(self, packet: av.Packet) -> float:
        if self._arrival_clock:
            self._packet_log.times_in_decoding_order = True
            return self.timeline.place(self._arrival_clock())
        # PyAV is slow to make a fraction.
        if (packet.is_keyframe or not self._time_base) and (fraction := packet.time_base):
            self._time_base = fraction.numerator, fraction.denominator
        stamp, base = packet.pts, self._time_base
        if stamp is None:
            # RTSP leaves just its first packet without a timestamp.
            self._packet_log.times_in_decoding_order |= self._serial > 0
            stamp = packet.dts
        seconds = stamp * base[0] / base[1] if stamp is not None and base else None
        return self.timeline.place(seconds, packet.is_keyframe)

    def _is_time_to_sample(self, time: float) -> bool:
        return abs(time - self._sampled_time) >= _SAMPLE_SPACING

    def _sample(self, packet: av.Packet, entry: Entry) -> list[Event]:
        """Decode one keyframe by itself. Draining spares the wait for B-frames that will never come."""
        events = self._deliver(self._decode(packet, entry)) + self.finish()
        self._barren_keyframes = 0 if events else self._barren_keyframes + 1
        return events

    def _decode(self, packet: av.Packet, entry: Entry | None) -> list[av.VideoFrame]:
        pts = packet.pts
        if entry:
            self._packet_log.await_picture(entry)
            packet.pts = entry.serial  # The decoder hands it on to this packet's picture.
        try:
            pictures = self._context.decode(packet)
            if self._refresh and self._refresh.is_whole(packet, pictures):
                self._refresh_round = self._since_renewal = self._refresh.round
                self._refresh = None
            return [] if self._refresh else pictures
        except av.FFmpegError as error:
            if not self.frames_decoded:
                self._refuse_if_too_large(error)
            if entry and entry.owes_picture:
                entry.damaged = True
            return []
        finally:
            packet.pts = pts

    def _refuse_if_too_large(self, error: av.FFmpegError) -> None:
        check_size(self._context.width, self._context.height)
        # The decoders of still pictures keep no record of a size that they have refused.
        if isinstance(error, av.error.ArgumentError) and not self._context.width:
            raise SourceError(f"The picture has no valid size within {SIZE_LIMIT}.") from None

    def _deliver(self, pictures: list[av.VideoFrame], next_serial: int | None = None) -> list[Event]:
        """The frames speak for the packets before `next_serial`, or else for all that are not postponed."""
        events: list[Event] = []
        for picture in pictures:
            time = self._account_for(picture)
            self._since_renewal += 1
            if self.keyframes_only and not self._skipping and not self._is_time_to_sample(time):
                continue
            if self._broken:
                events.append(Break(time))
            self._broken, self._sampled_time = False, time
            if self._format is None or not self._format.holds_for(picture):
                aspect = self._pixel_aspect or pixel_aspect_of(self._context.sample_aspect_ratio)
                self._format = Format(picture, aspect)
            packets = self._packet_log.report(next_serial or self.backlog.first_serial)
            frame = self._format.frame(picture, time, packets)
            # A picture that was all coded anew since the last such one tells as much as a keyframe.
            if 0 < self._refresh_round <= self._since_renewal:
                frame.keyframe, self._since_renewal = True, 0
            events.append(frame)
        return events

    def _account_for(self, picture: av.VideoFrame) -> float:
        """Gives the picture's time."""
        entry = self._packet_log.settle(picture.pts, first=not self._in_step)
        size = picture.width, picture.height
        if self._size is None:
            self.tags = tags_of(picture)
        elif size != self._size or (entry and entry.after_jump):
            self._broken, self._format = True, None
        self._size = size
        self.frames_decoded += 1
        self._set_in_step(True)
        if entry is None:
            self._frame_time += self.timeline.interval / 2
            return self._frame_time
        # HEVC flags every picture from a loss to the next keyframe, where its headers tell of the loss once.
        if picture.is_corrupt and self.codec != "hevc":
            self._packet_log.mark_damaged(entry)
        if intra := entry.keyframe and picture.pict_type == PictureType.I:
            self._barren_keyframes = 0
        self._frame_time = max(entry.time, self._frame_time)
        self.backlog.note_picture(self._frame_time, intra)
        return self._frame_time

    def _set_in_step(self, in_step: bool) -> None:
        """Once in step, HEVC is to show its damaged pictures as other codecs do, not fall silent."""
        if in_step != self._in_step and self.codec == "hevc":
            self._show_damaged(in_step)
        self._in_step = in_step

    def _show_damaged(self, show: bool) -> None:
        others = self._context.flags & ~Flags.output_corrupt
        self._context.flags = others | Flags.output_corrupt if show else others
