"""The part of the frame that holds the picture: a fisheye's circle, or what bars and masks leave."""

from collections.abc import Iterator

import cv2
import numpy as np

from rigwatch.pipeline.core.observation import State
from rigwatch.pipeline.core.settings import Region
from rigwatch.pipeline.core.timing import smoothing_weight
from rigwatch.pipeline.geometry.area import Area
from rigwatch.pipeline.geometry.masks import components, grown, hull
from rigwatch.pipeline.sample.sampled_frame import SKETCH_SIZE

_DEAD_LEVEL = 14.0
"""Light that scatters round a fisheye's circle stays under this."""
_OFF_CENTRE = 2  # Pixels of the sketch by which a circle or bars may be lopsided.
_LIT_LEVEL = 40.0
"""With a dimmer picture, black is no sign of anything."""
_SMALLEST_SHARE = 0.015  # Of the frame. A smaller patch is a shadow or a caption's box.
_MOST_DEAD = 0.7  # Of the frame. With more, the picture is just dark.
_PAINT_SLOPE, _PAINT_RANGE, _PAINT_EDGE = 1.0, 2.5, 4.0
"""In grey levels: between neighbours in a painted mask, over all of it and all time, and at its outline."""
_OUTLINED, _CONVEX = 0.7, 0.9  # Shares of a mask's outline that is sharp, and of its hull that it fills.
_BURNT_OUT = 225  # Grey levels. A brighter flat patch is sky.
_FOLLOWING_SECONDS = 30.0  # So that something that passes does not revive a dead part.
_UPDATE_SECONDS = 10.0  # Between updates, which are costly.
_SHORTEST_STEP, _LONGEST_STEP = 0.01, 10.0  # The seconds that one picture can stand for.


class LiveArea:
    """Dead is what has been black, or one flat tone, since the start. So a cover never becomes a mask."""

    def __init__(self, ignore: tuple[Region, ...], learning_seconds: float) -> None:
        self._ignore, self._learning_seconds = ignore, learning_seconds
        self._recent = self._darkest = self._brightest = np.zeros(SKETCH_SIZE[::-1], np.float32)
        self._learned_seconds = self._waited = 0.0
        self.area = Area(ignore)

    def learn(self, sketch: np.ndarray, seconds: float) -> None:
        seconds = min(max(seconds, _SHORTEST_STEP), _LONGEST_STEP)
        learning = self._learned_seconds < self._learning_seconds
        self._learned_seconds += seconds
        self._waited += seconds
        share = max(
            seconds / self._learned_seconds if learning else 0.0,
            smoothing_weight(seconds, _FOLLOWING_SECONDS),
        )
        self._recent = self._recent + (sketch - self._recent) * share
        if learning:
            self._update(self._recent, self._recent)
        elif self._waited >= _UPDATE_SECONDS:
            self._update(np.minimum(self._darkest, self._recent), np.maximum(self._brightest, self._recent))

    def dump(self) -> State:
        learned = self._learned_seconds >= self._learning_seconds
        return {"range": np.stack([self._darkest, self._brightest]) if learned else None}

    def restore(self, state: State) -> None:
        if state.get("range") is not None:
            self._update(*np.reshape(state["range"], (2, *SKETCH_SIZE[::-1])).astype(np.float32))
            self._recent, self._learned_seconds = self._brightest, self._learning_seconds

    def _update(self, darkest: np.ndarray, brightest: np.ndarray) -> None:
        self._darkest, self._brightest, self._waited = darkest, brightest, 0.0
        dead = np.zeros(brightest.shape, bool)
        for patch in (*_patches(_black(brightest)), *_painted(darkest, brightest)):
            dead |= patch
        found = 0 < dead.mean() < _MOST_DEAD and np.median(brightest[~dead]) > _LIT_LEVEL
        live = ~dead if found else None
        if not np.array_equal(live, self.area.live):  # type: ignore[arg-type]
            self.area = Area(self._ignore, live)


def _black(brightest: np.ndarray) -> np.ndarray:
    """A lens's surround has its like on the far side, and a mask is quite black. Night sky is neither."""
    dark = brightest < _DEAD_LEVEL
    return dark & (grown(dark[::-1, ::-1].copy(), _OFF_CENTRE) | (brightest < brightest.min() + _PAINT_RANGE))


def _patches(pixels: np.ndarray) -> list[np.ndarray]:
    return components(pixels, _SMALLEST_SHARE * pixels.size)


def _painted(darkest: np.ndarray, brightest: np.ndarray) -> Iterator[np.ndarray]:
    """Privacy masks of any other tone. Sky and walls are shaded, or ragged, or fade into what is around."""
    slope = cv2.morphologyEx(brightest, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    for patch in _patches((slope < _PAINT_SLOPE) & (brightest < _BURNT_OUT)):
        tone, ring = brightest[patch].max(), grown(patch, 3) & ~grown(patch, 2)
        if (
            tone - darkest[patch].min() < _PAINT_RANGE
            and patch.sum() > _CONVEX * hull(patch).sum()
            and np.count_nonzero(np.abs(brightest[ring] - tone) > _PAINT_EDGE) > _OUTLINED * ring.sum()
        ):
            yield grown(patch, 1)
