"""The last minute of a stream in tiny pictures, and how two stretches of it compare."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from rigwatch.pipeline.geometry.masks import box_around
from rigwatch.pipeline.metrics.arrays import cosine

SIZE = (32, 20)  # Small enough to keep a minute of frames.
_CELLS = SIZE[0] * SIZE[1]
_FIRST_ROOM, _MOST_FRAMES = 64, 4400  # The second is over a minute at 60 frames a second.

_MOTION_LEVELS = 8  # Grey levels that noise does not reach in a cell.
_QUIET_LEVELS = 4  # Grey levels that are taken off each step, for the encoder's flicker.
_NOISE_LEVELS = 6  # A cell that varies by less shows only noise.
_CLOCK_SHARE = 0.02  # Of the cells, which a live clock over a loop may change.
_FIT_SHARE = 0.5
"""Of a cell's range of motion, by which its two stretches may differ."""
_MISFIT_SHARE, _MISFIT_WEIGHT = 0.1, 2  # Of the moving cells that may differ, and what each such cell costs.
_FEWEST_MOVING = 0.01  # Of the cells. With fewer, the picture is still.
_FEWEST_CHANGES = 400  # With fewer, noise correlates by chance.
_FLICKER_LEVELS, _FLICKER_ALLOWANCE = 0.5, 0.3
"""A screen that lights the room by this much draws the coding errors along, which then correlate."""
_STRONG_LEVELS, _LARGEST_SCREEN = 32, 0.45  # The range of a screen's cells, and its share of the view.
_SMALLEST_CUT = 100  # Grey levels, summed over the cells.
_NEXT_CUT_RATIO = 0.75  # A loop has one cut, so the next largest jump is under this share of it.
_SUDDEN_SHARE = 0.3
"""Of a cut's change, this much is more than that of the steps beside it. A swing gathers speed instead."""
_ONE_SIDED = 0.1  # Under a change of light, this share of the cells may still go the other way.
_GAP_INTERVALS = 1.5  # A longer step has skipped a frame.


class FrameHistory:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._times = np.empty(_FIRST_ROOM)
        self._pictures = np.empty((_FIRST_ROOM, _CELLS), np.uint8)
        self._count = 0

    @property
    def times(self) -> np.ndarray:
        return self._times[: self._count]

    @property
    def pictures(self) -> np.ndarray:
        return self._pictures[: self._count]

    def add(self, time: float, picture: np.ndarray) -> None:
        if self._count == len(self._times):
            first = max(int(self.times.searchsorted(time - self._seconds)), self._count - _MOST_FRAMES)
            self._count -= first
            room = self._count + max(self._count // 8, _FIRST_ROOM)
            self._times = np.resize(self._times[first:], room)
            self._pictures = np.resize(self._pictures[first:], (room, _CELLS))
        self._times[self._count], self._pictures[self._count] = time, picture.ravel()
        self._count += 1

    def keep_only(self, times: np.ndarray) -> None:
        kept = np.flatnonzero(np.isin(self.times, times))
        self._count = len(kept)
        self._times[: self._count], self._pictures[: self._count] = self._times[kept], self._pictures[kept]

    def distances(self, until: float) -> np.ndarray:
        """From the latest picture to each one before this time."""
        earlier = self._pictures[: self.times.searchsorted(until)]
        if not len(earlier):
            return np.zeros(0)
        distances, _ = cv2.batchDistance(earlier, self.pictures[-1:], cv2.CV_32S, normType=cv2.NORM_L1, K=1)
        return distances.ravel()

    def at(self, times: np.ndarray) -> np.ndarray:
        """The pictures nearest to these times, as float32."""
        rows = np.interp(times, self.times, np.arange(self._count, dtype=float))
        return self._pictures[np.rint(rows).astype(int)].astype(np.float32)

    def cut_share(self, seconds: float) -> float:
        """If things jump to other places just once in the last `seconds`, in what share of cells."""
        first = max(self._since(seconds) - 2, 0)
        steps = np.diff(self.pictures[first:].astype(np.int16), axis=0)
        sizes = np.maximum(np.abs(steps) - _QUIET_LEVELS, 0).sum(axis=1)
        jumps = sizes[1:-1] - np.maximum(sizes[:-2], sizes[2:])
        if len(jumps) <= 1:
            return 0.0
        # Across frames that were skipped, whatever moves jumps.
        intervals = np.diff(self.times[first:])[1:-1]
        jumps[intervals > _GAP_INTERVALS * np.median(intervals)] = 0
        second, largest = np.argsort(jumps)[-2:]
        least = max(_SMALLEST_CUT, jumps[second] / _NEXT_CUT_RATIO, _SUDDEN_SHARE * sizes[largest + 1])
        if jumps[largest] < least:
            return 0.0
        # A change of light goes one way only.
        cut = steps[largest + 1]
        fewer, more = sorted(np.count_nonzero(sign * cut > _MOTION_LEVELS) for sign in (1, -1))
        return max(fewer - _ONE_SIDED * more, 0) / _CELLS

    def mirrored_share(self, seconds: float) -> float:
        """How much of the motion in a lap of this length is undone in reverse: 1 if it runs to and fro."""
        steps = np.diff(self.pictures[self._since(seconds) :].astype(np.float32), axis=0)
        # Without the root, a cut would outweigh the rest.
        steps = np.sign(steps) * np.sqrt(np.maximum(np.abs(steps) - _QUIET_LEVELS, 0))
        # The lap convolved with itself compares it with its mirror image about every moment.
        undone = -np.fft.irfft(np.square(np.fft.rfft(steps, axis=0)).sum(axis=1), len(steps))
        return float(undone.max() / max(np.vdot(steps, steps), 1))

    def _since(self, seconds: float) -> int:
        return int(self.times.searchsorted(self.times[-1] - seconds - 1e-3))


@dataclass(eq=False)
class Match:
    """The pictures of two stretches, row by row."""

    now: np.ndarray
    then: np.ndarray

    @cached_property
    def is_exact(self) -> bool:
        return bool(np.array_equal(self.now, self.then))

    @cached_property
    def _reach(self) -> np.ndarray:
        """How far each cell varies."""
        return np.maximum(np.ptp(self.now, axis=0), np.ptp(self.then, axis=0))

    @cached_property
    def moving_share(self) -> float:
        return np.count_nonzero(self._reach > _MOTION_LEVELS) / _CELLS

    @property
    def moves(self) -> bool:
        return self.moving_share >= _FEWEST_MOVING

    @cached_property
    def misfit_share(self) -> float:
        errors = np.abs(self.now - self.then).max(axis=0)
        return np.count_nonzero(errors > np.maximum(_MOTION_LEVELS, _FIT_SHARE * self._reach)) / _CELLS

    @property
    def repeats_motion(self) -> bool:
        return self.moving_share - _MISFIT_WEIGHT * self.misfit_share >= _FEWEST_MOVING

    def fits(self, clock: bool = True) -> bool:
        """Whether whatever moves does the same in both, apart from a clock."""
        return self.misfit_share <= clock * _CLOCK_SHARE + _MISFIT_SHARE * self.moving_share

    def shared_noise(self, earlier: "Match") -> float:
        """The correlation of the faint changes since `earlier` where nothing moves: 0 for fresh noise.

        Light that flickers comes back too, so neighbours are subtracted, and what follows the scene's tones.
        """
        changes = self.now - earlier.now, self.then - earlier.then
        quiet = np.maximum(self._reach, np.abs(changes[0]).max(axis=0)) <= _NOISE_LEVELS
        pairs = np.flatnonzero(quiet[1:] & quiet[:-1])
        tones = self.now[-1, pairs + 1] - self.now[-1, pairs]
        first, second = (each[:, pairs + 1] - each[:, pairs] for each in changes)
        if min(np.count_nonzero(first), np.count_nonzero(second)) < _FEWEST_CHANGES:
            return 0.0
        tones /= np.linalg.norm(tones) + 1e-6
        shared = cosine(*(each - np.outer(each @ tones, tones) for each in (first, second)))
        flickers = changes[0][:, pairs].mean(axis=1).std() > _FLICKER_LEVELS
        return shared - _FLICKER_ALLOWANCE if flickers and self._could_be_a_screen() else shared

    def _could_be_a_screen(self) -> bool:
        box = box_around((self._reach > _STRONG_LEVELS).reshape(SIZE[::-1]))
        return box.width * box.height <= _LARGEST_SCREEN
