"""Whether the eyes are still in line, and which of them moved."""

import math
from collections import deque
from typing import ClassVar

import numpy as np

from rigwatch.pipeline.catalog.kinds import EYES
from rigwatch.pipeline.checks.context import Context
from rigwatch.pipeline.checks.usual import Usual
from rigwatch.pipeline.core.observation import HEALTHY, LEVEL_OF_DOUBT, Evidence, State
from rigwatch.pipeline.core.stored import Stored
from rigwatch.pipeline.geometry.stereo import Alignment, Surface
from rigwatch.pipeline.kinds.stereo.jolt import Jolts, Knock
from rigwatch.pipeline.multiview.blame import Blame

_PAIR = (EYES[0], EYES[1])
_UNDONE_SHARE = 0.25
"""A knock is over when less than this share of it is left."""
_CHANGE_PER_UNEXPLAINED, _CHANGE_PER_CALM_DRIFT = 2, 3
"""To name an eye, a change is this many times what the drifts leave over, and the calmer eye's drift."""
_PLAY_PERCENTILE, _PLAY_FACTOR, _MOST_SAMPLES = 75, 1.2, 64
"""A rig's play is this many times that percentile of how far its readings strayed while it was learned."""
_BIAS_PER_ERROR = 5
"""A rig that is learned at rest hardly strays, but its one view may be off by so many standard errors."""
_BENT_KEYSTONE, _DOUBT_AWAY = 1.5, 1.5
"""In thresholds. Lenses with such a keystone read this far off once they leave their one learned view."""
_STEADY_PLAY = 0.3
"""In thresholds. With more play, the rig is rough."""
_ROUGH_SECONDS, _ROUGH_READINGS, _STRAY_SHARE = 5.0, 10, 0.3
"""Its readings wander for a second or two, so a change counts if all but that share of so many show it."""
_KNOCK_READINGS, _KNOCK_LEVEL, _SEARCH_SECONDS = 3, 0.9, 2.5
"""Once the median of so many readings is this many thresholds off, a knock is looked for so long."""

_WORDS = {
    "vertical_disparity": ("{:.1%} of the height", "lower than", "higher than"),
    "roll_degrees": ("turned {:.1f}°", "counter-clockwise against", "clockwise against"),
    "zoom": ("{:.1%}", "larger than", "smaller than"),
    "keystone": ("{:.1%} taller at its", "right edge against", "left edge against"),
    "pitch_degrees": ("pitched {:.1f}°", "up against", "down against"),
}


class AlignmentCheck(Stored):
    """The usual alignment is learned once and never follows, so that a slow drift is caught too.

    Readings scatter on a rig with fisheye lenses or rolling shutters that is swung about. Such a rough one
    is judged by what most of its last readings agree on, within the play that it had while it was learned.
    """

    stored: ClassVar = {"usual": "_usual", "blame": "_blame", "play": "_play", "rested": "_learned_at_rest"}

    def __init__(self, surface: type[Surface], context: Context, seconds: float, rectified: bool) -> None:
        self._surface = surface
        self._is_keystone = np.array(surface.names) == "keystone"
        self._is_vertical = np.array(surface.names) == "vertical_disparity"
        self._context = context
        self._rectified = rectified
        self._usual = Usual(seconds, math.inf, surface.limits.shape)
        self._blame = Blame()
        self.jolts = Jolts(surface, context)
        self._off_since: dict[tuple[int, bool], float] = {}
        """For each measure that is off, and in which direction."""
        self._knocks: dict[int, Knock] = {}
        self._play = np.zeros(len(surface.names))
        """In thresholds."""
        self._learned_at_rest = True
        self._samples: deque[Alignment] = deque(maxlen=_MOST_SAMPLES)
        self._recent: deque[tuple[float, np.ndarray, np.ndarray]] = deque()

    @property
    def is_rough(self) -> bool:
        return bool(self._play.max() >= _STEADY_PLAY)

    def judge(
        self, alignment: Alignment, shape: tuple[int, ...], time: float, seconds: float, still: bool = True
    ) -> dict[str | None, Evidence]:
        """Evidence of `misaligned` for each eye, and for the rig where neither can be named."""
        if self._usual.array is None:
            self._learned_at_rest &= still or not self._samples
            self._learn(alignment, seconds)
        usual = np.zeros_like(alignment.values) if self._rectified else self._usual.array
        if usual is None:
            return dict.fromkeys((*EYES, None), HEALTHY)
        limits, change, since = self._surface.limits, alignment.values - usual, None
        doubt = self._doubt(alignment.errors, change)
        if self._learned_at_rest and not still and self._keystone(usual) > _BENT_KEYSTONE:
            doubt = doubt + _DOUBT_AWAY * limits
        certain, recent = change - np.clip(change, -doubt, doubt), self._recent
        recent.append((time, change, certain))
        while len(recent) > _ROUGH_READINGS and recent[0][0] < time - _ROUGH_SECONDS:
            recent.popleft()
        if self.is_rough:
            change, certain, since = self._steadied(time)
        levels = np.abs(certain) / (limits * np.maximum(self._play, 1))
        part, level = int(levels.argmax()), float(levels.max())
        self._follow_knocks(change / limits, time)
        own = (self._knocks[part].own if part in self._knocks else None) or self._drifts(change, shape)
        culprit = self._blame.assign({_PAIR: level}, lambda _: own).get(_PAIR)
        evidence = Evidence(level, self._describe(change, part, culprit), since)
        return dict.fromkeys((*EYES, None), HEALTHY) | {culprit: evidence}

    def restore(self, state: State) -> None:
        super().restore({"rested": state["usual"] is None} | state)

    def _learn(self, alignment: Alignment, seconds: float) -> None:
        self._usual.learn(alignment.values, seconds)
        self._samples.append(alignment)
        if self._usual.array is not None:
            limits = self._surface.limits
            strays = [np.abs(each.values - self._usual.array) / limits for each in self._samples]
            scatter = _PLAY_FACTOR * np.percentile(strays, _PLAY_PERCENTILE, axis=0)
            errors = np.median([each.errors for each in self._samples], axis=0) / limits
            bias = _BIAS_PER_ERROR * errors
            self._play = np.where((scatter < errors) & (bias > 1), bias, scatter)
            self._samples.clear()

    def _doubt(self, errors: np.ndarray, change: np.ndarray) -> np.ndarray:
        """Matches that huddle in one part of the view say little of roll or zoom."""
        if not self.is_rough:
            return 2 * errors
        # Through a fisheye lens the keystone follows the scene, and the fit trades it for those two.
        traded = max(self._keystone(change) - 1, 0) * self._surface.limits * ~self._is_vertical
        return np.where(self._is_keystone, np.inf, errors + traded)

    def _keystone(self, values: np.ndarray) -> float:
        """In thresholds. A sphere has none."""
        return float(np.abs(values / self._surface.limits)[self._is_keystone].sum())

    def _steadied(self, time: float) -> tuple[np.ndarray, np.ndarray, float | None]:
        """The change of late, how much of it has lasted, and since when."""
        recent = self._recent
        times, changes, certainties = zip(*recent, strict=True)
        lately, strays = np.median(changes[-_KNOCK_READINGS:], axis=0), int(_STRAY_SHARE * len(recent))
        if len(recent) < _ROUGH_READINGS:
            return lately, np.zeros_like(lately), None
        ranked = np.sort(certainties, axis=0)
        lasting = np.clip(0, ranked[strays], ranked[-1 - strays])
        return lately, lasting, max(times[strays], time - _ROUGH_SECONDS)

    def _follow_knocks(self, change: np.ndarray, time: float) -> None:
        """Take the change in thresholds."""
        off = [(part, size > 0) for part, size in enumerate(change.tolist()) if abs(size) >= _KNOCK_LEVEL]
        self._off_since = {each: self._off_since.get(each, time) for each in off}
        self._knocks = {part: k for part, k in self._knocks.items() if change[part] / k.size >= _UNDONE_SHARE}
        for (part, _), since in self._off_since.items():
            sought = part not in self._knocks and time - since < _SEARCH_SECONDS
            if sought and (knock := self.jolts.find(part, change[part], self._last_calm(part, change[part]))):
                self._knocks[part] = knock

    def _last_calm(self, part: int, change: float) -> float:
        """When under half of this change was last read. The latest readings may be strays."""
        full, earlier = change * self._surface.limits[part], list(self._recent)[: 1 - _KNOCK_READINGS]
        return max(
            (time for time, each, _ in earlier if each[part] / full < LEVEL_OF_DOUBT), default=-math.inf
        )

    def _drifts(self, change: np.ndarray, shape: tuple[int, ...]) -> tuple[float, float] | None:
        """On a rig at rest, each eye's way from its own learned view, if together they explain the change."""
        limits = self._surface.limits[:3]
        part = int(np.argmax(np.abs(change[:3]) / limits))
        drifts = []
        for eye in EYES:
            if (view := self._context.view(eye)) is None:
                return None
            pose = view.pose
            drifts.append((pose.shift_y * shape[1] / shape[0], pose.roll_degrees, pose.zoom - 1)[part])
        left, right = (np.array(drifts) / limits[part]).tolist()
        wanted = change[part] / limits[part]
        if (
            abs(right - left - wanted) > abs(wanted) / _CHANGE_PER_UNEXPLAINED
            or min(abs(left), abs(right)) > abs(wanted) / _CHANGE_PER_CALM_DRIFT
        ):
            return None
        return abs(left), abs(right)

    def _describe(self, change: np.ndarray, part: int, culprit: str | None) -> str:
        eye, other = EYES if culprit == EYES[0] else EYES[::-1]
        amount = -change[part] if culprit == EYES[0] else change[part]
        size, more, less = _WORDS[self._surface.names[part]]
        since = "" if self._rectified else ", compared with the learned alignment"
        words = f"{size.format(abs(amount))} {more if amount > 0 else less}"
        return f"The {eye} picture is {words} the {other}{since}."
