"""The delay between cameras that see one space from different sides, so that no warp lays one on the other.

Two things about motion look alike from any side: how much of it there is, and whether it goes up or down.
"""

import math
from collections import deque

import cv2
import numpy as np

from rigwatch.pipeline.vision.motion import MAX_OFFSET, DelayScores, MotionHistory

_STEP = 0.05  # Seconds: a third of the threshold.
_SPAN = 0.1
"""The seconds over which pictures are differenced."""
_WINDOWS = (12.0, 24.0, 60.0)  # Seconds. The short one answers soon, and the long one with little motion.
_SHORTEST_WINDOW = 8.0  # Seconds. It has to be well over the largest offset.
_SLOWEST_FRAMES = 0.21  # Seconds between frames. Sparser ones cannot show the threshold.
_NOISE = 1.0
"""Grey levels of a history's pictures that noise and keyframes may change."""
_FAINT_EDGE = 5.0  # Grey levels a pixel. A fainter edge says little of direction.
_FAINT_MOTION = 10.0  # Added to the sum of motion, so that noise has no direction.
_BUSY_SHARE = 0.3
"""Of a window's time. Less may be a clock or the keyframes."""
_SLOW_SECONDS = 0.3
"""Slower changes are left out: things that pass from one view to the next cause them too."""
_MEMORY_SECONDS = 2.0  # Beyond this, a signal is taken not to correlate with itself.
_SIGNIFICANT = 4.0
"""Standard deviations of the correlation between unrelated scenes."""
_EACH_SIGNIFICANT = 1.5  # What each of the two signals needs by itself.
_PEAK_SECONDS = 0.4  # Within these of the best delay, a high score is no rival.
_RIVAL_SHARE = 0.7  # Of the best score. Rhythmic motion has rivals above it.
_THRESHOLD = 0.15  # Seconds. It is wider than with an overlap, as the reading is coarser.
_TOLERANCE_SECONDS = _THRESHOLD / 2
"""Delays that differ by less are the same one."""
_FRESH_SECONDS = 2.5  # For how long a reading stands.
_DISPROVED_AFTER = 600.0  # Seconds of motion with none in common.


class Activity:
    """One camera's motion over the last minute, at even steps of the rig's timeline."""

    def __init__(self, history: MotionHistory) -> None:
        self._history = history
        self._samples: deque[np.ndarray] = deque(maxlen=round((_WINDOWS[-1] + 2 * MAX_OFFSET) / _STEP))
        self.end = 0
        """The number of the step after the last."""

    @property
    def start(self) -> int:
        return self.end - len(self._samples)

    def clear(self) -> None:
        self._samples.clear()

    def catch_up(self) -> None:
        times, pictures = self._history.times, self._history.since(-math.inf)
        interval = self._history.interval
        if interval > _SLOWEST_FRAMES or len(times) <= (span := max(1, round(_SPAN / interval))):
            return
        middles = (times[span:] + times[:-span]) / 2
        first, end = math.ceil(middles[0] / _STEP), math.floor(middles[-1] / _STEP) + 1
        if not self._samples or first > self.end:
            self._samples.clear()
            self.end = first
        if end > self.end:
            new = max(int(np.searchsorted(middles, self.end * _STEP)) - 1, 0)
            stack = np.stack(pictures[new:])
            wanted = np.arange(self.end, end) * _STEP
            signals = [
                np.interp(wanted, middles[new:], each) for each in _motion(stack[:-span], stack[span:])
            ]
            self._samples.extend(np.transpose(signals))
            self.end = end

    def signals(self, start: int, end: int) -> np.ndarray | None:
        """Both signals between these steps, standardised, as (2, steps). None if too little moves."""
        samples = np.array(self._samples)[start - self.start : end - self.start].T
        if np.mean(samples[0] > 0) < _BUSY_SHARE:
            return None
        sigma = _SLOW_SECONDS / _STEP
        quick = samples - cv2.GaussianBlur(samples, (2 * round(3 * sigma) + 1, 1), sigma)
        # So that one large event does not pass for many.
        quick = np.tanh(quick / (2 * quick.std(axis=1, keepdims=True) + 1e-9))
        quick -= quick.mean(axis=1, keepdims=True)
        return quick / (quick.std(axis=1, keepdims=True) + 1e-9)


class ActivityDelay:
    """That of the second camera against the first, in seconds."""

    threshold = _THRESHOLD

    def __init__(self, activities: tuple[Activity, Activity]) -> None:
        self._activities = activities
        self.reading = 0.0
        self.usual: float | None = None
        self.since = 0.0
        """The start of the stretch that the reading was taken from."""
        self._trusted = False
        """Whether `usual` has been read again from other motion than it was learned from."""
        self._learned_at = self._read_at = -math.inf
        self._seconds_in_vain = 0.0
        """The seconds of motion since the last reading."""

    @property
    def disproved(self) -> bool:
        """Whether the cameras have long seen motion, and none of it in common."""
        return self._seconds_in_vain >= _DISPROVED_AFTER

    def forget(self, now: float) -> None:
        self.usual, self._trusted, self._read_at = None, False, -math.inf

    def is_fresh(self, now: float) -> bool:
        return now - self._read_at <= _FRESH_SECONDS

    def change(self, from_zero: bool) -> float | None:
        """The reading against the usual delay, or against none. None until it can be relied on."""
        if from_zero:
            return self.reading
        return self.reading - self.usual if self._trusted and self.usual is not None else None

    def update(self, now: float, seconds: float) -> bool:
        """Read the delay from the shortest window that shows it, and say whether one did."""
        first, end = max(each.start for each in self._activities), min(each.end for each in self._activities)
        # The more windows are tried in vain, the likelier it is that chance alone lets one pass.
        needed = math.sqrt(_SIGNIFICANT**2 + 2 * math.log(max(self._seconds_in_vain / _WINDOWS[0], 1)))
        moving = False
        for start in sorted({max(first, end - round(each / _STEP)) for each in _WINDOWS}, reverse=True):
            if (end - start) * _STEP < _SHORTEST_WINDOW:
                continue
            one, other = (each.signals(start, end) for each in self._activities)
            if one is not None and other is not None:
                moving = True
                if (delay := _clear_delay(one, other, needed)) is not None:
                    self._take(now, delay, start * _STEP)
                    return True
        self._seconds_in_vain += seconds * moving
        if self.disproved:
            self.forget(now)
        return False

    def _take(self, now: float, delay: float, since: float) -> None:
        self.reading, self.since, self._read_at, self._seconds_in_vain = delay, since, now, 0.0
        if self.usual is not None and abs(delay - self.usual) < _TOLERANCE_SECONDS:
            self._trusted |= since >= self._learned_at
            self.usual += (delay - self.usual) / _WINDOWS[-1]
        elif not self._trusted:
            self.usual, self._learned_at = delay, now


def _motion(before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each pair of pictures, how much has moved, and how much of it up or down."""
    change = after - before
    change -= np.clip(change, -_NOISE, _NOISE)
    down, across = np.gradient((before + after) / 2, axis=(1, 2))
    vertical = (change * down / np.sqrt(down**2 + across**2 + _FAINT_EDGE**2)).sum(axis=(1, 2))
    size = np.abs(change)
    return np.sqrt(np.sqrt(size).sum(axis=(1, 2))), vertical / np.sqrt(size.sum(axis=(1, 2)) + _FAINT_MOTION)


def _clear_delay(first: np.ndarray, second: np.ndarray, needed: float) -> float | None:
    """The delay at which both signals agree beyond chance, and far better than at any other."""
    count, reach, memory = first.shape[1], round(MAX_OFFSET / _STEP), round(_MEMORY_SECONDS / _STEP)
    size = 1 << (count + reach).bit_length()
    one, other = np.fft.rfft(first, size), np.fft.rfft(second, size)
    lags, near = np.arange(-reach, reach + 1), np.arange(-memory, memory + 1)
    # Bartlett's formula (1935): smooth signals correlate more by chance.
    own = [np.fft.irfft(np.abs(each) ** 2)[:, near] / count for each in (one, other)]
    variance = np.maximum((own[0] * own[1]).sum(axis=1, keepdims=True), 1) * (count - np.abs(lags))
    scores = np.fft.irfft(one.conj() * other)[:, lags] / np.sqrt(variance)
    combined = DelayScores(lags * _STEP, scores.sum(axis=0) / math.sqrt(len(scores)))
    if (peak := combined.peak()) is None or peak[1] < needed:
        return None
    in_both = scores[:, combined.scores.argmax()].min() >= _EACH_SIGNIFICANT
    return (
        peak[0] if in_both and combined.best_beyond(peak[0], _PEAK_SECONDS) < _RIVAL_SHARE * peak[1] else None
    )
