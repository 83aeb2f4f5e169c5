"""Blur on a moving camera, against what is usual for it: of a smeared or defocused lens, or of movement."""

import math

import numpy as np

from rigwatch.pipeline.checks.usual import Usual
from rigwatch.pipeline.core.observation import Evidence, State
from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.geometry.area import Area
from rigwatch.pipeline.metrics import streaks
from rigwatch.pipeline.metrics.edge_width import edge_widths
from rigwatch.pipeline.metrics.no_reference.plain import fineness
from rigwatch.pipeline.sample.frame import WORKING_SIDE, Frame

_LENS_THRESHOLD = 0.0046
"""The added σ in every direction that is a fault, as a fraction of the picture's shorter side."""
_STREAK_THRESHOLD = 0.0064
"""The added σ in any one direction that is a fault, as a fraction of the longer side."""
_LOPSIDED = 1.45
"""Edges that are this much wider one way than the other were not blurred by the lens."""
_DOUBTFUL_LEVEL = 0.7  # Scenery alone moves the level up to here.
_PLAIN_LEVEL = 1.5
"""A single picture of a healthy camera stays under this, unless it is streaked."""
_ROUND = 0.7
"""A lens adds at least this share of the σ that the most blurred direction has gained."""
_LEARNING_LEVEL = 0.8  # From here on, a picture is not learned from.
_READY_SHARE = 0.5
"""Of the baseline: how much must be learned before anything is judged."""
_MEMORY_SECONDS = 120.0  # The usual blur follows the scenery this slowly.
_ANCHOR_SLACK = 0.65
"""Of the threshold: how much blur the scenery can explain, against the first baseline. More is drift."""
_FEWEST_ROWS = 270
"""A letterbox shape with fewer rows than this is read larger, as they would hide the blur."""
_SHARP_PAUSE, _RESTING_PAUSE, _DETAIL_PAUSE = 0.75, 9.0, 4.0
"""Seconds for which a sharp reading stands, as it is costly."""
_DETAIL_LEFT, _WEIGHTS = (0.7, 0.9), (1.2, 0.7)
"""Shares of the usual fine detail, and what soft edges then count. Shadows are soft, but take no detail."""


class MovingBlur:
    def __init__(self, settings: Settings) -> None:
        self._lens = _UsualBlur(_LENS_THRESHOLD, settings.baseline_seconds)
        self._streak = _UsualBlur(_STREAK_THRESHOLD, settings.baseline_seconds)
        self._detail = Usual(_READY_SHARE * settings.baseline_seconds, _MEMORY_SECONDS)
        self._ignore = settings.ignore
        self._time = self._detail_time = -math.inf
        self._fineness = 0.0
        self._evidence: Evidence | None = None
        self._pending: tuple[float | None, ...] = ()
        """The last two σ, if the picture was sharp."""

    def observe(self, frame: Frame, area: Area, at_rest: bool) -> Evidence | None:
        pause = _RESTING_PAUSE if at_rest else _SHARP_PAUSE
        if not (self._pending and self._lens.is_ready and 0 <= frame.time - self._time < pause):
            self._time, self._evidence = frame.time, self._measure(frame, area)
        return self._evidence

    def learn(self, seconds: float) -> None:
        """The last frame was healthy, and stands for this long."""
        for usual, sigma in zip((self._lens, self._streak), self._pending, strict=False):
            usual.learn(sigma, seconds)
        if self._pending:
            self._detail.learn(self._fineness, seconds)

    def _measure(self, frame: Frame, area: Area) -> Evidence | None:
        widths, streak, self._pending = self._edge_widths(frame, area), self._streak_sigma(frame, area), ()
        lens = min(widths, default=None)
        lens_level, streak_level = self._lens.level(lens), self._streak.level(streak)
        if not widths or (widths[-1] > _LOPSIDED * widths[0] and lens_level > _DOUBTFUL_LEVEL):
            if streak_level < 1:
                return None
            lens_level = 0.0
        if max(lens_level, streak_level) < _LEARNING_LEVEL:
            self._pending = lens, streak
        level = max(self._weight(frame, lens_level) * lens_level, streak_level)
        if lens_level >= min(streak_level, 1):
            added = lens_level * _LENS_THRESHOLD
            detail = f"Edges are blurred by {added:.1%} of the picture's height more than is usual."
        else:
            detail = "The picture is blurred along one direction, as by movement during a long exposure."
        short, long = sorted(frame.size_within(WORKING_SIDE))
        is_round = lens_level * _LENS_THRESHOLD * short >= _ROUND * streak_level * _STREAK_THRESHOLD * long
        defocused = is_round and lens_level >= _PLAIN_LEVEL
        # Scenery alone moves the low levels about, and that should not cost a healthy camera its quality.
        return Evidence(level * min(level / _DOUBTFUL_LEVEL, 1), detail, incidental=not defocused)

    def dump(self) -> State:
        return self._lens.dump() | {"streak": self._streak.dump(), "detail": self._detail.array}

    def restore(self, state: State) -> None:
        self._lens.restore(state)
        self._detail.restore(state.get("detail"))
        if "streak" in state:
            self._streak.restore(state["streak"])

    def _weight(self, frame: Frame, level: float) -> float:
        if level >= _DOUBTFUL_LEVEL or not 0 <= frame.time - self._detail_time < _DETAIL_PAUSE:
            self._detail_time, self._fineness = frame.time, fineness(frame.gray(), self._ignore)
        usual = self._detail.value
        return float(np.interp(self._fineness / usual, _DETAIL_LEFT, _WEIGHTS)) if usual else 1.0

    def _edge_widths(self, frame: Frame, area: Area) -> list[float]:
        rows = min(frame.size_within(WORKING_SIDE))
        gray = frame.gray(WORKING_SIDE if rows >= _FEWEST_ROWS else WORKING_SIDE * 3 // 2)
        return [width / min(gray.shape) for width in edge_widths(gray, area.mask(gray))]

    def _streak_sigma(self, frame: Frame, area: Area) -> float | None:
        gray = frame.gray(streaks.SIDE)
        sigma = streaks.streak_sigma(gray, area.mask(gray))
        return None if sigma is None else sigma / max(gray.shape)


class _UsualBlur:
    """Works in variances, since blurs add that way whatever the scene's edges were like."""

    def __init__(self, threshold: float, baseline_seconds: float) -> None:
        self._threshold, self._baseline_seconds = threshold, baseline_seconds
        self._usual = self._learned = 0.0
        self._anchor = math.inf

    @property
    def is_ready(self) -> bool:
        return self._learned >= _READY_SHARE * self._baseline_seconds

    def level(self, sigma: float | None) -> float:
        if sigma is None or not self.is_ready:
            return 0.0
        return math.sqrt(max(sigma**2 - self._usual, 0)) / self._threshold

    def learn(self, sigma: float | None, seconds: float) -> None:
        if sigma is None:
            return
        self._learned += seconds
        self._usual += (sigma**2 - self._usual) * seconds / min(self._learned, _MEMORY_SECONDS)
        if self._learned >= self._baseline_seconds:
            self._usual = min(self._usual, self._anchor + (_ANCHOR_SLACK * self._threshold) ** 2)
            if math.isinf(self._anchor):
                self._anchor = self._usual

    def dump(self) -> State:
        anchor = self._anchor if math.isfinite(self._anchor) else None
        return {"usual": self._usual, "anchor": anchor, "learned": self._learned}

    def restore(self, state: State) -> None:
        self._usual, self._learned = float(state["usual"]), float(state["learned"])
        self._anchor = math.inf if state["anchor"] is None else float(state["anchor"])
