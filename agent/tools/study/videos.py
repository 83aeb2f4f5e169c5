"""The frames of two recordings, paired by their time since the first frame."""

from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import Self

from rigwatch.agent.sources.reader import Reader, open_source
from rigwatch.agent.sources.source import Source
from rigwatch.pipeline.core.errors import InputError, Unmeasurable
from rigwatch.pipeline.sample.frame import Frame


class VideoPair:
    def __init__(self, reference: Path, test: Path) -> None:
        with ExitStack() as stack:
            self._reference, self._test = (
                stack.enter_context(open_recording(path)) for path in (reference, test)
            )
            self._opened = stack.pop_all()
        self.duration = self._test.duration
        self._mismatch: str | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def frames(self) -> Iterator[tuple[float, Frame, Frame]]:
        """Each test frame with the reference frame that is nearest in time, for as long as both last."""
        references = timed_frames(self._reference)
        current, upcoming, step = next(references), next(references, None), 0.0
        previous = end = 0.0
        for time, test in timed_frames(self._test):
            previous, end = time, 2 * time - previous
            while upcoming and abs(upcoming[0] - time) < abs(current[0] - time) - 1e-6:
                step, current, upcoming = upcoming[0] - current[0], upcoming, next(references, None)
            if upcoming is None and time > current[0] + step * 0.9:
                self._mismatch = f"the test is longer: only its first {time:.2f} s are compared"
                return
            _check_sizes(current[1], test)
            if step and abs(current[0] - time) > step / 4:
                self._mismatch = "the frame rates differ, so some frames are compared with a near moment"
            yield time, current[1], test
        if upcoming and any(time > end - 0.002 for time, _ in chain([upcoming], references)):
            self._mismatch = f"the reference is longer: only its first {end:.2f} s are compared"

    def notes(self) -> list[str]:
        damage = [f"{each.name}: {note}" for each in (self._reference, self._test) for note in each.notes]
        return damage + ([self._mismatch] if self._mismatch else [])


def open_recording(path: Path) -> Reader:
    source = Source.parse(str(path.absolute()))
    if source.live:
        raise InputError(f"{source} is live: use `rigwatch analyze` with --reference")
    return open_source(source)


def timed_frames(reader: Reader) -> Iterator[tuple[float, Frame]]:
    start = None
    for event in reader:
        if isinstance(event, Frame):
            start = event.time if start is None else start
            yield event.time - start, event
    if start is None:
        raise InputError(f"{reader.name}: no picture can be decoded")


def _check_sizes(reference: Frame, test: Frame) -> None:
    sizes = [f"{frame.width}x{frame.height}" for frame in (reference, test)]
    if sizes[0] != sizes[1]:
        raise Unmeasurable(
            "size_mismatch",
            f"The sizes differ: the reference is {sizes[0]} and the test is {sizes[1]}. "
            "`rigwatch analyze` with --reference matches sizes.",
        )
