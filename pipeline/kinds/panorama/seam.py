"""Joins that show: a break or a ghost along a meridian, the wrap-around edge included.

All of it works on horizontal edges. A join displaces those, and a real vertical edge adds none.
"""

import math
from collections.abc import Iterator
from itertools import islice
from typing import ClassVar

import cv2
import numpy as np

from rigwatch.pipeline.checks.usual import Usual
from rigwatch.pipeline.core.observation import Evidence
from rigwatch.pipeline.core.readings import Box
from rigwatch.pipeline.core.stored import Stored
from rigwatch.pipeline.geometry.sphere import MIDDLE_LATITUDE, WORKING_SIZE

_WIDTH, _HEIGHT = WORKING_SIZE
_TOP = round(_HEIGHT * (0.5 - MIDDLE_LATITUDE / 180))
_BAND = slice(_TOP, _HEIGHT - _TOP)
_STRIDE = 8
_STRIPS = _WIDTH // _STRIDE
"""Strip i is centred just before column `i * _STRIDE`, so the first lies on the wrap-around edge."""
_NEAREST, _FARTHEST = 3, 28
"""The displacements that are looked for, in pixels: 0.5% to 4.4% of the width."""
_CANDIDATES = 6  # Peaks that are examined, which bounds the cost.
_BREAK = 0.28  # The loss of continuity across one column that is a fault.
_NEAR_PEAK_SHARE = 0.7
"""Of the highest lasting level: the strips among which the join is placed."""
_DETAIL_AT_JOIN_SHARE = 0.4
"""Of the edge energy to either side. A column with less is a pole or a flat thing."""
_REJOINED_SHARE = 0.7
"""Of the continuity nearby: what shifting one side of a break must bring back."""
_BEYOND_CHANCE = 0.4  # A correlation that some shift of two unrelated columns does not reach.
_ECHO = 0.39  # The correlation with the displaced background that is a fault.
_STEADY_EDGES = 0.3  # The energy from which the background's edges count in full.
_LARGE_CHANGE = 0.55  # Of a strip's edges. A smaller change counts in proportion.
_UNCHANGED = 0.6  # The correlation at which an end of the picture is as it was.
_INTACT_CORRELATION = 0.5
"""An echo is looked for only beside a strip that is this much like the background."""
_HEIGHTS = 16  # Bands of latitude in which an echo is sought.
_CHANCE_HEIGHTS, _ENOUGH_HEIGHTS = 2.5, 4.5
"""It counts from the first number of them, and in full from the second."""
_FAINTEST_GHOST = 0.15  # Of what a band could show.
_NOTICEABLE = 0.05  # The loss of correlation from which a strip is examined.
_FADING = 0.85  # From one picture to the next, of a level that has shown.
_QUIET = 0.01  # Added to energies, so that a flat column correlates with nothing.


def horizontal_edges(gray: np.ndarray) -> np.ndarray:
    """The vertical gradient over its local strength, so that a few strong edges do not outvote the rest."""
    kernel = np.array([-1, -3, -3, 0, 3, 3, 1], np.float32) / 12
    gradient = cv2.sepFilter2D(gray, cv2.CV_32F, np.ones(1, np.float32), kernel)
    floor = (3 * min(max(cv2.mean(gray)[0] / 110, 0.4), 1)) ** 2
    return gradient / cv2.sqrt(cv2.blur(gradient * gradient, (3, 21)) + np.float32(floor))


class Seams(Stored):
    stored: ClassVar = {"usual": "_usual"}

    def __init__(self, learning_seconds: float, watched: np.ndarray) -> None:
        self._watched = watched.astype(np.float32)
        self._usual = Usual(learning_seconds, math.inf, (_STRIPS,))
        self._recent = np.zeros(_STRIPS)
        self._recent_steps = np.zeros(_STRIPS)
        self.suspicion = 0.0
        """The level in the latest picture alone."""
        self.is_displaced = False
        """Whether a part of the background is seen in another place. A cover only breaks the ends."""

    def judge(self, edges: np.ndarray, background: np.ndarray | None, seconds: float) -> Evidence:
        """Take the picture's `horizontal_edges`, and the background's if the camera has not moved."""
        edges = edges * self._watched
        breaks = _breaks(edges[_BAND])
        if self._usual.array is None:
            self._usual.learn(_widen(breaks, 1), seconds)
            breaks = np.zeros(_STRIPS)
        else:
            breaks = np.maximum(breaks - self._usual.array, 0)
        if background is None:
            # A join stays put. The side of a pillar can look like one, but passes a carried camera by.
            levels, reach = breaks, 0
        else:
            levels, reach = _against(edges, background * self._watched, breaks[0], self._recent), 3
        lasting = np.minimum(levels, _widen(self._recent, reach))
        self._recent, self.suspicion = np.maximum(levels, _FADING * self._recent), float(levels.max())
        self.is_displaced = background is not None and bool(lasting[1:].max() >= 1)
        strip = int((levels * (lasting >= _NEAR_PEAK_SHARE * lasting.max())).argmax())
        return _evidence(float(lasting.max()), strip, "is broken or doubled")

    def judge_tone(self, columns: np.ndarray) -> Evidence:
        """Take the level of a step of tone at each column. It counts once it has stayed in its place."""
        levels = np.roll(columns, _STRIDE // 2).reshape(_STRIPS, _STRIDE).max(axis=1)
        lasting = np.minimum(levels, _widen(self._recent_steps, 1))
        self._recent_steps = np.maximum(levels, _FADING * self._recent_steps)
        return _evidence(float(lasting.max()), int(lasting.argmax()), "steps in brightness or colour")


def _against(edges: np.ndarray, background: np.ndarray, wrap_break: float, recent: np.ndarray) -> np.ndarray:
    """For each strip, the level by the background, which tells a break from an edge that was always there."""
    correlation = _correlation(edges[_BAND], background[_BAND])
    levels = _echoes(edges, background, correlation, recent)
    # Where one end of the picture is as it was, the edge of some new thing lies on the wrap-around.
    if max(correlation[1], correlation[-1]) < _UNCHANGED:
        levels[0] = max(levels[0], wrap_break)
    return levels


def _breaks(edges: np.ndarray) -> np.ndarray:
    """For each strip, how far edges fail to run on across one column as they do across its neighbours."""
    energy = np.square(edges).mean(axis=0)
    across = (np.roll(edges, 1, axis=1) * np.roll(edges, -1, axis=1)).mean(axis=0)
    continuity = across / np.sqrt((np.roll(energy, 1) + _QUIET) * (np.roll(energy, -1) + _QUIET))
    around = np.minimum(np.roll(continuity, 3), np.roll(continuity, -3))
    # A thin pole interrupts edges too, but has none of its own, and nor has a flat thing.
    sides = np.stack([np.roll(energy, step) for step in (-4, -1, 0, 1, 4)])
    detailed = sides.min(axis=0) > _DETAIL_AT_JOIN_SHARE * sides[[0, -1]].max(axis=0)
    dips = (around - np.maximum(continuity, 0)) * detailed
    levels = np.zeros(_STRIPS)
    levels[0] = max(dips[0] + dips[-1], 0) / 2 / _BREAK
    for column in _peaks(dips, _BREAK / 2, 3):
        rejoined = _shifted_continuity(edges[:, column - 1], edges[:, (column + 1) % _WIDTH])
        strip = round(column / _STRIDE) % _STRIPS
        # The first strip is believed without an echo of the background, so it stands for the very edge alone.
        if strip and rejoined > max(_REJOINED_SHARE * around[column], _BEYOND_CHANCE):
            levels[strip] = max(levels[strip], dips[column] / _BREAK)
    return levels


def _shifted_continuity(left: np.ndarray, right: np.ndarray) -> float:
    """How well two columns match once one is moved up or down. Two different things that meet do not."""
    matches = np.correlate(np.pad(right, _FARTHEST), left) / len(left)
    matches[_FARTHEST - _NEAREST + 1 : _FARTHEST + _NEAREST] = 0
    return float(matches.max()) / math.sqrt((np.mean(left**2) + _QUIET) * (np.mean(right**2) + _QUIET))


def _correlation(edges: np.ndarray, background: np.ndarray) -> np.ndarray:
    """The correlation in each strip, where the background has steady edges."""
    steady = np.minimum(cv2.blur(background * background, (9, 21)) / np.float32(_STEADY_EDGES), 1)
    edges, background = edges * steady, background * steady
    present, learned = _strip_means(edges * edges), _strip_means(background * background)
    return _strip_means(edges * background) / np.sqrt((present + _QUIET) * (learned + _QUIET))


def _echoes(
    edges: np.ndarray, background: np.ndarray, correlation: np.ndarray, recent: np.ndarray
) -> np.ndarray:
    """For each strip beside an unchanged one, how much of its change is the background itself, displaced."""
    beside = np.max(
        [np.roll(correlation, step) - 0.015 * abs(step) for step in (-4, -3, -2, 2, 3, 4)], axis=0
    )
    levels = np.zeros(_STRIPS)
    changed = set(_peaks((beside - correlation) * (beside > _INTACT_CORRELATION), _NOTICEABLE, 3))
    # In a crowd other strips may have changed more, so a join that has shown is looked at again.
    again = {(strip + step) % _STRIPS for strip in islice(_peaks(recent, 0.8, 3), 2) for step in (-1, 0, 1)}
    for strip in changed | again:
        # All of a half that has moved echoes. The cap makes the strip at its border the strongest.
        levels[strip] = min(_echo(edges, background, strip * _STRIDE) / _ECHO, 1 + beside[strip])
    return levels


def _echo(edges: np.ndarray, background: np.ndarray, column: int) -> float:
    """One displacement has to explain both the upper and the lower part, as no cloud or passer-by does."""
    columns = np.arange(-_STRIDE - _FARTHEST, _STRIDE + _FARTHEST) + column
    field = background.take(columns, axis=1, mode="wrap")[_TOP - _FARTHEST : _HEIGHT - _TOP + _FARTHEST]
    inner = slice(_FARTHEST, -_FARTHEST)
    present, learned = edges[_BAND].take(columns[inner], axis=1, mode="wrap"), field[inner, inner]
    change = _unexplained(present, learned)
    # Rows in which the background has no steady edges can only add chance.
    weights = np.minimum(cv2.blur(np.square(field[inner]).mean(axis=1), (1, 21)).ravel() / _STEADY_EDGES, 1)
    change *= weights[:, None]
    size = min(
        float(np.linalg.norm(change) / (np.linalg.norm(present * weights[:, None]) + 1e-6)) / _LARGE_CHANGE, 1
    )
    middle = int(np.clip(np.searchsorted(np.cumsum(weights), weights.sum() / 2), 24, len(weights) - 24))
    upper, lower = (
        cv2.matchTemplate(field[start : stop + 2 * _FARTHEST], change[start:stop], cv2.TM_CCORR_NORMED)
        for start, stop in ((0, middle), (middle, len(weights)))
    )
    matches = np.minimum((upper + lower) / 2, 1.6 * np.minimum(upper, lower))
    _, strength, _, (x, y) = cv2.minMaxLoc(matches)
    # Blur echoes to both sides alike, and a join to one.
    strength = min(strength, 2 * (strength - matches[-1 - y, -1 - x]))
    if math.hypot(x - _FARTHEST, y - _FARTHEST) < _NEAREST:
        return 0.0
    displaced = field[y : y + len(change), x : x + 2 * _STRIDE]
    return size * strength * _reach(change, _unexplained(displaced, learned) * weights[:, None])


def _unexplained(edges: np.ndarray, learned: np.ndarray) -> np.ndarray:
    """What is left of each column once the background's own column is taken out of it."""
    return edges - learned * (np.sum(edges * learned, axis=0) / (np.sum(learned**2, axis=0) + 1))


def _reach(change: np.ndarray, echo: np.ndarray) -> float:
    """1 if the echo shows at most heights where it could; 0 if at few, as when someone steps aside."""
    found, possible = ((each * echo).reshape(_HEIGHTS, -1).sum(axis=1) for each in (change, echo))
    share = possible[found > _FAINTEST_GHOST * possible].sum() / (possible.sum() + 1e-6)
    # One or two long edges, of a cloud or a bare wall, can always be matched by some displacement.
    found = np.maximum(found, 0)
    heights = found.sum() ** 2 / (np.square(found).sum() + 1e-6)
    enough = (heights - _CHANCE_HEIGHTS) / (_ENOUGH_HEIGHTS - _CHANCE_HEIGHTS)
    return float(np.clip(min((share - 0.35) / 0.3, enough), 0, 1))


def _strip_means(picture: np.ndarray) -> np.ndarray:
    means = picture.mean(axis=0).reshape(_STRIPS, _STRIDE).mean(axis=1)
    return (means + np.roll(means, 1)) / 2


def _peaks(values: np.ndarray, least: float, reach: int) -> Iterator[int]:
    peaks = np.flatnonzero((values >= _widen(values, reach)) & (values > least))
    yield from peaks[np.argsort(-values[peaks])][:_CANDIDATES].tolist()


def _widen(values: np.ndarray, reach: int) -> np.ndarray:
    return np.max([np.roll(values, step) for step in range(-reach, reach + 1)], axis=0)


def _evidence(level: float, strip: int, words: str) -> Evidence:
    where = "the wrap-around edge" if strip == 0 else f"longitude {round(360 * strip / _STRIPS - 180)}°"
    region = Box(min(max(strip - 2, 0), _STRIPS - 4) / _STRIPS, 0.0, 4 / _STRIPS, 1.0)
    return Evidence(level, f"The picture {words} along {where}.", region=region)
