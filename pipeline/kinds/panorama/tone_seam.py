"""A join at which the brightness or the colour steps.

It multiplies the picture by the same amount from pole to pole. The side of a pillar does not, since what
lies behind it varies, and the corner of a room ends at the floor and the ceiling.
"""

import cv2
import numpy as np

from rigwatch.pipeline.core.observation import State
from rigwatch.pipeline.core.timing import smoothing_weight
from rigwatch.pipeline.geometry.sphere import WORKING_SIZE
from rigwatch.pipeline.sample.frame import Frame

_SIZE = (WORKING_SIZE[0], 96)
_ROWS = slice(12, 84)
"""Latitudes up to 67°."""
_SHAPE = (_ROWS.stop - _ROWS.start, _SIZE[0], 3)
_THRESHOLD = 0.06
"""As a natural logarithm."""
_BANDS = 6  # Of latitude, each of which has to bear a step out.
_DARKEST, _BRIGHTEST = 12, 250  # Levels beyond which clipping hides a step.
_NOISE = 0.015  # As a logarithm: the least that neighbours differ by.
_DOUBT = 2.5
"""Standard errors."""
_LEAST_SHARE, _GREATEST_SHARE = 0.5, 1.6
"""Of the whole step, which each band of latitude has to show as far as it can."""
_PLAIN_BANDS = 4  # So many have to show it plainly.
_PLAINLY = 1.4
"""How many times its doubt a band has to show."""
_FOLLOW_SECONDS = 60.0  # Of the recent picture.
_SUSPECT = 0.8  # The level from which a column is not learned.
_REACH = 5  # Columns to either side that a step spoils.
_PILLAR = np.arange(-50, 51)  # Columns, or 28° to either side. The joins of any rig are further apart.
_LOGARITHMS = np.log(np.arange(256, dtype=np.float32) + 2)


class ToneSeams:
    """Takes the recent picture away first. That cancels a resting camera's scene, and any usual step."""

    def __init__(self, learning_seconds: float, watched: np.ndarray) -> None:
        self._learning_seconds = learning_seconds
        self._watched = cv2.resize(watched.astype(np.uint8), _SIZE)[_ROWS, :, None] > 0
        self._recent = np.zeros(_SHAPE, np.float32)
        """The mean of `_slopes`."""
        self._learned_seconds = 0.0
        self._suspects = np.zeros(_SIZE[0], bool)

    def levels(self, frame: Frame, seconds: float) -> np.ndarray:
        """For each column, the step just before it, in thresholds. It learns for `seconds`."""
        rgb = frame.rgb_at(_SIZE)[_ROWS]
        slopes = _slopes(rgb)
        levels = np.zeros(_SIZE[0])
        if self._learned_seconds >= self._learning_seconds:
            around = _padded(rgb)
            brighter = np.maximum(_columns(around, -2), _columns(around, 1))
            usable = (brighter > _DARKEST) & (brighter < _BRIGHTEST) & self._watched
            step, even = _even_step(slopes - self._recent, usable)
            sizes = np.abs(step) * even
            if sizes.max() >= _SUSPECT * _THRESHOLD or self._suspects.any():
                # A step that has gone is no seam. One that stands outlasts the light that it came in.
                present, even_now = _even_step(slopes, usable)
                sizes *= present * np.sign(step) >= _LEAST_SHARE * sizes
                sizes = np.where(sizes > 0, sizes, np.abs(present) * even_now * self._suspects[:, None])
                sizes *= np.abs(step) >= _LEAST_SHARE * sizes
                sizes *= _goes_on(around)[:, None] & ~_is_undone(step * even)
            levels = sizes.max(axis=1) / _THRESHOLD
        self._learned_seconds += seconds
        share = max(smoothing_weight(seconds, _FOLLOW_SECONDS), seconds / max(self._learned_seconds, 1e-6))
        self._suspects = np.any(
            [np.roll(levels >= _SUSPECT, each) for each in range(-_REACH, _REACH + 1)], axis=0
        )
        self._recent += (slopes - self._recent) * (share * ~self._suspects).astype(np.float32)[:, None]
        return levels

    def dump(self) -> State:
        return {"recent": self._recent.astype(np.float16), "taught": self._learned_seconds}

    def restore(self, state: State) -> None:
        self._recent = np.reshape(state["recent"], _SHAPE).astype(np.float32)
        self._learned_seconds = float(state["taught"])


def _slopes(rgb: np.ndarray) -> np.ndarray:
    """The logarithm of red, green and blue, less that of the column before."""
    tones = cv2.LUT(rgb, _LOGARITHMS)
    return tones - np.roll(tones, 1, axis=1)


def _goes_on(padded: np.ndarray) -> np.ndarray:
    """By column, whether the scene varies as much on both sides. Beside a plain pole it does not."""
    spread = cv2.LUT(padded, _LOGARITHMS).mean(axis=2).std(axis=0, keepdims=True) + _NOISE
    left, right = (_columns(spread, offset)[0] for offset in (-3, 2))
    return np.minimum(left, right) > _LEAST_SHARE * np.maximum(left, right)


def _is_undone(steps: np.ndarray) -> np.ndarray:
    """By column and colour, whether a like step goes the other way close by, as at a pillar's far side."""
    near = steps.take(np.arange(len(steps))[:, None] + _PILLAR, axis=0, mode="wrap")
    return (-near * np.sign(steps)[:, None]).max(axis=1) > _LEAST_SHARE * np.abs(steps)


def _padded(picture: np.ndarray) -> np.ndarray:
    return cv2.copyMakeBorder(picture, 0, 0, _REACH, _REACH, cv2.BORDER_WRAP)


def _columns(padded: np.ndarray, offset: int) -> np.ndarray:
    return padded[:, _REACH + offset : _REACH + offset + _SIZE[0]]


def _even_step(slopes: np.ndarray, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By column and colour: the step, and whether most bands of latitude show it and none denies it."""
    # Scaling and the codec spread a step over three columns.
    rises = _padded(slopes + np.roll(slopes, 1, axis=1) + np.roll(slopes, -1, axis=1))
    roughness = cv2.blur(np.square(_columns(rises, -4)) + np.square(_columns(rises, 4)), (1, 3))
    weights = (usable / (roughness / 2 + np.float32(_NOISE**2))).reshape(_BANDS, -1, *_SHAPE[1:])
    total = weights.sum(axis=1) + np.float32(1e-3)
    bands = (_columns(rises, 0).reshape(weights.shape) * weights).sum(axis=1) / total
    doubts = _DOUBT / np.sqrt(total)
    # A clear sky must not outvote the rest.
    votes = 1 / np.square(np.maximum(doubts, _THRESHOLD / 2))
    step = (bands * votes).sum(axis=0) / votes.sum(axis=0)
    size, shown = np.abs(step), bands * np.sign(step)
    agreeing = (shown + doubts >= _LEAST_SHARE * size) & (shown - doubts <= _GREATEST_SHARE * size)
    return step, agreeing.all(axis=0) & ((shown > _PLAINLY * doubts).sum(axis=0) >= _PLAIN_BANDS)
