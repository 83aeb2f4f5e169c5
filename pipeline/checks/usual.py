"""What is usual for one camera."""

import math

import numpy as np

from rigwatch.pipeline.core.timing import smoothing_weight

_LONGEST_STEP = 10.0  # Seconds. One picture after a long gap is no baseline.
_MOST_SAMPLES = 64  # Bounds the memory at any rate.


class Usual:
    """A number or an array: the median over the first seconds, then an average that follows slowly.

    Only the time in which it learns counts, so a long fault leaves it as it was.
    """

    def __init__(
        self, learning_seconds: float, following_seconds: float, shape: tuple[int, ...] | None = None
    ) -> None:
        """With a `shape`, a stored array of any other is refused."""
        self._shape = shape
        self._learning_seconds = learning_seconds
        self._following_seconds = following_seconds
        self.forget()

    def forget(self) -> None:
        self._samples: list[np.ndarray] = []
        self._sampled = -math.inf
        self._learned_seconds = 0.0
        self.array: np.ndarray | None = None
        """None until it has been learned."""

    @property
    def value(self) -> float | None:
        return None if self.array is None else float(self.array)

    def learn(self, value: float | np.ndarray, seconds: float) -> None:
        """Take a healthy reading that stands for this much stream time."""
        reading = np.asarray(value, np.float32)
        if self.array is not None:
            weight = smoothing_weight(seconds, self._following_seconds)
            self.array = np.asarray(self.array + (reading - self.array) * weight)
            return
        self._learned_seconds += min(seconds, _LONGEST_STEP)
        if self._learned_seconds - self._sampled >= self._learning_seconds / _MOST_SAMPLES:
            self._samples.append(reading)
            self._sampled = self._learned_seconds
        if self._learned_seconds >= self._learning_seconds:
            self.array, self._samples = np.asarray(np.median(self._samples, axis=0)), []

    def dump(self) -> np.ndarray | None:
        return self.array

    def restore(self, stored: np.ndarray | None) -> None:
        self.array = None if stored is None else np.asarray(stored, np.float32).reshape(self._shape)
