"""A reference and a test on disk: two pictures, two videos, or a folder of views and their panorama."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from statistics import fmean

import numpy as np

from rigwatch.agent.tools.study.pictures import is_picture, pictures_in, read_picture
from rigwatch.pipeline.core.errors import InputError, Unmeasurable
from rigwatch.pipeline.core.settings import Layout
from rigwatch.pipeline.metrics.comparison import Comparison, Views
from rigwatch.pipeline.metrics.composite import Reading
from rigwatch.pipeline.metrics.frames import FrameComparison
from rigwatch.pipeline.metrics.model import Model
from rigwatch.pipeline.metrics.no_reference.model import ClarityModel
from rigwatch.pipeline.metrics.registry import METRICS

Results = dict[str, Reading | Unmeasurable]
_DIRECTIONS = ("worst_longitude", "worst_latitude")


@dataclass(frozen=True)
class Request:
    metrics: tuple[str, ...]
    layout: Layout | None = None
    model: Model | None = None
    clarity_model: ClarityModel | None = None

    @property
    def needs_reference(self) -> bool:
        return any(METRICS[name].takes != "picture" for name in self.metrics)

    @property
    def takes_views(self) -> bool:
        return any(METRICS[name].takes == "views" for name in self.metrics)


@dataclass(frozen=True)
class Moment:
    time: float
    results: Results
    pictures: Callable[[], tuple[np.ndarray, np.ndarray]]
    """The reference and the test."""


@dataclass
class Pair:
    reference: Path
    test: Path
    request: Request
    notes: list[str] = field(default_factory=list)
    """What the user should know of the result. Complete when the moments have been read."""
    duration: float | None = None
    """Of a video, once its first moment has been read."""

    def moments(self) -> Iterator[Moment]:
        """One for two pictures, and one for each frame of a test video."""
        if self.request.takes_views:
            yield self._panorama()
        elif (stills := [is_picture(self.reference), is_picture(self.test)]) == [True, True]:
            pictures = read_picture(self.reference), read_picture(self.test)
            comparison = Comparison(*pictures, self.request.layout, self.request.model)
            yield Moment(0.0, read_all(comparison, self.request.metrics), lambda: pictures)
        elif any(stills):
            picture, other = (self.reference, self.test) if stills[0] else (self.test, self.reference)
            raise InputError(f"{other} is not a picture and {picture} is: give two pictures or two videos")
        else:
            yield from self._frames()

    def _panorama(self) -> Moment:
        if not self.reference.is_dir():
            raise InputError(
                f"{self.reference}: SIQE's reference is a folder of the views that were stitched"
            )
        panorama = read_picture(self.test)
        paths = tuple(path for path in pictures_in(self.reference) if not path.samefile(self.test))
        if not paths:
            raise InputError(f"{self.reference}: the folder holds no picture but the panorama")
        comparison = Comparison(_views(paths), panorama, self.request.layout, self.request.model)
        return Moment(0.0, read_all(comparison, self.request.metrics), lambda: (panorama, panorama))

    def _frames(self) -> Iterator[Moment]:
        from rigwatch.agent.tools.study.videos import VideoPair

        with VideoPair(self.reference, self.test) as videos:
            for time, reference, test in videos.frames():
                self.duration = videos.duration
                frames = FrameComparison(reference, test, self.request.layout, self.request.model)
                yield Moment(
                    time, read_all(frames, self.request.metrics), partial(getattr, frames, "pictures")
                )
            self.notes += videos.notes()


@lru_cache(maxsize=1)
def _views(paths: tuple[Path, ...]) -> Views:
    """A table usually rates several panoramas of one scene in a row."""
    return Views([read_picture(path) for path in paths])


def read_all(comparison: Comparison | FrameComparison, names: Iterable[str]) -> Results:
    results: Results = {}
    for name in names:
        try:
            results[name] = comparison.read(name)
        except Unmeasurable as refusal:
            # Without the traceback, which would keep the pictures alive.
            results[name] = Unmeasurable(refusal.reason, refusal.message)
    return results


def pool_frames(frames: Sequence[Results], notes: list[str]) -> Results:
    """Each metric's mean over the frames on which it has a value."""
    pooled = dict(frames[0])
    for name in pooled if len(frames) > 1 else ():
        readings = [result for frame in frames if isinstance(result := frame[name], Reading)]
        if readings:
            pooled[name] = _mean(readings)
        if 0 < len(readings) < len(frames):
            notes.append(f"{name} has no value on {len(frames) - len(readings)} of {len(frames)} frames")
    return pooled


def values_of(results: Mapping[str, Reading | Unmeasurable]) -> dict[str, float | None]:
    return {name: result.value if isinstance(result, Reading) else None for name, result in results.items()}


def _mean(readings: Sequence[Reading]) -> Reading:
    names = dict.fromkeys(name for reading in readings for name in reading.parts if name not in _DIRECTIONS)
    features = [reading.features for reading in readings if reading.features is not None]
    return Reading(
        fmean(reading.value for reading in readings),
        {name: fmean(each.parts[name] for each in readings if name in each.parts) for name in names},
        np.mean(features, axis=0) if features else None,
        any(reading.extrapolated for reading in readings),
    )
