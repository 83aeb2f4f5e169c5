"""Choosing, from cameras that share no clock, the frames that show the same instant."""

import math
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from statistics import median
from typing import Generic, TypeVar

from rigwatch.pipeline.sample.frame import Frame

T = TypeVar("T")

_MAX_WAIT = 2.0
"""How many seconds a stream may fall behind the others before they go on without it."""
_MOST_MOMENTS_A_PERIOD = 2
"""Between two frames of a camera that are due, or in a second if that is shorter."""
_SLOWER_RATIO, _WORTH_WAITING_SHARE = 1.2, 0.7
"""A camera is waited for if it is this much slower, yet delivers within this share of a period."""
_MATCH_REACHES, _MATCH_SECONDS = 2, 0.05
"""A frame stands for a moment within either of these."""
_MAX_WAITING = 200  # Moments. It bounds the memory behind a stream that stalls.
_ROUNDING = 1e-4  # Seconds, for the rounding of timestamps.


@dataclass
class Moment(Generic[T]):
    """One instant of the scene, and what was kept of each camera's nearest frame."""

    time: float
    pictures: dict[str, T] = field(default_factory=dict)
    times: dict[str, float] = field(default_factory=dict)

    def skew(self, first: str, second: str) -> float:
        """The seconds between the instants that two of the pictures show."""
        return abs(self.times[first] - self.times[second])


@dataclass
class _Stream:
    latest: Frame | None = None
    gaps: deque[float] = field(default_factory=lambda: deque(maxlen=9))
    interval: float = 0.0
    last_due: float = -math.inf
    served: float = -math.inf
    """The latest moment that this stream has given a picture to, or gone past."""
    offset: float = 0.0

    def has_passed(self, instant: float) -> bool:
        reach = self.interval / 2 + _ROUNDING
        return self.latest is not None and self.latest.time - self.offset > instant + reach


class Pairing(Generic[T]):
    """The stream that is furthest ahead sets each moment, and the others fill it as they reach it.

    So only the chosen frames are shrunk and held, however far apart the streams are.
    """

    def __init__(self, keep: Mapping[str, Callable[[Frame], T]]) -> None:
        """`keep` gives, for each camera, what is wanted of a chosen frame."""
        self._keep = keep
        self._streams = {camera: _Stream() for camera in keep}
        self._waiting: deque[Moment[T]] = deque()
        self._last_moment = -math.inf
        self._first_time: float | None = None

    def offset(self, camera: str) -> float:
        return self._streams[camera].offset

    def set_offset(self, camera: str, seconds: float) -> None:
        """The camera's frames show the scene as it was this long before their time."""
        self._streams[camera].offset = seconds

    def add(self, camera: str, frame: Frame, due: bool) -> list[Moment[T]]:
        """Take a camera's next frame, and give the moments that are complete, oldest first."""
        stream = self._streams[camera]
        previous, stream.latest = stream.latest, frame
        if self._first_time is None:
            self._first_time = frame.time
        if previous is not None:
            stream.gaps.append(frame.time - previous.time)
            stream.interval = median(stream.gaps)
        if due:
            self._open_moment(stream, frame.time)
        if not self._waiting:
            return []
        self._fill(camera, frame, previous)
        complete = []
        while self._waiting and (
            len(self._waiting) > _MAX_WAITING or self._is_complete(self._waiting[0], frame.time)
        ):
            complete.append(self._waiting.popleft())
        return complete

    def interrupt(self, camera: str) -> None:
        self._streams[camera] = _Stream(offset=self._streams[camera].offset)

    def _open_moment(self, stream: _Stream, time: float) -> None:
        since_due, stream.last_due = time - stream.last_due, time
        instant = time - stream.offset
        if instant - self._last_moment <= min(since_due, 1.0) / _MOST_MOMENTS_A_PERIOD:
            return
        slowest = max(self._streams.values(), key=lambda other: other.interval)
        if (
            slowest.latest
            and _SLOWER_RATIO * stream.interval < slowest.interval < _WORTH_WAITING_SHARE * since_due
        ):
            # Wait for the slowest camera's next frame, which the faster ones can match closely.
            last = slowest.latest.time - slowest.offset
            instant = last + math.ceil((instant - last - _ROUNDING) / slowest.interval) * slowest.interval
        if not any(other.has_passed(instant) for other in self._streams.values()):
            self._last_moment = instant
            self._waiting.append(Moment(instant))

    def _fill(self, camera: str, frame: Frame, previous: Frame | None) -> None:
        stream = self._streams[camera]
        reach = stream.interval / 2 + _ROUNDING
        for moment in self._waiting:
            wanted = moment.time + stream.offset
            if wanted > frame.time + reach:
                break
            if moment.time <= stream.served:
                continue
            stream.served = moment.time
            nearest = previous if previous and abs(previous.time - wanted) < frame.time - wanted else frame
            if abs(nearest.time - wanted) <= max(_MATCH_REACHES * reach, _MATCH_SECONDS):
                moment.pictures[camera] = self._keep[camera](nearest)
                moment.times[camera] = nearest.time - stream.offset

    def _is_complete(self, moment: Moment[T], now: float) -> bool:
        def is_awaited(stream: _Stream) -> bool:
            if stream.latest is None:
                return now - (self._first_time or 0.0) < _MAX_WAIT
            return now - stream.latest.time < _MAX_WAIT + stream.interval

        return not any(
            stream.served < moment.time and is_awaited(stream) for stream in self._streams.values()
        )
