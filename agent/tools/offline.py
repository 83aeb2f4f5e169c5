"""Recordings through the pipeline: as fast as it goes, and with the same result every time."""

import heapq
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from itertools import chain
from operator import itemgetter
from time import sleep
from typing import Self

from rigwatch.agent.config.setup import rig_setup
from rigwatch.agent.config.types import RigConfig
from rigwatch.agent.sources.continuity import Continuity
from rigwatch.agent.sources.events import DOWN_AFTER_SECONDS, Break, Event, SourceError, Tick
from rigwatch.agent.sources.reader import Reader, open_source
from rigwatch.agent.sources.source import Source
from rigwatch.pipeline.core.readings import Sample
from rigwatch.pipeline.monitor import RigMonitor
from rigwatch.pipeline.sample.frame import Frame

_NO_PACKETS = "The recording has no video here."
_BATCH_PIXELS = 12 * 1920 * 1080  # For all streams of a rig: about 40 MB.

_Step = tuple[float, str, bool, Event | None]
"""A time, a source's name, whether this is its reference, and the event, or None at the stream's end."""


class _Pulse:
    """When a source last showed that it was alive."""

    def __init__(self, start: float, max_wait: float) -> None:
        self._since = start
        self._max_wait = max(DOWN_AFTER_SECONDS, max_wait)
        self._is_known = max_wait > 0
        self._beats = 0
        self._starved: str | None = None

    def feel(self, event: Frame | Tick) -> None:
        self._starved = event.reason if isinstance(event, Tick) and not event.healthy else None
        if not self._starved:
            # The first step tells a time-lapse, which is not down between its frames.
            if self._beats == 1 and not self._is_known:
                self._max_wait = max(DOWN_AFTER_SECONDS, 4 * (event.time - self._since))
            self._beats += 1
            self._since = event.time

    def report(self, monitor: RigMonitor, source: str, now: float) -> None:
        if now - self._since > self._max_wait and (self._beats != 1 or self._is_known or self._starved):
            reason = self._starved or _NO_PACKETS
            # The alarm goes off when a live agent would have raised it, not at the far side of a gap.
            for moment in (self._since + self._max_wait, now):
                monitor.mark_down(source, self._since, moment, reason)


def play(
    monitor: RigMonitor,
    streams: Mapping[str, Iterable[Event]],
    references: Mapping[str, Iterable[Event]] | None = None,
    start: float = 0.0,
    max_wait: Mapping[str, float] | None = None,
) -> Iterator[Sample]:
    """Feed a rig's streams, which begin at `start`, to its monitor in time order until the last one ends.

    `max_wait` says how long a stream may go without a picture, where its source knows.
    """
    pulses = {name: _Pulse(start, (max_wait or {}).get(name, 0.0)) for name in streams}
    running = len(streams)
    steps = [_steps(name, True, events) for name, events in (references or {}).items()]
    steps += [_steps(name, False, events) for name, events in streams.items()]
    for time, name, is_reference, event in heapq.merge(*steps, key=itemgetter(0)):
        if isinstance(event, Break):
            monitor.interrupt(name, is_reference)
        elif is_reference:
            if isinstance(event, Frame):
                monitor.feed_reference(name, event)
        elif event is None:
            running -= 1
            if not running:
                return
        else:
            for source, pulse in pulses.items():
                pulse.report(monitor, source, time)
            pulses[name].feel(event)
            if isinstance(event, Frame):
                yield from monitor.feed(name, event)


def on_demand(reader: Reader, events: Iterable[Event], monitor: RigMonitor) -> Iterator[Event]:
    """A reader's events, with no more decoded than the monitor needs after each."""
    for event in events:
        yield event
        reader.need_until(monitor.needed_until)


def _steps(name: str, is_reference: bool, events: Iterable[Event]) -> Iterator[_Step]:
    time = 0.0
    for event in events:
        time = event.time
        yield time, name, is_reference, event
    yield time, name, is_reference, None


class Recording:
    """A rig's sources opened for one pass, and a monitor of the kind that they turn out to be."""

    def __init__(self, rig: RigConfig, pause: Callable[[float], None] = sleep) -> None:
        self._rig = rig
        self._pause = pause
        self._max_wait: list[float] = []
        self._readers: list[Reader] = []
        with ExitStack() as opened:
            self._opened = opened
            self._streams = {name: self._open(source) for name, source in rig.sources.items()}
            self._references = {name: self._open(source) for name, source in rig.references.items()}
            self.monitor = RigMonitor(rig_setup(rig, self._readers[0].tags), keep_all_incidents=True)
            self._opened = opened.pop_all()
        lengths = [reader.duration or 0.0 for reader in self._readers[: len(rig.sources)]]
        self.duration = max(lengths) or None
        """The length that the sources declare."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def samples(self) -> Iterator[Sample]:
        max_wait = dict(zip(self._streams, self._max_wait, strict=False))
        streams = {
            name: on_demand(reader, events, self.monitor)
            for (name, events), reader in zip(self._streams.items(), self._readers, strict=False)
        }
        return play(self.monitor, streams, self._references, max_wait=max_wait)

    @property
    def end_time(self) -> float:
        """How far the sources have been read."""
        return max(reader.end_time for reader in self._readers[: len(self._rig.sources)])

    def notes(self) -> list[str]:
        return [f"{reader.name}: {note}" for reader in self._readers for note in reader.notes]

    def _open(self, source: Source) -> Iterator[Event]:
        """Reads as far as the first frame, which brings the tags."""
        continuity, rate = Continuity(pause=self._pause), self._rig.settings.rate
        pixels = 0 if rate in ("auto", "keyframes") else _BATCH_PIXELS // len(self._rig.streams)
        reader = open_source(source, 0.0, rate == "keyframes", continuity=continuity, batch_pixels=pixels)
        self._opened.enter_context(reader)
        self._readers.append(reader)
        waited: list[Event] = []
        for event in reader:
            waited.append(event)
            if isinstance(event, Frame) or event.time > DOWN_AFTER_SECONDS:
                self._max_wait.append(continuity.max_wait)
                return chain(iter(waited), _until_failure(reader))
        raise SourceError("No picture can be decoded.", reader.name)


def _until_failure(reader: Reader) -> Iterator[Event]:
    """What was read before a stream broke off is still worth reporting."""
    try:
        yield from reader
    except SourceError as error:
        reader.notes.append(f"{error.reason} It was analysed up to there.")
