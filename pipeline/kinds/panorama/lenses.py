"""One soft or covered lens: a half of the sphere that has lost what the opposite half still has."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rigwatch.pipeline.checks.usual import Usual
from rigwatch.pipeline.core.observation import Evidence
from rigwatch.pipeline.core.readings import Box
from rigwatch.pipeline.core.stored import Stored
from rigwatch.pipeline.geometry import sphere
from rigwatch.pipeline.vision.viewports import Views, block_directions

_LONGITUDES = np.arange(-180.0, 180.0, 15.0)
"""Where a lens may point."""
_OFF_THE_JOIN = 0.22  # A cosine. Blocks nearer to the join may come from either lens.
_MIN_BLOCKS = 6  # For a half's mean to count.
_ALIKE = 0.5  # The correlation at which a block shows the background.
_HOLDING_SHARE = 0.6
"""Of a half's blocks: with more of them alike, it still shows the background."""
_KEPT_DETAIL_SHARE = 0.03
"""A block that keeps less of its detail is hidden, not soft."""
_MUCH_DETAIL = 200.0  # Squared grey levels. The cap keeps a few blocks from outvoting the rest.
_UNEVEN, _OVER_USUAL = 0.5, 0.1  # Levels that scenes have by nature: any scene, and over this one's usual.
_SOFT = math.log(0.65)  # The loss of acutance against the background that is a fault.
_SOFT_IN_ANY_SCENE = math.log(0.64)  # The same against the opposite half, with no background.
_BARE = math.log(0.2)  # Of the opposite half's count of blocks with structure: what a cover leaves.


@dataclass(frozen=True, slots=True)
class LensReading:
    blurred: Evidence
    obstructed: Evidence
    hidden: np.ndarray
    """The blocks behind the cover."""
    best_match: float
    worst_match: float
    """The shares of the background that are still seen, in the halves with the most and the least."""


class Lenses(Stored):
    """Compares the halves of one picture. A soft lens shows sooner against a background that holds."""

    stored: ClassVar = {"usual": "_usual"}

    def __init__(self, learning_seconds: float, watched: np.ndarray) -> None:
        directions = block_directions()
        self._facing = sphere.direction(_LONGITUDES, 0.0) @ directions.T
        points = np.rint(sphere.sampling_map(directions, watched.shape)).astype(np.intp)
        self._halves = (self._facing > _OFF_THE_JOIN) & watched[points[:, 1], points[:, 0] % watched.shape[1]]
        self._usual = Usual(learning_seconds, math.inf, (2,))

    def judge(self, present: Views, background: Views, upright: bool, seconds: float) -> LensReading:
        alike = present.correlation(background) > _ALIKE
        matches = self._mean(alike, background.structured, 1.0)
        # On its side, a camera has the sky before one lens and the ground before the other.
        soft, covered = (levels * upright for levels in self._lopsided(present, seconds))
        holds = _opposite(matches) > _HOLDING_SHARE
        soft = np.maximum(soft, self._softened(present, background) * holds)
        hidden = (self._facing[covered.argmax()] > 0) & (covered.max() >= 1)
        return LensReading(
            _evidence(soft, "is soft, while the opposite half is sharp"),
            _evidence(covered, "is covered"),
            hidden,
            float(np.minimum(matches, np.roll(matches, 1)).max()),
            float(matches.min()),
        )

    def _softened(self, present: Views, background: Views) -> np.ndarray:
        weights = _detail(background) * (present.middle > _KEPT_DETAIL_SHARE * background.middle)
        change = self._mean(np.clip(_acutance(present) - _acutance(background), -1.5, 0.5), weights, np.nan)
        return np.nan_to_num((change - np.minimum(_opposite(change), 0)) / _SOFT)

    def _lopsided(self, present: Views, seconds: float) -> tuple[np.ndarray, np.ndarray]:
        """Levels of a soft and of a covered half from this picture alone, beyond the baseline's."""
        acutance = self._mean(_acutance(present), _detail(present), np.nan)
        structure = np.log(np.count_nonzero(self._halves & present.structured, axis=1) + 1.0)
        soft = np.nan_to_num((acutance - _opposite(acutance)) / _SOFT_IN_ANY_SCENE)
        bare = (structure - _opposite(structure)) / _BARE
        if (usual := self._usual.array) is None:
            self._usual.learn(np.array([soft.max(), bare.max()]), seconds)
            return np.zeros_like(soft), np.zeros_like(bare)
        floors = np.maximum(usual + _OVER_USUAL, _UNEVEN)
        return 2 * (soft - floors[0]), 2 * (bare - floors[1])

    def _mean(self, values: np.ndarray, weights: np.ndarray, default: float) -> np.ndarray:
        """For each half, the weighted mean over its blocks."""
        blocks = self._halves * weights.astype(np.float32)
        means = blocks @ values.astype(np.float32) / np.maximum(blocks.sum(axis=1), 1e-6)
        return np.where(np.count_nonzero(blocks, axis=1) >= _MIN_BLOCKS, means, default)


def _acutance(views: Views) -> np.ndarray:
    """The logarithm of fine over middling detail, which depends more on the lens than on the scene."""
    return 0.5 * np.log((views.fine + 0.05) / (views.middle + 0.05))


def _detail(views: Views) -> np.ndarray:
    """How far to trust each block's acutance. With little detail, noise and the codec set it."""
    return np.minimum(views.middle, _MUCH_DETAIL) * views.structured


def _opposite(values: np.ndarray) -> np.ndarray:
    return np.roll(values, len(values) // 2)


def _evidence(levels: np.ndarray, words: str) -> Evidence:
    level = max(float(levels.max()), 0.0)
    centre = np.maximum(levels - 0.7 * level, 0) @ sphere.direction(_LONGITUDES, 0.0)
    longitude = round(float(sphere.angles(centre)[0]))
    return Evidence(level, f"The half around longitude {longitude}° {words}.", region=_region(longitude))


def _region(longitude: float) -> Box:
    """A box cannot wrap around, so it holds the side of the half that has its centre."""
    left, right = max(longitude / 360 + 0.25, 0.0), min(longitude / 360 + 0.75, 1.0)
    return Box(left, 0.0, right - left, 1.0)
