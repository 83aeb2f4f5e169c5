"""Which frames of two streams show the same moment, found from tiny copies of the pictures."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np

from rigwatch.pipeline.sample.frame import Frame

MAX_DELAY = 3.0
"""How far to search either way: the 2 s that are promised, and room for where each stream was joined."""
HISTORY_SECONDS = 14.0
"""One stream may run this far ahead of the other, as it does when HLS brings a segment at a time."""

_SKETCH_SIZE = (48, 27)
_MAX_SKETCHES = 1024
_VOTING_SECONDS = 1.5
_MIN_VOTES = 4
_FLAT_CONTRAST = 0.75
_MOTION_LEVELS = 2.0
_MIN_CORRELATION = 0.5
_LEAN, _LEAN_LEVELS = 0.08, 1.0
_TIE = 1e-6

DIFFERENT = "The stream and its reference show different pictures."
OUT_OF_STEP = f"The reference does not show the same moments as the stream, within {MAX_DELAY:g} s."
FLAT = "The reference is flat, so there is nothing to compare."


@dataclass(frozen=True, slots=True)
class _Sketch:
    time: float
    pattern: np.ndarray
    """The tiny picture at mean 0 and deviation 1, so that brightness and contrast do not count."""
    contrast: float
    follows_gap: bool
    """Frames before it were not decoded, or not passed on."""


class Sketches:
    """The recent past of one stream."""

    def __init__(self) -> None:
        self._sketches: deque[_Sketch] = deque(maxlen=_MAX_SKETCHES)

    def add(self, frame: Frame) -> None:
        width, height = _SKETCH_SIZE
        small = frame.gray_at((4 * width, 4 * height)).astype(np.float32)
        tiny = cv2.resize(small, _SKETCH_SIZE, interpolation=cv2.INTER_AREA)
        mean, contrast = (float(value[0, 0]) for value in cv2.meanStdDev(tiny))
        pattern = (tiny.ravel() - mean) / max(contrast, _FLAT_CONTRAST)
        self._sketches.append(_Sketch(frame.time, pattern, contrast, len(frame.packets) > 1))
        while len(self._sketches) > 4 * _MIN_VOTES and self._sketches[0].time < frame.time - HISTORY_SECONDS:
            self._sketches.popleft()

    @property
    def latest(self) -> float | None:
        return self._sketches[-1].time if self._sketches else None

    def around(self, time: float) -> list[_Sketch]:
        """Those that can have a counterpart near this time, and enough for a vote however slow the stream."""
        known = [sketch for sketch in self._sketches if sketch.time <= time + MAX_DELAY]
        recent = sum(sketch.time >= time - MAX_DELAY - _VOTING_SECONDS for sketch in known)
        return known[-max(recent, 3 * _MIN_VOTES) :]


@dataclass(frozen=True, slots=True)
class Pairing:
    test_time: float
    reference_time: float
    is_exact: Callable[[], bool]
    """False where the test frame seems to lie between two of the reference's, as when frames are skipped."""


@dataclass(frozen=True)
class Alignment:
    pairs: tuple[Pairing, ...] = ()
    """Newest first."""
    delay: float | None = None
    """How much later the test is, if the pictures tell."""
    problem: str | None = None


def align(tests: Sketches, references: Sketches, delay: float, trusted: bool) -> Alignment:
    """Pair the latest frames. Where the pictures cannot tell the delay, a `trusted` one stands."""
    if tests.latest is None or references.latest is None:
        return Alignment()
    horizon = min(tests.latest, references.latest)
    rows, columns = tests.around(horizon), references.around(horizon)
    if not rows or not columns:
        return Alignment()
    if columns[-1].contrast < _FLAT_CONTRAST:
        return Alignment(problem=FLAT)
    table = _Table(rows, columns)
    found = table.vote(delay)
    if found is not None:
        delay = found
    elif not trusted:
        delay = table.guess(delay)
    pairs = table.pairs(delay)
    if found is None and table.is_moving():
        pairs = [pair for pair in pairs if table.stands_out(*pair, trusted)]
        if not pairs:
            return Alignment(
                problem=OUT_OF_STEP if table.best_correlation() >= _MIN_CORRELATION else DIFFERENT
            )
    if pairs and table.correlation(*pairs[0]) < _MIN_CORRELATION:
        return Alignment(problem=DIFFERENT)
    if found is None and horizon - columns[0].time < MAX_DELAY:
        # The true counterparts may be yet to come.
        pairs = [pair for pair in pairs if table.is_close(*pair)]
    # Whether a pair is exact shows best with a reference frame on either side of it.
    pairs = [(i, j) for i, j in pairs if j < len(columns) - 1]
    pairings = (Pairing(rows[i].time, columns[j].time, partial(table.is_same_moment, i, j)) for i, j in pairs)
    return Alignment(tuple(pairings), found)


class _Table:
    """How unlike each test frame (a row) is to each reference frame (a column)."""

    def __init__(self, rows: list[_Sketch], columns: list[_Sketch]) -> None:
        self._rows, self._columns = rows, columns
        self._times, reference_times = (np.array([each.time for each in side]) for side in (rows, columns))
        self._delays = self._times[:, None] - reference_times
        self._intervals = [_interval(self._times), _interval(reference_times)]
        tests, references = (np.stack([each.pattern for each in side]) for side in (rows, columns))
        # Without the scene that they share, float32 resolves the smallest changes.
        scene = references.mean(axis=0)
        tests -= scene
        references -= scene
        self._changes = np.einsum("ij,ij->j", references, references) / len(columns)
        squares = np.einsum("ij,ij->i", tests, tests)[:, None] + np.einsum("ij,ij->i", references, references)
        self._costs = np.maximum(squares - 2 * tests @ references.T, 0) / len(scene) + _TIE
        self._typical = np.median(self._costs, axis=1)

    def vote(self, preferred: float) -> float | None:
        """The delay that most of the latest frames agree on, of those that have one clear counterpart."""
        matches = [match for match in self._candidates(preferred) if self._relative_cost(*match) < 0.9]
        if len(matches) < _MIN_VOTES:
            return None
        # Frames whose counterparts are yet to come have a best match too, but a far poorer one.
        good = sorted(self._costs[match] for match in matches)[_MIN_VOTES - 1]
        matches = [match for match in matches if self._costs[match] <= 4 * good]
        recent = sum(self._times[i] > self._times[matches[0][0]] - _VOTING_SECONDS for i, _ in matches)
        votes = np.array([self._delays[match] for match in matches[: max(recent, _MIN_VOTES + 2)]])
        agreeing = np.abs(votes - votes[:, None]) <= 0.1
        party = votes[agreeing[agreeing.sum(axis=1).argmax()]]
        return float(np.median(party)) if len(party) >= max(_MIN_VOTES, 0.6 * len(votes)) else None

    def guess(self, preferred: float) -> float:
        """The delay of the one clearest match, for a scene that moves too little for a vote."""
        clear = [match for match in self._candidates(preferred) if self._relative_cost(*match) < 0.75]
        return (
            float(self._delays[min(clear, key=lambda match: self._relative_cost(*match))])
            if clear
            else preferred
        )

    def pairs(self, delay: float) -> list[tuple[int, int]]:
        """Counterparts near the delay, newest first. One that a drop or a jump has put wrong is left out."""
        reach = max(1.1 * min(self._intervals), 0.6 * max(self._intervals))
        distances = np.abs(self._delays - delay) / reach
        # Where neighbours fit about as well, as in a still scene, the clock decides.
        matches = _best_matches(np.where(distances <= 1, self._costs * (1 + 0.3 * distances), np.inf))
        if not matches:
            return []
        least = self._costs.min(axis=1)
        usual = np.median([self._costs[match] for match in matches])
        return [
            (i, j)
            for i, j in matches
            if self._costs[i, j] <= 1.5 * least[i]
            and (abs(self._delays[i, j] - delay) < 0.4 * min(self._intervals) or self._costs[i, j] <= usual)
        ]

    def is_moving(self) -> bool:
        """Whether so much of the picture changes that a wrong moment would look like damage."""
        return bool(np.sqrt(np.percentile(self._changes, 75)) * self._columns[-1].contrast > _MOTION_LEVELS)

    def stands_out(self, row: int, column: int, trusted: bool) -> bool:
        """A known delay needs less proof: a slow, starved stream has too few clear frames for a vote."""
        if trusted and self._relative_cost(row, column) < 0.75:
            return True
        return bool(self._costs[row, column] < 0.1 * self._changes.mean())

    def is_close(self, row: int, column: int) -> bool:
        return bool(self._costs[row, column] * self._columns[column].contrast ** 2 < 1)

    def is_same_moment(self, row: int, column: int) -> bool:
        """Damage is unrelated to how the scene moves. Another moment leans towards a neighbouring frame."""
        test, reference = self._rows[row].pattern, self._columns[column]
        around = self._columns[max(column - 1, 0) : column + 2]
        longest = np.diff([each.time for each in around]).max(initial=0)
        if longest < 1.5 * min(self._intervals) and not any(each.follows_gap for each in around[1:]):
            # No better counterpart is missing. A starved encoder leans too, by leaving blocks as they were.
            return True
        # Blur leans towards both neighbours, by about as much as it softens the edges.
        softening = max(1 - np.linalg.norm(_edges(test)) / np.linalg.norm(_edges(reference.pattern)), 0)
        for neighbour in around:
            motion = neighbour.pattern - reference.pattern
            if (energy := float(motion @ motion)) > 0:
                lean = abs((test - reference.pattern) @ motion) / energy - 1.5 * softening
                if lean > _LEAN and lean * (energy / motion.size) ** 0.5 * reference.contrast > _LEAN_LEVELS:
                    return False
        return True

    def correlation(self, row: int, column: int) -> float:
        """The correlation of the edges. That of the brightness is high for any two scenes with a sky."""
        a, b = (_edges(sketch.pattern) for sketch in (self._rows[row], self._columns[column]))
        return float(a @ b / max(np.linalg.norm(a) * np.linalg.norm(b), 1e-9))

    def best_correlation(self) -> float:
        return self.correlation(len(self._rows) - 1, int(self._costs[-1].argmin()))

    def _relative_cost(self, row: int, column: int) -> float:
        """A match's cost as a share of that of any other moment."""
        return float(self._costs[row, column] / self._typical[row])

    def _candidates(self, preferred: float) -> list[tuple[int, int]]:
        """The matches at any delay. Of identical frames, the one nearest the preferred delay wins."""
        costs = self._costs + _TIE * np.abs(self._delays - preferred)
        return _best_matches(np.where(np.abs(self._delays) <= MAX_DELAY, costs, np.inf))


def _best_matches(costs: np.ndarray) -> list[tuple[int, int]]:
    """Each row's best column, unless another row fits that column better. Newest first."""
    best, least = costs.argmin(axis=1), costs.min(axis=1)
    order = np.argsort(least, kind="stable")[: np.count_nonzero(np.isfinite(least))]
    winners = order[np.unique(best[order], return_index=True)[1]]
    return [(i, int(best[i])) for i in sorted(winners.tolist(), reverse=True)]


def _interval(times: np.ndarray) -> float:
    return max(float(np.median(np.diff(times))), 1e-3) if len(times) > 1 else 0.04


def _edges(pattern: np.ndarray) -> np.ndarray:
    picture = pattern.reshape(_SKETCH_SIZE[::-1])
    steps = [np.diff(picture, axis=axis) for axis in (0, 1)]
    return np.concatenate([(step - step.mean()).ravel() for step in steps])
