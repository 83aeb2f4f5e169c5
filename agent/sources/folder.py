"""A folder of pictures, read as a video."""

import math
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from statistics import median_high

from rigwatch.agent.sources.continuity import Continuity
from rigwatch.agent.sources.events import MAX_WAIT_IN_PICTURES, Delivery, Event, SourceError
from rigwatch.agent.sources.picture_times import by_named_time
from rigwatch.agent.sources.source import FOLDER_FPS
from rigwatch.agent.sources.stills import MAX_PICTURE_BYTES, Stills

_SUFFIXES = (".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp")


class PictureFolder(Stills):
    delivery: Delivery = "recorded"

    def __init__(self, folder: Path, fps: float | None, start: float, continuity: Continuity) -> None:
        super().__init__(start)
        paths = _pictures_in(folder)
        if fps is None and (named := by_named_time(paths)):
            self._pictures = [(start + (time - named[0][0]), path) for time, path in named]
            steps = [later - earlier for (earlier, _), (later, _) in pairwise(named)]
            self._interval = median_high(steps) if steps else 1 / FOLDER_FPS
            if len(named) < len(paths):
                self.notes.append(
                    f"{len(paths) - len(named)} of the pictures have no time in their name, and are left out."
                )
        else:
            self._interval = 1 / (fps or FOLDER_FPS)
            self._pictures = [(start + index / (fps or FOLDER_FPS), path) for index, path in enumerate(paths)]
        self.duration = self._pictures[-1][0] - start + self._interval
        continuity.max_wait = MAX_WAIT_IN_PICTURES * self._interval

    def events(self) -> Iterator[Event]:
        unreadable: list[str] = []
        sample_every = math.ceil(round(1 / self._interval, 6))
        for index, (time, path) in enumerate(self._pictures):
            self.end_time = time + self._interval
            if self.keyframes_only and index % max(sample_every, 1):
                yield from self.pass_over(time, damaged=False)
                continue
            try:
                yield from self.show(read_picture(path), time)
            except SourceError:
                unreadable.append(path.name)
                yield from self.pass_over(time, damaged=True)
        if unreadable:
            self.notes.append(f"{len(unreadable)} of the pictures cannot be read, first {unreadable[0]}.")


def is_picture_name(name: str) -> bool:
    return name.lower().endswith(_SUFFIXES) and not name.startswith(".")


def read_picture(path: Path) -> bytes:
    try:
        if not path.is_file() or path.stat().st_size > MAX_PICTURE_BYTES:
            raise SourceError("This is not a picture.")
        return path.read_bytes()
    except OSError as error:
        raise SourceError(f"{error.strerror}.") from None


def natural_order(path: Path) -> tuple[list[str | int], str]:
    """Puts 2.png before 10.png."""
    parts = re.split(r"(\d+)", path.stem.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], path.name


def _pictures_in(folder: Path) -> list[Path]:
    try:
        paths = [path for path in folder.iterdir() if is_picture_name(path.name)]
    except OSError as error:
        raise SourceError(f"{error.strerror}.") from None
    if not paths:
        raise SourceError("The folder holds no pictures.")
    return sorted(paths, key=natural_order)
