"""One source, read on a thread of its own for as long as its rig is watched."""

import math
import random
import threading
from collections.abc import Callable, Iterator
from time import thread_time

from rigwatch.agent.live.anchor import Anchor
from rigwatch.agent.live.inbox import Arrival, Inbox
from rigwatch.agent.live.liveness import Signs
from rigwatch.agent.live.saturation import Saturation
from rigwatch.agent.sources.continuity import Continuity
from rigwatch.agent.sources.decoder import LONGEST_KEYFRAME_GAP
from rigwatch.agent.sources.events import DOWN_AFTER_SECONDS, Break, Event, SourceError, Tick
from rigwatch.agent.sources.reader import Reader, open_source
from rigwatch.agent.sources.source import Source
from rigwatch.agent.sources.tags import Tags
from rigwatch.pipeline.sample.frame import Frame, Packet

LONGEST_BACK_OFF = 15.0
_FIRST_BACK_OFF = 0.5
_GIVE_UP_WITHOUT_PICTURES = 60.0
_LATE = 0.25
_FASTEST_PLAYBACK = 4.0
_SHORTEST_NAP_FOR_PACKETS = 0.2
_SHORTEST_DOWNLOAD_LOOP = 1.0
_RETRIES_WITHIN_MAX_WAIT = 20
_IDLE_WAIT = 0.3
_BUSY_SHARE_OF_A_WAIT = 0.1


def back_off(failures: int) -> float:
    """Jittered, so that the cameras behind one recorder do not all call at once."""
    return min(_FIRST_BACK_OFF * 2 ** min(failures, 10), LONGEST_BACK_OFF) * random.uniform(0.5, 1)


class LiveStream:
    """Reconnects for ever, and plays a file in real time and in a loop."""

    def __init__(self, source: Source, clock: Callable[[], float], announce: Callable[[], None]) -> None:
        """`announce` is called once for each frame that there is to take from the inbox."""
        self.inbox = Inbox()
        self._continuity = Continuity(watching=True, pause=self._pause)
        self.signs = Signs(self._continuity)
        self.keyframes_only = False
        self.needed_until = math.inf
        """On the rig's timeline. Later frames are decoded only if they are keyframes."""
        self.tags = Tags()
        self.codec: str | None = None
        self.decoded = self.reconnects = self.backlogs = 0
        self.cpu_seconds = 0.0
        self.calls = 0
        """Grows before and after each call into FFmpeg, so it is odd during one."""
        self._source = source
        self._clock = clock
        self._announce = announce
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self._saturation = Saturation()
        self._latest = 0.0
        self._follows = False
        self._released = (-math.inf, -math.inf)
        self._waited = False

    def start(self, now: float) -> None:
        """Files that are given the same `now` play in step, however long each takes to open."""
        self._thread = threading.Thread(
            target=self._read_until_stopped, args=[now], name="reader", daemon=True
        )
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()

    @property
    def is_reading(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    def _read_until_stopped(self, start: float) -> None:
        failures = 0
        while not self._stopping.is_set():
            decoded = self.decoded
            try:
                self._play(start)
            except SourceError as error:
                reason = error.reason
            except Exception as error:
                # Only the type is shown, as the text of an FFmpeg error holds the address.
                reason = f"Reading failed with {type(error).__name__}."
            else:
                return
            had_pictures = self.decoded > decoded
            self.signs.fail(reason, self._clock(), had_pictures)
            failures = 1 if had_pictures else failures + 1
            self._stopping.wait(max(back_off(failures), self._continuity.max_wait / _RETRIES_WITHIN_MAX_WAIT))
            self.reconnects += not self._stopping.is_set()
            start = self._clock()

    def _play(self, start: float) -> None:
        """Returns when the stream is stopped, and raises for any other end."""
        looped = Anchor("recorded")
        while not self._stopping.is_set():
            decoded, opened = self.decoded, self._clock()
            with self._open(start) as reader:
                delivery = reader.delivery
                self._read(reader, looped if delivery == "recorded" else Anchor(delivery))
                start = reader.end_time
            if self._stopping.is_set():
                return
            if delivery != "recorded":
                raise SourceError("The stream ended.")
            if self.decoded == decoded:
                raise SourceError("No picture can be decoded.")
            if self._source.live:
                start = max(start, opened + _SHORTEST_DOWNLOAD_LOOP)
                self._stopping.wait(opened + _SHORTEST_DOWNLOAD_LOOP - self._clock())

    def _open(self, start: float) -> Reader:
        self.calls += 1
        try:
            return open_source(self._source, start, self.keyframes_only, DOWN_AFTER_SECONDS, self._continuity)
        finally:
            self.calls += 1

    def _pause(self, seconds: float) -> None:
        """A source's own wait, in the midst of a call, must not look like a reader that is stuck."""
        self.calls += 1
        stopped = self._stopping.wait(seconds)
        self.calls += 1
        if stopped:
            raise SourceError("The reading was stopped.")

    def _read(self, reader: Reader, anchor: Anchor) -> None:
        self.codec, self._follows = reader.codec, False
        opened, first_frame, napped_until = self._clock(), True, -math.inf
        for event in self._events(reader):
            if isinstance(event, Break):
                self._follows = False
                continue
            # A frame that was left to wait says nothing of how late the stream is.
            if not (isinstance(event, Frame) and reader.has_backlog):
                reader.keyframes_only = (
                    self._is_behind(event, anchor, reader.has_timestamps) or self.keyframes_only
                )
            reader.need_until(anchor.stamp_of(self.needed_until))
            if anchor.settled:
                self._pace(event, anchor)
            if isinstance(event, Frame):
                self.decoded += 1
                self.tags, self.cpu_seconds = reader.tags, thread_time()
                # The rest of the opening burst is old video, with no true place on the timeline.
                if anchor.settled or first_frame:
                    self._deliver(event, anchor)
                first_frame = False
            self._note_signs(event, opened)
            if anchor.settled and event.time >= napped_until and (spare := reader.spare_seconds):
                napped_until = event.time + spare
                self._stopping.wait(min(anchor.time_of(napped_until) - self._clock(), spare))

    def _note_signs(self, event: Frame | Tick, opened: float) -> None:
        now = self._clock()
        if isinstance(event, Frame) or event.healthy:
            self.signs.see_picture(now)
        else:
            self.signs.see_packet(now, event.reason)
        # A new connection would only wait for the same keyframe.
        limit = (
            LONGEST_KEYFRAME_GAP
            if isinstance(event, Tick) and event.awaits_keyframe
            else _GIVE_UP_WITHOUT_PICTURES
        )
        if now - max(self.signs.last_picture, opened) > max(limit, self._continuity.max_wait):
            raise SourceError(self.signs.reason(now))

    def _is_behind(self, event: Frame | Tick, anchor: Anchor, timed: bool) -> bool:
        now = self._clock()
        generation, backlogs = anchor.generation, anchor.backlogs + self._saturation.episodes
        anchor.observe(event.time, now, self._waited)
        self._follows &= anchor.generation == generation
        saturated = not timed and self._saturation.needs_relief(now, anchor.settled)
        self.backlogs += anchor.backlogs + self._saturation.episodes - backlogs
        return saturated or anchor.catching_up

    def _events(self, reader: Reader) -> Iterator[Event]:
        while not self._stopping.is_set():
            began, used = self._clock(), thread_time()
            self.calls += 1
            try:
                event = next(reader, None)
            finally:
                self.calls += 1
            took = self._clock() - began
            self._waited = took > _IDLE_WAIT and thread_time() - used < _BUSY_SHARE_OF_A_WAIT * took
            if event is None:
                return
            yield event

    def _pace(self, event: Frame | Tick, anchor: Anchor) -> None:
        """Wait for a frame's moment. The burst after a stall is spread out, so that it overflows nothing."""
        time, now, is_frame = anchor.time_of(event.time), self._clock(), isinstance(event, Frame)
        due = now if anchor.delivery == "pushed" else time
        if is_frame and not anchor.catching_up and now - time > _LATE:
            time_before, released = self._released
            due = released + min(time - time_before, 1.0) / _FASTEST_PLAYBACK
        if due - now > (0 if is_frame else _SHORTEST_NAP_FOR_PACKETS):
            self._stopping.wait(due - now)
        if is_frame:
            self._released = time, max(due, now)

    def _deliver(self, frame: Frame, anchor: Anchor) -> None:
        time = anchor.time_of(frame.time)
        if time < self._latest and not self._follows:
            return
        earliest = -math.inf if self._follows else self._latest
        frame.time = self._latest = max(time, self._latest)
        if self._source.path is None and anchor.delivery in ("pushed", "pulled"):
            frame.arrived = frame.time + anchor.behind
        placed = (Packet(anchor.time_of(packet.time), *packet[1:]) for packet in frame.packets)
        frame.packets = tuple([packet for packet in placed if packet.time >= earliest])
        if self.inbox.put(Arrival(frame, self._clock(), self._follows)):
            self._announce()
        self._follows = True
