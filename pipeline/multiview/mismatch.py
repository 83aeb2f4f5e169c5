"""`mismatched`: the exposure and colour of each camera against its neighbours."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from rigwatch.pipeline.core.observation import HEALTHY, Evidence, State
from rigwatch.pipeline.core.pairs import Pair
from rigwatch.pipeline.core.timing import smoothing_weight
from rigwatch.pipeline.multiview.blame import DOUBT, Blame
from rigwatch.pipeline.vision.tone import is_grey

THRESHOLDS = np.array([0.28, 0.2, 0.2])
"""For each part of a tone: a quarter darker, or a fifth more red or blue."""
_MIN_SAMPLES = 3  # The fewest of which a median ignores one.
_SAMPLES_A_BASELINE = 50  # Bounds the memory at any rate.
_FOLLOW_SECONDS = 600.0  # The usual difference follows the daylight this slowly.
_OWN_SECONDS = 2.0  # Short, so that a camera's own past is from just before a change.
_SWING_SECONDS = 20.0  # Its swings are forgotten in this time.
_SWING_SHARE = 0.5  # Of a pair's change. A camera whose own tone swings by more cannot be judged by it.
_CALM = 0.3  # The level under which a pair agrees.
_EXPLAINED = 0.4  # Of a pair's change, which its whole pictures must show too.


@dataclass
class _Usual:
    """A pair's usual difference. It follows the daylight, but stays within a threshold of the first one."""

    start: float = 0.0
    time: float = 0.0
    samples: list[np.ndarray] = field(default_factory=list)
    anchor: np.ndarray | None = None
    value: np.ndarray | None = None

    def learn(self, time: float, difference: np.ndarray, seconds: float) -> None:
        if not self.samples or time - self.time >= seconds / _SAMPLES_A_BASELINE:
            self.samples.append(difference)
            self.time = time
        if time - self.start >= seconds and len(self.samples) >= _MIN_SAMPLES:
            # The later half, since white balance is still settling when a camera starts.
            self.anchor = self.value = np.median(self.samples[(len(self.samples) - 1) // 2 :], axis=0)
            self.samples = []

    def follow(self, time: float, change: np.ndarray) -> None:
        assert self.value is not None and self.anchor is not None
        moved = self.value + change * min(max(time - self.time, 0), 10) / _FOLLOW_SECONDS
        self.value, self.time = np.clip(moved, self.anchor - THRESHOLDS, self.anchor + THRESHOLDS), time


class Balance:
    """Gives evidence of `mismatched`."""

    def __init__(self, baseline_seconds: float) -> None:
        self._baseline_seconds = baseline_seconds
        self._usual: dict[tuple[str, str, bool], _Usual] = {}
        """By pair, and by whether it is in night mode, where each camera has its own lamp."""
        self._past: dict[str, tuple[float, np.ndarray]] = {}
        """Each camera's own tone, from just before its pairs last began to disagree."""
        self._swings: dict[str, np.ndarray] = {}
        """How far that tone has lately strayed by itself, as on a walk from light into shade."""
        self._blame = Blame()
        self._start: float | None = None

    def judge(
        self, time: float, differences: Mapping[Pair, np.ndarray | None], tones: Mapping[str, np.ndarray]
    ) -> dict[str, Evidence]:
        """Take the `tone_difference` of each pair that is fit to compare, and each camera's own `tone`."""
        usuals, changes = {}, {}
        for pair, difference in differences.items():
            if difference is not None:
                usuals[pair] = usual = self._usual_of(time, pair, _is_night(pair, difference, tones))
                if usual.value is not None:
                    changes[pair] = difference - usual.value
                elif not self._blame.knows(pair):
                    usual.learn(time, difference, 0.9 * self._baseline_seconds)
        levels = {pair: float(np.abs(change / THRESHOLDS).max()) for pair, change in changes.items()}
        evidence = self._evidence(changes, levels, tones)
        for pair, level in levels.items():
            if level < DOUBT:
                usuals[pair].follow(time, changes[pair])
        suspected = {camera for pair, level in levels.items() if level >= _CALM for camera in pair}
        for camera in tones.keys() - suspected:
            self._remember(camera, time, tones[camera])
        return evidence

    def blames(self, camera: str) -> bool:
        return self._blame.blames(camera)

    def dump(self) -> State:
        usual = [
            [*key, each.anchor, each.value] for key, each in self._usual.items() if each.value is not None
        ]
        past = {camera: value for camera, (_, value) in self._past.items()}
        return {"usual": usual, "past": past, "blame": self._blame.dump()}

    def restore(self, state: State) -> None:
        self._usual = {
            (first, second, night): _Usual(anchor=np.reshape(anchor, 3), value=np.reshape(value, 3))
            for first, second, night, anchor, value in state["usual"]
        }
        self._past = {camera: (0.0, np.reshape(value, 3)) for camera, value in state["past"].items()}
        self._blame.restore(state["blame"])

    def _evidence(
        self,
        changes: Mapping[Pair, np.ndarray],
        levels: Mapping[Pair, float],
        tones: Mapping[str, np.ndarray],
    ) -> dict[str, Evidence]:
        evidence = {camera: HEALTHY for pair in changes for camera in pair}
        own = {
            pair: self._own_changes(pair, changes[pair], tones) for pair in levels if levels[pair] >= DOUBT
        }
        # A shadow or a glare in one view of the overlap leaves the two whole pictures as they were.
        local = {pair for pair, each in own.items() if each and each[1] - each[0] < _EXPLAINED * levels[pair]}
        verdicts = self._blame.assign(
            {pair: level for pair, level in levels.items() if pair not in local or self._blame.knows(pair)},
            lambda pair: (abs(each[0]), abs(each[1])) if (each := own[pair]) else None,
        )
        for pair, culprit in verdicts.items():
            # With nothing else to go by, a camera is likelier to have lost light than to have gained it.
            culprit = culprit or pair[bool(changes[pair][0] < 0)]
            if levels[pair] > evidence[culprit].level:
                change = changes[pair] if culprit == pair[1] else -changes[pair]
                evidence[culprit] = Evidence(levels[pair], describe(change, pair[culprit == pair[0]]))
        return evidence

    def _usual_of(self, time: float, pair: Pair, night: bool) -> _Usual:
        if self._start is None:
            self._start = time
        # A pair that is found during the rig's baseline is ready when that ends.
        start = max(self._start, time - 0.4 * self._baseline_seconds)
        return self._usual.setdefault((*pair, night), _Usual(start))

    def _own_changes(
        self, pair: Pair, change: np.ndarray, tones: Mapping[str, np.ndarray]
    ) -> tuple[float, float] | None:
        """How far each camera's own tone has gone the way of the pair's change, in thresholds."""
        if not all(camera in tones and camera in self._past for camera in pair):
            return None
        part = np.abs(change / THRESHOLDS).argmax()
        if any(c in self._swings and self._swings[c][part] > _SWING_SHARE * abs(change[part]) for c in pair):
            return None
        unit = math.copysign(THRESHOLDS[part], change[part])
        first, second = ((tones[c] - self._past[c][1])[part] / unit for c in pair)
        return float(first), float(second)

    def _remember(self, camera: str, time: float, present: np.ndarray) -> None:
        then, past = self._past.get(camera, (time, present))
        seconds = max(time - then, 0)
        swing = self._swings.get(camera, 0) * math.exp(-seconds / _SWING_SECONDS)
        self._swings[camera] = np.maximum(swing, np.abs(present - past))
        self._past[camera] = time, past + (present - past) * smoothing_weight(seconds, _OWN_SECONDS)


def _is_night(pair: Pair, difference: np.ndarray, tones: Mapping[str, np.ndarray]) -> bool:
    return all(map(is_grey, (difference, *(tones[c] for c in pair if c in tones))))


def describe(change: np.ndarray, neighbour: str) -> str:
    part = int(np.abs(change / THRESHOLDS).argmax())
    more, less = (("brighter", "darker"), ("redder", "less red"), ("bluer", "less blue"))[part]
    amount = math.expm1(change[part])
    return f"The picture is {abs(amount):.0%} {more if amount > 0 else less} than it was against {neighbour}."
