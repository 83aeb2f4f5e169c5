"""Recordings through the pipeline: as fast as it goes, and with the same result every time."""

import heapq
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from itertools import chain
from typing import Self

from rigwatch.agent.config.setup import rig_setup
from rigwatch.agent.config.types import RigConfig
from rigwatch.agent.sources.events import DOWN_AFTER_SECONDS, Break, Event, SourceError, Tick
from rigwatch.agent.sources.reader import Reader, open_source
from rigwatch.agent.sources.source import Source
from rigwatch.pipeline.frame import Frame
from rigwatch.pipeline.monitor import RigMonitor
from rigwatch.pipeline.readings import Sample


class _Pulse:
    """When a source last showed that it was alive."""

    def __init__(self) -> None:
        self.time = 0.0
        self.patience = DOWN_AFTER_SECONDS
        self.reason = "No picture has been decoded."
        self._beats = 0

    def beat(self, time: float) -> None:
        # A time-lapse is slower than any live camera from its first step on, and is not down between frames.
        if self._beats == 1:
            self.patience = max(DOWN_AFTER_SECONDS, 4 * (time - self.time))
        self._beats += 1
        self.time, self.reason = time, "The recording has no pictures here."

    def is_overdue(self, now: float) -> bool:
        return now - self.time > self.patience


def play(
    monitor: RigMonitor,
    streams: Mapping[str, Iterable[Event]],
    references: Mapping[str, Iterable[Event]] | None = None,
) -> Iterator[Sample]:
    """Feed a rig's streams to its monitor in time order, until the last of them ends."""
    pulses = {name: _Pulse() for name in streams}
    running = len(streams)
    labelled = [_labelled(name, True, events) for name, events in (references or {}).items()]
    labelled += [_labelled(name, False, events) for name, events in streams.items()]
    for time, name, is_reference, event in heapq.merge(*labelled, key=lambda item: item[0]):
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
            _mark_overdue(monitor, pulses, name, event)
            if isinstance(event, Frame):
                yield from monitor.feed(name, event)
        del time


def _mark_overdue(monitor: RigMonitor, pulses: dict[str, _Pulse], name: str, event: Frame | Tick) -> None:
    alive = isinstance(event, Frame) or event.healthy
    for source, pulse in pulses.items():
        if pulse.is_overdue(event.time) and not (source == name and alive and pulse._beats == 1):
            monitor.mark_down(source, pulse.time, pulse.time + pulse.patience, pulse.reason)
            monitor.mark_down(source, pulse.time, event.time, pulse.reason)
    if alive:
        pulses[name].beat(event.time)
    elif pulses[name].time < event.time:
        pulses[name].reason = "Packets arrive, but no picture can be decoded from them."


def _labelled(
    name: str, is_reference: bool, events: Iterable[Event]
) -> Iterator[tuple[float, str, bool, Event | None]]:
    time = 0.0
    for event in events:
        time = event.time
        yield time, name, is_reference, event
    yield time, name, is_reference, None


class Recording:
    """A rig's sources opened for one pass, and a monitor of the kind that they turn out to be."""

    def __init__(self, rig: RigConfig) -> None:
        self._rig = rig
        self._readers: list[Reader] = []
        with ExitStack() as self._opened:
            self._streams = {name: self._open(source) for name, source in rig.sources.items()}
            self._references = {name: self._open(source) for name, source in rig.references.items()}
            self.monitor = RigMonitor(rig_setup(rig, self._readers[0].tags), keep_all_incidents=True)
            opened = self._opened.pop_all()
        self._opened = opened
        lengths = [reader.duration or 0.0 for reader in self._readers[: len(rig.sources)]]
        self.duration = max(lengths) or None
        """The length that the sources declare."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def samples(self) -> Iterator[Sample]:
        return play(self.monitor, self._streams, self._references)

    @property
    def end_time(self) -> float:
        """How far the sources have been read."""
        return max(reader.end_time for reader in self._readers[: len(self._rig.sources)])

    def notes(self) -> list[str]:
        return [f"{reader.name}: {note}" for reader in self._readers for note in reader.notes]

    def _open(self, source: Source) -> Iterator[Event]:
        """Reads as far as the first frame, which brings the tags."""
        reader = self._opened.enter_context(open_source(source, 0.0, self._rig.settings.rate == "keyframes"))
        self._readers.append(reader)
        waited: list[Event] = []
        for event in reader:
            waited.append(event)
            if isinstance(event, Frame) or event.time > DOWN_AFTER_SECONDS:
                return chain(iter(waited), _until_failure(reader))
        raise SourceError("No picture can be decoded.", reader.name)


def _until_failure(reader: Reader) -> Iterator[Event]:
    """What was read before a stream broke off is still worth reporting."""
    try:
        yield from reader
    except SourceError as error:
        reader.notes.append(f"{error.reason} It was analysed up to there.")
