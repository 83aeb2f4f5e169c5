"""`frozen` for one half of a picture that joins two lenses.

The live half keeps the encoder's quantiser moving, so the frozen one need not repeat from keyframe to
keyframe. But all change in it stops at once, right up to the join, and it keeps all its detail.
"""

import math
from collections import deque
from dataclasses import dataclass

import cv2
import numpy as np

from rigwatch.pipeline.checks.usual import Usual
from rigwatch.pipeline.core.observation import CERTAIN, Evidence
from rigwatch.pipeline.core.readings import Box
from rigwatch.pipeline.geometry.masks import grown, shrunk
from rigwatch.pipeline.metrics.arrays import cosine

BLOCKS = (24, 16)  # Columns and rows.
NO_CHANGE = 0.03  # The mean change of a block, in grey levels, that counts as none.
MOTION_LEVELS = 3.0  # The same, from which something has moved.
_CENTRE, _FRONT_LENS_REACH = 0.5, 0.25
"""As shares of the picture's side."""

_USUALLY_CHANGING = 0.35  # Of a half's blocks. Where fewer ever change, a halt does not show.
_STOPPED_RATIO, _ALIVE_RATIO = 0.15, 0.5  # Of that usual share: in a frozen half, and in a live one.
_NOISE_SHARE, _NOISE_RATIO = 0.6, 0.8
"""Change in this much of the live half shows that the encoder passes noise, and not only what moves."""
_CLOCK_SHARE = 0.06  # Of a half, which a clock may go on changing.
_SHORTEST_SECONDS, _FEWEST_READINGS = 3.0, 2  # One quiet reading may be the encoder's doing.
_LIVELY_READINGS = 3  # It takes so many in a row to end a halt, as the encoder refines a frozen picture.
_LOOK_BACK_SECONDS, _LOOK_BACK_STEP, _FEWEST_KEPT = 2.0, 0.4, 2  # To the scene before a halt.
_DETAIL_LEVELS, _DETAIL_KEPT = 1.5, 0.8  # A frozen half has this much detail, and this share of what it had.
_SAME_SCENE = 0.6  # Its correlation with the picture just before.
_LULL_RATIO = 1.5  # It is small, as coding a frozen half anew changes it too.
_LULL_READINGS = 4  # A lull is against the least of so many.
_LULL_FADING = 0.99  # At each keyframe. A scene that often has lulls needs a deeper one than its last.
_LULL_FLOOR = 0.2  # Grey levels that are added to each change, so that the faintest make no great ratio.


def _layouts() -> dict[str, tuple[np.ndarray, Box | None]]:
    rows, columns = (np.indices(BLOCKS[::-1]) + 0.5) / np.reshape(BLOCKS[::-1], (2, 1, 1))
    # In an equirectangular picture the front lens is the middle, and the back lens both ends.
    middle = np.abs(columns - _CENTRE) < _FRONT_LENS_REACH
    return {
        "left half": (columns < _CENTRE, Box(0, 0, 0.5, 1)),
        "right half": (columns > _CENTRE, Box(0.5, 0, 0.5, 1)),
        "top half": (rows < _CENTRE, Box(0, 0, 1, 0.5)),
        "bottom half": (rows > _CENTRE, Box(0, 0.5, 1, 0.5)),
        "middle half": (middle, Box(0.25, 0, 0.5, 1)),
        "outer half": (~middle, None),
    }


def _zones(half: np.ndarray) -> list[np.ndarray]:
    """The half without its rim, the other half, and that one's rim along the join."""
    return [shrunk(half), ~half, grown(half) & ~half]


_HALVES = _layouts()
_NAMES = tuple(_HALVES)
_ZONES = np.array([_zones(half) for half, _ in _HALVES.values()])
_MEANS = (_ZONES / _ZONES.sum(axis=(2, 3), keepdims=True)).reshape(-1, BLOCKS[0] * BLOCKS[1])


@dataclass
class _Halt:
    half: int
    since: float
    readings: int
    """How many have shown it plainly."""
    lively: int = 0
    """How many of the latest readings in a row showed faint change, as when the encoder refines a picture."""


class Lull:
    """A half that changes much less from keyframe to keyframe than it just did, unlike the other.

    It proves nothing, as traffic stops too. But it says when the frames between are worth decoding.
    """

    def __init__(self) -> None:
        self._earlier: deque[np.ndarray] = deque(maxlen=_LULL_READINGS)
        self._deepest = 0.0
        self.found = False

    def compare(self, changes: np.ndarray) -> None:
        now = (_MEANS @ np.log(changes.ravel() + _LULL_FLOOR)).reshape(len(_HALVES), -1)[:, :2]
        if len(self._earlier) == _LULL_READINGS:
            inside, rest = (np.min(self._earlier, axis=0) - now).T
            depth = float(np.max(inside - np.maximum(rest, 0)))
            self.found = depth > max(math.log(_LULL_RATIO), self._deepest)
            self._deepest = max(depth, _LULL_FADING * self._deepest)
        self._earlier.append(now)


class Halves:
    """Follows one series of comparisons: of keyframes, or of the pictures between them."""

    def __init__(self, usual: Usual) -> None:
        self._usual = usual
        self.interrupt()

    def interrupt(self) -> None:
        self._halt: _Halt | None = None
        self._earlier: deque[tuple[float, np.ndarray]] = deque()
        self._pending: tuple[np.ndarray, float] | None = None

    def compare(
        self, earlier: float, now: float, changes: np.ndarray, samples: np.ndarray, lull: bool = False
    ) -> None:
        """Take the change of each block between these times, and the later picture.

        After a `lull`, halves whose usual change is not yet known are taken to be lively.
        """
        shares = (_MEANS @ (changes.ravel() > NO_CHANGE)).reshape(len(_HALVES), -1)
        self._pending = shares, now - earlier
        if (usual := self._usual.array) is not None or lull or self._halt:
            usual = np.full_like(shares, _NOISE_SHARE) if usual is None else usual
            self._follow(earlier, shares.tolist(), usual.tolist(), changes, samples)
        if self._halt is None and (not self._earlier or now - self._earlier[-1][0] >= _LOOK_BACK_STEP):
            self._earlier.append((now, samples))
            while (
                len(self._earlier) > _FEWEST_KEPT
                and self._earlier[_FEWEST_KEPT - 1][0] <= now - _LOOK_BACK_SECONDS
            ):
                self._earlier.popleft()

    def learn(self) -> None:
        if self._pending and self._halt is None:
            self._usual.learn(self._pending[0], 2 * self._pending[1])
        self._pending = None

    @property
    def has_halted(self) -> bool:
        return self._halt is not None and self._halt.readings >= _FEWEST_READINGS

    def evidence(self, now: float) -> Evidence | None:
        if self._halt is None or not self.has_halted or now - self._halt.since < _SHORTEST_SECONDS:
            return None
        name = _NAMES[self._halt.half]
        detail = f"The {name} of the picture has stopped changing, while the rest is live."
        return Evidence(CERTAIN, detail, self._halt.since, _HALVES[name][1], settled=True)

    def _follow(
        self,
        earlier: float,
        shares: list[list[float]],
        usual: list[list[float]],
        changes: np.ndarray,
        samples: np.ndarray,
    ) -> None:
        if halt := self._halt:
            stopped = shares[halt.half][0] <= _STOPPED_RATIO * usual[halt.half][0]
            halt.lively = 0 if stopped else halt.lively + 1
            halt.readings += _has_halted(shares[halt.half], usual[halt.half], plainly=True)
            moves = np.mean(changes[_ZONES[halt.half, 0]] > MOTION_LEVELS) > _CLOCK_SHARE
            if moves or halt.lively >= (_LIVELY_READINGS if self.has_halted else 1):
                self._halt = None
            return
        for half, readings in enumerate(zip(shares, usual, strict=True)):
            if _has_halted(*readings) and self._shows_the_scene(half, samples):
                self._halt = _Halt(half, earlier, _has_halted(*readings, plainly=True))
                return

    def _shows_the_scene(self, half: int, samples: np.ndarray) -> bool:
        """A half that was covered, blurred or dimmed stops changing too, as its noise goes."""
        if not self._earlier:
            return False
        inside = _ZONES[half, 0]
        before, lately = self._earlier[0][1], self._earlier[len(self._earlier) // 2][1]
        detail_before, detail = (_detail(each)[inside].mean() for each in (before, samples))
        if detail < max(_DETAIL_LEVELS, _DETAIL_KEPT * detail_before):
            return False
        tones = (block_means(each)[inside] for each in (lately, samples))
        return cosine(*(each - each.mean() for each in tones)) >= _SAME_SCENE


def _has_halted(shares: list[float], usual: list[float], plainly: bool = False) -> bool:
    (inside, rest, rim), (usual_inside, usual_rest, usual_rim) = shares, usual
    alive = _NOISE_RATIO if plainly else _ALIVE_RATIO
    return (
        min(usual_inside, usual_rest) >= _USUALLY_CHANGING
        and inside <= _STOPPED_RATIO * usual_inside
        and rest >= max(alive * usual_rest, plainly * _NOISE_SHARE)
        and rim >= alive * usual_rim
    )


def _detail(samples: np.ndarray) -> np.ndarray:
    return block_means(cv2.absdiff(samples[1:], samples[:-1]))


def block_means(samples: np.ndarray) -> np.ndarray:
    return cv2.resize(samples.astype(np.float32), BLOCKS, interpolation=cv2.INTER_AREA)
