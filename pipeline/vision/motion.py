"""The delay between two cameras, from the motion that both see.

Frame differences are correlated over time and over shifts of the picture together. A search over
time alone would read parallax, or a knocked camera, as a delay of whatever moves.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import cv2
import numpy as np

from rigwatch.pipeline.sample.frame import Frame, halve

MAX_OFFSET = 3.0
"""The largest offset between two cameras that is searched, in seconds."""

_HISTORY = 2 * MAX_OFFSET + 2  # Seconds: a search's window, and room for a late stream.
_SHORTEST_STEP = 1 / 30  # Seconds. Quicker frames add cost and no precision.
_CLOSEST_FRAMES_SECONDS = 0.7 * _SHORTEST_STEP
"""Somewhat under a step, so that jitter drops no frames."""
_LONGEST_STEP = 0.3  # Seconds. Sparser frames show no motion to compare.
_DIFFERENCE_SPAN = 0.06  # Seconds. Over less, slow motion is lost in noise.
_MAX_SHIFT = 0.2  # Of the side: the most parallax that is allowed for.
_FEWEST_PICTURES = 3  # For an interval between them.
_FEWEST_LAGS = 3  # To either side, for a peak to have rivals.
_STRONG_CHANGE = 4.0
"""Grey levels. Larger changes count little more, so that one bright object does not outvote the rest."""
_FAINTEST_CHANGE = 0.6  # Grey levels. Less is noise.
_EVENT_RANGE_RATIO = 4
"""A change that is this many times weaker than the strongest is no event."""
_EVENTS_A_SECOND = 1.5
"""Fewer changes than this may be a clock or the keyframes, which keep their own time."""
_EVENT_SPILL_STEPS = 0.5
"""An event shows in the differences of one span, and at times in one more."""


class MotionHistory:
    """A camera's last few seconds, in pictures of 64 pixels."""

    def __init__(self) -> None:
        self._times: deque[float] = deque()
        self._pictures: deque[np.ndarray] = deque()

    def add(self, frame: Frame) -> None:
        if self._times and frame.time - self._times[-1] < _CLOSEST_FRAMES_SECONDS:
            return
        picture = cv2.pyrDown(halve(frame.preview).astype(np.float32))
        if self._pictures and picture.shape != self._pictures[-1].shape:
            self.clear()
        self._times.append(frame.time)
        self._pictures.append(picture)
        while self._times[0] < frame.time - _HISTORY:
            self._times.popleft()
            self._pictures.popleft()

    def clear(self) -> None:
        self._times.clear()
        self._pictures.clear()

    @property
    def span(self) -> tuple[float, float]:
        return (self._times[0], self._times[-1]) if self._times else (0.0, 0.0)

    @property
    def times(self) -> np.ndarray:
        return np.array(self._times)

    @property
    def interval(self) -> float:
        """The usual seconds between pictures."""
        if len(self._times) < _FEWEST_PICTURES:
            return math.inf
        gaps = np.sort(np.diff(self._times))
        return float(gaps[: max(1, len(gaps) * 9 // 10)].mean())

    def since(self, time: float) -> list[np.ndarray]:
        return [picture for at, picture in zip(self._times, self._pictures, strict=True) if at >= time]

    def sample(self, times: np.ndarray, grid: np.ndarray) -> np.ndarray:
        """The picture at these times and at the (h, w, 2) fractions of a grid, as (times, h, w)."""
        place = np.interp(times, self._times, np.arange(len(self._times)))
        first, last = int(place[0]), math.ceil(place[-1])
        rows, columns = self._pictures[-1].shape
        points = (grid * (columns, rows) - 0.5).astype(np.float32)
        views = np.stack(
            [
                cv2.remap(picture, points, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
                for picture in list(self._pictures)[first : last + 1]
            ]
        )
        before = place.astype(np.intp)
        weight = (place - before).astype(np.float32)[:, None, None]
        earlier, later = views[before - first], views[np.minimum(before + 1, last) - first]
        return earlier + weight * (later - earlier)


def whole_picture() -> np.ndarray:
    """A grid over all of a picture."""
    return np.dstack(np.meshgrid((np.arange(48) + 0.5) / 48, (np.arange(24) + 0.5) / 24))


@dataclass(frozen=True, slots=True)
class DelayScores:
    """How alike two cameras' motion is, from -1 to 1, for each delay of the second against the first."""

    delays: np.ndarray
    scores: np.ndarray

    @property
    def step(self) -> float:
        return float(self.delays[1] - self.delays[0])

    def peak(self) -> tuple[float, float] | None:
        """The best delay and its score, or None if it lies at an end of the range."""
        best = int(self.scores.argmax())
        if not 0 < best < len(self.scores) - 1:
            return None
        left, top, right = self.scores[best - 1 : best + 2].tolist()
        fraction = (right - left) / max(2 * (2 * top - left - right), 1e-9)
        return float(self.delays[best]) + fraction * self.step, top

    def best_within(self, delay: float, reach: float) -> float:
        return float(self.scores[np.abs(self.delays - delay) <= reach].max(initial=-1.0))

    def best_beyond(self, delay: float, reach: float) -> float:
        return float(self.scores[np.abs(self.delays - delay) >= reach].max(initial=-1.0))


def compare_motion(
    histories: tuple[MotionHistory, MotionHistory],
    grids: tuple[np.ndarray, np.ndarray],
    around: float,
    reach: float,
    window: float,
) -> DelayScores | None:
    """Score the delays within `reach` of `around` on the last `window` seconds. None if too little moves."""
    intervals = [history.interval for history in histories]
    if max(intervals) > _LONGEST_STEP:
        return None
    step = max(min(intervals), _SHORTEST_STEP)
    span = max(1, round(max(*intervals, _DIFFERENCE_SPAN) / step))
    around = round(around / step) * step
    (start_a, end_a), (start_b, end_b) = (history.span for history in histories)
    end = min(end_a, end_b - around)
    count = int((end - max(start_a, start_b - around, end - window)) / step)
    lags = min(round(reach / step), count - round(1 / step))
    if lags < _FEWEST_LAGS:
        return None
    times = end - step * np.arange(count + span)[::-1]
    events = _EVENTS_A_SECOND * max(count * step, 2)
    first = _changes(histories[0].sample(times, grids[0]), span, events)
    second = None if first is None else _changes(histories[1].sample(times + around, grids[1]), span, events)
    if first is None or second is None:
        return None
    return DelayScores(around + step * np.arange(-lags, lags + 1), _correlate(first, second, lags))


def _changes(views: np.ndarray, span: int, min_events: float) -> np.ndarray | None:
    """What changed over `span` steps, free of exposure. None for a still scene."""
    views *= 128 / np.maximum(views.mean(axis=(1, 2), keepdims=True), 32)
    changes = views[span:] - views[:-span]
    peaks = np.abs(changes).max(axis=(1, 2))
    if np.count_nonzero(peaks > max(_FAINTEST_CHANGE, peaks.max() / _EVENT_RANGE_RATIO)) < min_events * (
        span + _EVENT_SPILL_STEPS
    ):
        return None
    return changes / np.sqrt(np.abs(changes) + _STRONG_CHANGE)


def _correlate(first: np.ndarray, second: np.ndarray, lags: int) -> np.ndarray:
    """For each lag, the normalised correlation at the shift that suits it best."""
    count, rows, columns = first.shape
    size = cv2.getOptimalDFTSize(count + lags)
    spectra = [np.fft.rfftn(changes, (size, rows, columns), (0, 1, 2)) for changes in (first, second)]
    steps = np.arange(-lags, lags + 1)
    by_lag = np.fft.ifft(spectra[0].conj() * spectra[1], axis=0)[steps]
    volume = np.fft.irfft2(by_lag, (rows, columns))
    y, x = (np.arange(-(reach := math.ceil(side * _MAX_SHIFT) + 1), reach + 1) for side in (rows, columns))
    energy_a, energy_b = (np.r_[0, np.einsum("tyx,tyx->t", each, each).cumsum()] for each in (first, second))
    late, early = np.maximum(steps, 0), np.maximum(-steps, 0)
    shared = (energy_a[count - late] - energy_a[early]) * (energy_b[count - early] - energy_b[late])
    # The floor keeps a lag at which almost no motion overlaps from scoring well.
    return _peak_heights(volume[:, y[:, None], x]) / np.sqrt(
        np.maximum(shared, 0.1 * energy_a[-1] * energy_b[-1])
    )


def _peak_heights(surfaces: np.ndarray) -> np.ndarray:
    """The height of each surface's peak, read between its samples."""
    inner = surfaces[:, 1:-1, 1:-1]
    each = np.arange(len(surfaces))
    y, x = np.unravel_index(inner.reshape(len(inner), -1).argmax(axis=1), inner.shape[1:])
    top = inner[each, y, x]
    height = top.astype(np.float64)
    for before, after in (
        (surfaces[each, y, x + 1], surfaces[each, y + 2, x + 1]),
        (surfaces[each, y + 1, x], surfaces[each, y + 1, x + 2]),
    ):
        slope = np.abs(after - before)
        height += slope**2 / (8 * np.maximum(2 * top - before - after, slope + 1e-9))
    return height
