"""A folder into which a camera drops pictures, followed as it grows."""

import heapq
import os
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from statistics import median_high
from typing import NamedTuple

from rigwatch.agent.sources.continuity import Continuity
from rigwatch.agent.sources.events import MAX_WAIT_IN_PICTURES, Event, SourceError
from rigwatch.agent.sources.folder import is_picture_name, natural_order, read_picture
from rigwatch.agent.sources.picture_times import by_named_time
from rigwatch.agent.sources.stills import Stills

_SCAN_SECONDS = (0.25, 5.0)
_SCANS_IN_AN_INTERVAL = 20
_REST_FOR_EACH_SECOND_OF_SCANNING = 20
_DEEPEST_SUBFOLDER = 6
_LARGEST_BATCH = 16
_SAME_BATCH_SECONDS = 0.5
_UNKNOWN_INTERVAL = 60.0
_NOTHING_NEW = "No new picture arrives in the folder."


class _File(NamedTuple):
    modified: float
    size: int
    inode: int
    path: str

    @property
    def version(self) -> int:
        """The same after a renaming, and another after any writing."""
        return hash((self.modified, self.size, self.inode))


class DropFolder(Stills):
    """A file is taken once it has stayed the same between two looks, and only if it is a whole picture."""

    def __init__(self, folder: Path, interval: float | None, start: float, continuity: Continuity) -> None:
        super().__init__(start)
        self._folder, self._given_interval, self._continuity = folder, interval, continuity
        self._zero = time.monotonic() - start
        files = self._scan()
        newest = heapq.nlargest(_LARGEST_BATCH, files)[::-1]
        self._modified = deque((file.modified for file in newest), maxlen=_LARGEST_BATCH)
        self._present = {file.version for file in files}
        self._done = set(self._present)
        # What was there before is old video, but for a last picture whose successor is not yet overdue.
        age = max(time.time() - newest[-1].modified, 0) if newest else 0.0
        continuity.max_wait = max(self._max_wait - age, 0)
        continuity.silence = _NOTHING_NEW
        if newest and continuity.max_wait:
            self._done.remove(newest[-1].version)

    @property
    def _interval(self) -> float | None:
        gaps = [later - earlier for earlier, later in pairwise(self._modified)]
        gaps = [gap for gap in gaps if gap > _SAME_BATCH_SECONDS]
        return self._given_interval or (median_high(gaps) if gaps else None)

    @property
    def _max_wait(self) -> float:
        return MAX_WAIT_IN_PICTURES * (self._interval or _UNKNOWN_INTERVAL)

    def events(self) -> Iterator[Event]:
        pause = _SCAN_SECONDS[0]
        while True:
            self._continuity.pause(pause)
            began = time.thread_time()
            files = self._scan()
            before, self._present = self._present, {file.version for file in files}
            ready = [file for file in files if file.version in before and file.version not in self._done]
            self._done = (self._done & self._present) | {file.version for file in ready}
            idle = (self._interval or 0) / _SCANS_IN_AN_INTERVAL if self._done == self._present else 0.0
            usual = min(idle, _SCAN_SECONDS[1])
            pause = max(
                _SCAN_SECONDS[0], usual, _REST_FOR_EACH_SECOND_OF_SCANNING * (time.thread_time() - began)
            )
            if ready:
                yield from self._show_batch(heapq.nlargest(_LARGEST_BATCH, ready))

    def _show_batch(self, files: list[_File]) -> Iterator[Event]:
        is_new = files[0].modified not in self._modified
        if is_new:
            self._modified.append(files[0].modified)
        for moment, path in self._placed(files, time.monotonic() - self._zero):
            try:
                events = self.show(read_picture(path), moment)
            except SourceError as error:
                self._continuity.silence = f"The newest file in the folder cannot be used. {error.reason}"
                continue
            self._continuity.silence, self.end_time = _NOTHING_NEW, moment
            if is_new:
                self._continuity.max_wait = self._max_wait
            yield from events

    def _placed(self, files: list[_File], now: float) -> list[tuple[float, Path]]:
        """The newest is of this moment. Those before it are spaced as their names say, or else evenly."""
        paths = [
            Path(file.path) for file in sorted(files, key=lambda f: (f.modified, natural_order(Path(f.path))))
        ]
        room = now - self.end_time
        named = by_named_time(paths)
        if named and named[-1][0] - named[0][0] < room:
            return [(now - (named[-1][0] - moment), path) for moment, path in named]
        paths = [path for _, path in named] if named else paths
        return [(self.end_time + room * number / len(paths), path) for number, path in enumerate(paths, 1)]

    def _scan(self) -> list[_File]:
        try:
            return list(_files_in(str(self._folder), _DEEPEST_SUBFOLDER))
        except OSError as error:
            raise SourceError(f"{error.strerror}.") from None


def _files_in(folder: str, depth: int) -> Iterator[_File]:
    """Many cameras make a subfolder for each day."""
    with os.scandir(folder) as entries:
        for entry in entries:
            with suppress(OSError):  # It was removed meanwhile.
                if entry.is_dir(follow_symlinks=False):
                    if depth and not entry.name.startswith("."):
                        yield from _files_in(entry.path, depth - 1)
                elif is_picture_name(entry.name):
                    status = entry.stat()
                    yield _File(status.st_mtime, status.st_size, status.st_ino, entry.path)
