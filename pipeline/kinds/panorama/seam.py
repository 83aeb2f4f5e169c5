"""Joins that show: a break or a ghost along a meridian, the wrap-around edge included.

All of it works on horizontal edges. A join displaces those, and a real vertical edge adds none.
"""

import math
from collections.abc import Iterator

import cv2
import numpy as np

from rigwatch.pipeline.checks.usual import Usual
from rigwatch.pipeline.geometry.sphere import MIDDLE_LATITUDE, WORKING_SIZE
from rigwatch.pipeline.observation import Evidence, State
from rigwatch.pipeline.readings import Box

_WIDTH, _HEIGHT = WORKING_SIZE
_TOP = round(_HEIGHT * (0.5 - MIDDLE_LATITUDE / 180))
_BAND = slice(_TOP, _HEIGHT - _TOP)
_STRIDE = 8
_STRIPS = _WIDTH // _STRIDE
"""Strip i is centred just before column `i * _STRIDE`, so the first lies on the wrap-around edge."""
_NEAREST, _FARTHEST = 3, 28
"""The displacements that are looked for, in pixels: 0.5% to 4.4% of the width."""
_CANDIDATES = 4
_BREAK = 0.28
_ECHO = 0.36
_NOTICEABLE = 0.05
_QUIET = 0.01


def horizontal_edges(gray: np.ndarray) -> np.ndarray:
    """The vertical gradient over its local strength, so that a few strong edges do not outvote the rest."""
    kernel = np.float32([-1, -3, -3, 0, 3, 3, 1]) / 12
    gradient = cv2.sepFilter2D(gray, cv2.CV_32F, np.ones(1, np.float32), kernel)
    floor = (3 * min(max(cv2.mean(gray)[0] / 110, 0.4), 1)) ** 2
    return gradient / cv2.sqrt(cv2.blur(gradient * gradient, (3, 21)) + np.float32(floor))


class Seams:
    def __init__(self, learning_seconds: float, watched: np.ndarray) -> None:
        self._watched = watched.astype(np.float32)
        self._usual = Usual(learning_seconds, math.inf)
        self._previous = np.zeros(_STRIPS)
        self.suspicion = 0.0
        """The level in the latest picture alone."""

    def judge(self, gray: np.ndarray, look: np.ndarray | None, seconds: float) -> Evidence:
        """`look` holds the `horizontal_edges` of the learned look, if the camera is still where that was."""
        edges = horizontal_edges(gray) * self._watched
        levels = _breaks(edges[_BAND])
        if self._usual.array is None:
            self._usual.teach(_widen(levels, 1), seconds)
            levels = np.zeros(_STRIPS)
        else:
            levels = np.maximum(levels - self._usual.array, 0)
        if look is not None:
            levels = np.maximum(levels, _echoes(edges, look * self._watched))
        # A join stays where it is, and chance does not.
        lasting = np.minimum(levels, _widen(self._previous, 3))
        self._previous, self.suspicion = levels, float(levels.max())
        return _evidence(float(lasting.max()), int((levels * (lasting >= 0.7 * lasting.max())).argmax()))

    def dump(self) -> State:
        return {"usual": self._usual.array}

    def restore(self, state: State) -> None:
        self._usual.restore(None if state["usual"] is None else np.reshape(state["usual"], _STRIPS))


def _breaks(edges: np.ndarray) -> np.ndarray:
    """For each strip, how far edges fail to run on across one column as they do across its neighbours."""
    energy = np.square(edges).mean(axis=0)
    across = (np.roll(edges, 1, axis=1) * np.roll(edges, -1, axis=1)).mean(axis=0)
    continuity = across / np.sqrt((np.roll(energy, 1) + _QUIET) * (np.roll(energy, -1) + _QUIET))
    around = np.minimum(np.roll(continuity, 3), np.roll(continuity, -3))
    dips = around - continuity
    levels = np.zeros(_STRIPS)
    # A thin pole interrupts edges too, but has none of its own.
    if min(energy[-2:].min(), energy[:2].min()) > 0.4 * min(energy[-5], energy[4]):
        levels[0] = max(min(dips[0], dips[-1]), 0) / _BREAK
    for column in _peaks(dips, _BREAK / 2, 3):
        if _shifted_continuity(edges[:, column - 1], edges[:, (column + 1) % _WIDTH]) > 0.7 * around[column]:
            strip = round(column / _STRIDE) % _STRIPS
            levels[strip] = max(levels[strip], dips[column] / _BREAK)
    return levels


def _shifted_continuity(left: np.ndarray, right: np.ndarray) -> float:
    """How well two columns match once one is moved up or down. Two different things that meet do not."""
    matches = np.correlate(np.pad(right, _FARTHEST), left) / len(left)
    matches[_FARTHEST - _NEAREST + 1 : _FARTHEST + _NEAREST] = 0
    return float(matches.max()) / math.sqrt((np.mean(left**2) + _QUIET) * (np.mean(right**2) + _QUIET))


def _echoes(edges: np.ndarray, look: np.ndarray) -> np.ndarray:
    """For each strip beside an unchanged one, how much of its change is the look itself, displaced."""
    both, present, learned = (
        _strip_means(first[_BAND] * second[_BAND])
        for first, second in ((edges, look), (edges, edges), (look, look))
    )
    likeness = both / np.sqrt((present + _QUIET) * (learned + _QUIET))
    beside = np.max([np.roll(likeness, step) - 0.015 * abs(step) for step in (-4, -3, -2, 2, 3, 4)], axis=0)
    levels = np.zeros(_STRIPS)
    for strip in _peaks((beside - likeness) * (beside > 0.5), _NOTICEABLE, 3):
        levels[strip] = _echo(edges, look, strip * _STRIDE) / _ECHO
    return levels


def _echo(edges: np.ndarray, look: np.ndarray, column: int) -> float:
    """One displacement has to explain both the upper and the lower part, as no cloud or passer-by does."""
    columns = np.arange(-_STRIDE - _FARTHEST, _STRIDE + _FARTHEST) + column
    field = look.take(columns, axis=1, mode="wrap")[_TOP - _FARTHEST : _HEIGHT - _TOP + _FARTHEST]
    inner = slice(_FARTHEST, -_FARTHEST)
    present, learned = edges[_BAND].take(columns[inner], axis=1, mode="wrap"), field[inner, inner]
    change = present - learned * np.float32(np.sum(present * learned) / (np.sum(learned**2) + 1e-6))
    weight = np.cumsum(np.square(learned).sum(axis=1))
    middle = int(np.clip(np.searchsorted(weight, weight[-1] / 2), 24, len(weight) - 24))
    upper, lower = (
        cv2.matchTemplate(field[start : stop + 2 * _FARTHEST], change[start:stop], cv2.TM_CCORR_NORMED)
        for start, stop in ((0, middle), (middle, len(weight)))
    )
    _, strength, _, (x, y) = cv2.minMaxLoc(np.minimum(cv2.dilate(upper, np.ones((3, 3), np.uint8)), lower))
    return strength if math.hypot(x - _FARTHEST, y - _FARTHEST) >= _NEAREST else 0.0


def _strip_means(picture: np.ndarray) -> np.ndarray:
    means = picture.mean(axis=0).reshape(_STRIPS, _STRIDE).mean(axis=1)
    return (means + np.roll(means, 1)) / 2


def _peaks(values: np.ndarray, least: float, reach: int) -> Iterator[int]:
    peaks = np.flatnonzero((values >= _widen(values, reach)) & (values > least))
    yield from peaks[np.argsort(-values[peaks])][:_CANDIDATES].tolist()


def _widen(values: np.ndarray, reach: int) -> np.ndarray:
    return np.max([np.roll(values, step) for step in range(-reach, reach + 1)], axis=0)


def _evidence(level: float, strip: int) -> Evidence:
    where = "the wrap-around edge" if strip == 0 else f"longitude {round(360 * strip / _STRIPS - 180)}°"
    region = Box(min(max(strip - 2, 0), _STRIPS - 4) / _STRIPS, 0.0, 4 / _STRIPS, 1.0)
    return Evidence(level, f"The picture is broken or doubled along {where}.", region=region)
