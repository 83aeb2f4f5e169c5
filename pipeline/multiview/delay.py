"""The delay within one pair of cameras: what it is now, and what it usually is."""

import math
from collections import deque
from statistics import median

import numpy as np

from rigwatch.pipeline.core.timing import smoothing_weight
from rigwatch.pipeline.vision.motion import MAX_OFFSET, DelayScores, MotionHistory, compare_motion

_THRESHOLD, _THRESHOLD_FRAMES = 0.12, 0.75
"""Seconds and frames. Cameras that run free are up to half a frame apart."""
_PEAK_SECONDS, _PEAK_STEPS = 0.19, 1.5
"""Within these of the best delay, a high score is the same peak and no rival."""
_SAME_DELAY_SECONDS = 0.02  # A reading this near to the held delay only refines it.
_WINDOW = 2.0  # Seconds of motion in a reading.
_NEAR = 0.6  # Seconds around the present delay that each reading covers.
_READ_EVERY = 0.42
"""Seconds. A delay that keeps to what is known is read half as often."""
_SEARCH_EVERY = 1.0  # Seconds between searches of the whole range, which are costly.
_FAILURES_TO_IDLE, _IDLE_SLOWDOWN = 8, 3
"""After this many searches in vain, readings are so many times further apart."""
_FAILURES_PER_SLOWDOWN, _MOST_SLOWDOWN = 2, 8
"""Searches in vain put the next one off, up to so many times the usual wait."""
_SEARCH_WINDOW_SECONDS = 2 * MAX_OFFSET  # So that half of it overlaps at the largest delay.
_FAINTEST_SCORE, _CLEAR_SCORE = 0.25, 0.45  # Correlations: the least that counts, and one that is plain.
_ADVANTAGE_WHEN_FAINT = 2.0
"""Near things lie at many disparities and no one shift fits them all, so a true peak may be low."""
_ADVANTAGE_TO_READ = 1.25  # How many times better than any rival a delay has to be,
_ADVANTAGE_TO_CHANGE = 1.7  # and than the one that is held, to replace it.
_READINGS_TO_LEARN = 4  # That agree, for the usual delay.
_READINGS_TO_CHANGE = 2  # That agree, for frames to be paired anew.
_FOLLOW_SECONDS = 30.0  # The usual delay follows the clocks' drift this slowly.
_CLOCK_DRIFT = 2e-4
"""Seconds a second by which two cheap clocks may part."""
_THRESHOLD_PER_DRIFT = 4
"""Clocks are suspected once the threshold is less than this many times their possible drift."""
_FRESH_SECONDS = 1.5  # For how long a reading, or a doubt, stands.


class PairDelay:
    """All delays are those of the second camera against the first, in seconds."""

    def __init__(
        self, histories: tuple[MotionHistory, MotionHistory], grids: tuple[np.ndarray, np.ndarray]
    ) -> None:
        self.grids = grids
        self.present = 0.0
        """What frames are paired by. It stands through still episodes and reconnects."""
        self.usual: float | None = None
        self.reading = 0.0
        self.threshold = _THRESHOLD
        self._histories = histories
        self._recent: deque[float] = deque(maxlen=_READINGS_TO_LEARN)
        self._tried_at = self._searched_at = self._read_at = self._doubted_at = -math.inf
        self._failed_searches = 0
        self._reopened_at = -math.inf

    def forget(self, now: float) -> None:
        """A stream was reopened, so its clock starts anew."""
        self.usual, self._read_at, self._failed_searches = None, -math.inf, 0
        self._reopened_at = now
        self._recent.clear()

    def is_fresh(self, now: float) -> bool:
        return now - self._read_at <= _FRESH_SECONDS

    def change(self, from_zero: bool) -> float | None:
        """The reading against the usual delay, or against none. None until it can be relied on."""
        return None if self.usual is None else self.reading - (0.0 if from_zero else self.usual)

    @property
    def tolerance(self) -> float:
        """The seconds within which two delays are the same one."""
        return self.threshold / 2

    def in_doubt(self, now: float) -> bool:
        return now - self._doubted_at <= _FRESH_SECONDS

    def update(self, now: float) -> bool:
        """Read the delay if it is time to, and say whether that gave a value."""
        settled = self.usual is not None and self.is_fresh(now) and not self.in_doubt(now)
        slowdown = _IDLE_SLOWDOWN if self._failed_searches >= _FAILURES_TO_IDLE else 1 + settled
        if now - self._tried_at < _READ_EVERY * slowdown:
            return False
        self._tried_at = now
        delay = self._read(now)
        if delay is not None:
            self._take(now, delay)
        return delay is not None

    def _read(self, now: float) -> float | None:
        near = compare_motion(self._histories, self.grids, self.present, _NEAR, _WINDOW)
        delay = self._pick(near)
        if near is None or (delay is not None and self.usual is not None):
            return delay
        if delay is None and now - self._reopened_at < _SEARCH_WINDOW_SECONDS:
            self._doubted_at = now
        if now - self._searched_at >= _SEARCH_EVERY * min(
            1 + self._failed_searches / _FAILURES_PER_SLOWDOWN, _MOST_SLOWDOWN
        ):
            self._searched_at = now
            far = self._pick(
                compare_motion(self._histories, self.grids, 0.0, MAX_OFFSET, _SEARCH_WINDOW_SECONDS)
            )
            self._failed_searches = self._failed_searches + 1 if far is None else 0
            if far is not None and (delay is None or abs(far - delay) > _NEAR):
                self._recent.append(far)
                return far
        return delay

    def _pick(self, scores: DelayScores | None) -> float | None:
        """The best delay, if it beats all that are far from it. One that is held wins a close race."""
        if scores is None or (peak := scores.peak()) is None or peak[1] < _FAINTEST_SCORE:
            return None
        delay, score = peak
        self.threshold = max(
            _THRESHOLD, _THRESHOLD_FRAMES * max(history.interval for history in self._histories)
        )
        needed = _ADVANTAGE_TO_READ if score >= _CLEAR_SCORE else _ADVANTAGE_WHEN_FAINT
        rival = scores.best_beyond(delay, max(_PEAK_SECONDS, _PEAK_STEPS * scores.step))
        if _advantage(score, rival) < needed:
            return None
        reach = 0.51 * scores.step
        for held in (self.present, self.usual):
            advantage = math.inf if held is None else _advantage(score, scores.best_within(held, reach))
            if held is not None and advantage < _ADVANTAGE_TO_CHANGE:
                if abs(delay - held) <= min(reach, _SAME_DELAY_SECONDS):
                    return delay
                return held if advantage < _ADVANTAGE_TO_READ or abs(delay - held) < self.threshold else None
        return delay

    def _take(self, now: float, delay: float) -> None:
        elapsed, self._read_at, self.reading = now - self._read_at, now, delay
        self._failed_searches = 0
        self._recent.append(delay)
        agreeing = [each for each in self._recent if abs(each - delay) < self.tolerance]
        if abs(delay - self.present) >= self.tolerance:
            self._doubted_at = now
        if len(agreeing) >= _READINGS_TO_CHANGE:
            self.present = median(agreeing)
        if self.usual is None:
            if len(agreeing) == _READINGS_TO_LEARN:
                self.usual = self.present
            return
        change = delay - self.usual
        if abs(change) < self.tolerance:
            self.usual += change * smoothing_weight(min(elapsed, 1.0), _FOLLOW_SECONDS)
        elif (
            _CLOCK_DRIFT * elapsed > self.threshold / _THRESHOLD_PER_DRIFT
            and abs(change) < _CLOCK_DRIFT * elapsed + self.threshold
        ):
            # After a long still spell, the clocks alone can explain it.
            self.forget(now)


def _advantage(score: float, rival: float) -> float:
    """By what factor a delay explains more of the motion than a rival does, or leaves less unexplained."""
    return max(score / max(rival, 0.01), (1.02 - rival) / (1.02 - min(score, 1.0)))
