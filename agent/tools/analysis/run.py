"""Recordings, from their first frames to their results."""

import json
import logging
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TextIO

import numpy as np

from rigwatch.agent.config.types import RigConfig
from rigwatch.agent.sources.events import SourceError
from rigwatch.agent.sources.reader import open_source
from rigwatch.agent.tools.analysis.medians import RigMedians
from rigwatch.agent.tools.offline import Recording
from rigwatch.exporters.shape import sample_json
from rigwatch.pipeline.core.readings import RigStatus, Sample

Listener = Callable[[Sample], None]

_log = logging.getLogger(__name__)


class Outcome(NamedTuple):
    statuses: list[RigStatus]
    html: str | None
    interrupted: bool


def analyze_all(rigs: Sequence[RigConfig], frames: TextIO | None, report: bool) -> Outcome:
    _keep_freed_memory()
    _try_later_files(rigs)
    statuses = []
    pages = None
    if report:
        from rigwatch.agent.tools.analysis.report import Report

        pages = Report()
    stop = threading.Event()
    for rig in rigs:
        with Recording(rig, partial(_pause, stop)) as recording, _set_on_interrupt(stop):
            listeners = [_frame_writer(frames, rig.name)] if frames else []
            listeners += [pages.begin()] if pages else []
            statuses.append(_analyze(recording, listeners, stop))
            if pages:
                pages.end(statuses[-1], recording.monitor)
        if stop.is_set():
            break
    return Outcome(statuses, pages.render() if pages else None, stop.is_set())


def _keep_freed_memory() -> None:
    """glibc hands picture-sized blocks back to the system at once, until it has seen a larger one freed."""
    np.empty(16 << 20, np.uint8)


def _pause(stop: threading.Event, seconds: float) -> None:
    if stop.wait(seconds):
        raise SourceError("The wait for the next picture was interrupted.")


def _try_later_files(rigs: Sequence[RigConfig]) -> None:
    """A bad file must not come to light only after hours spent on those before it."""
    for rig in rigs[1:]:
        for source in rig.streams:
            if source.path and source.path.is_file():
                open_source(source).close()


def _analyze(recording: Recording, listeners: Sequence[Listener], stop: threading.Event) -> RigStatus:
    """The rig's status at the end, with medians for its measures."""
    medians = RigMedians()
    setup = recording.monitor.setup
    with _progress(setup.name, recording.duration) as bar:
        listeners = [medians.add, *listeners, *bar]
        for sample in recording.samples():
            for listener in listeners:
                listener(sample)
            if stop.is_set():
                break
    status = medians.put_into(recording.monitor.status())
    duration = max(status.duration, recording.end_time)
    for note in recording.notes():
        _log.warning("%s", note)
    notes = [*status.notes, *recording.notes()]
    if stop.is_set():
        notes.append("The analysis was interrupted here.")
    elif duration < setup.settings.baseline_seconds + setup.settings.hold_seconds:
        notes.append("The recording is shorter than the baseline and the hold, so most faults cannot show.")
    return replace(status, duration=duration, notes=tuple(notes))


def _frame_writer(file: TextIO, rig: str) -> Listener:
    def write(sample: Sample) -> None:
        if sample.pair is None:
            file.write(json.dumps(sample_json(rig, sample)) + "\n")

    return write


@contextmanager
def _set_on_interrupt(stop: threading.Event) -> Iterator[None]:
    """Ctrl-C sets the event, so that a live source can be reported so far. A second one ends the program."""

    def request_stop(*_: object) -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    previous = signal.signal(signal.SIGINT, request_stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


@contextmanager
def _progress(name: str, duration: float | None) -> Iterator[list[Listener]]:
    if not sys.stderr.isatty():
        yield []
        return
    from tqdm import tqdm

    layout = "{l_bar}{bar}| {n}/{total} s, {remaining} left" if duration else "{desc}: {n} s"
    with tqdm(desc=name, total=duration and int(duration) + 1, bar_format=layout, leave=False) as bar:

        def advance(sample: Sample) -> None:
            if (second := int(min(sample.time, duration or sample.time))) > bar.n:
                bar.update(second - bar.n)

        yield [advance]
