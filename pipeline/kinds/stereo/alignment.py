"""Whether the eyes are still in line, and which of them moved."""

import math
from collections import deque

import numpy as np

from rigwatch.pipeline.catalog.kinds import EYES
from rigwatch.pipeline.checks.context import Context
from rigwatch.pipeline.checks.usual import Usual
from rigwatch.pipeline.core.observation import HEALTHY, Evidence, State
from rigwatch.pipeline.geometry.stereo import Alignment, Surface
from rigwatch.pipeline.kinds.stereo.jolt import MEMORY_SECONDS, Jolts, Knock
from rigwatch.pipeline.multiview.blame import DOUBT, Blame

_PAIR = (EYES[0], EYES[1])
_UNDONE_SHARE, _WHOLE_SHARE = 0.25, 0.75
"""Of a knock: it is over when less than the first is left, and counts in full from the second."""
_CHANGE_PER_UNEXPLAINED, _CHANGE_PER_CALM_DRIFT = 2, 3
"""To name an eye, a change is this many times what the drifts leave over, and the calmer eye's drift."""
_PLAY_PERCENTILE, _PLAY_FACTOR = 75, 1.2
_STEADY_PLAY = 0.3
_ROUGH_SECONDS = 2.4
_WANDER_READINGS, _UNSURE_LEVEL = 16, 0.9
"""A rough rig's readings wander with the scene. With no plain knock, so many in a row are only a doubt."""
_MOST_LESSONS = 64

_WORDS = {
    "vertical_disparity": ("{:.1%} of the height", "lower than", "higher than"),
    "roll_degrees": ("turned {:.1f}°", "counter-clockwise against", "clockwise against"),
    "zoom": ("{:.1%}", "larger than", "smaller than"),
    "keystone": ("{:.1%} taller at its", "right edge against", "left edge against"),
    "pitch_degrees": ("pitched {:.1f}°", "up against", "down against"),
}


class AlignmentCheck:
    """The usual alignment is learned once and never follows, so that a slow drift is caught too.

    Readings scatter on a rig with fisheye lenses or rolling shutters that is swung about. Such a rough one
    is judged by the median of its last readings, and within the play that it had while it was learned.
    """

    def __init__(self, surface: type[Surface], context: Context, seconds: float, rectified: bool) -> None:
        self._surface = surface
        self._context = context
        self._rectified = rectified
        self._usual = Usual(seconds, math.inf)
        self._blame = Blame()
        self.jolts = Jolts(surface, context)
        self._calm_at, self._readings_off = -math.inf, 0
        self._knock: Knock | None = None
        self._play = np.zeros(len(surface.names))
        """In thresholds."""
        self._lessons: deque[np.ndarray] = deque(maxlen=_MOST_LESSONS)
        self._recent: deque[tuple[float, np.ndarray, np.ndarray]] = deque()

    def judge(
        self, alignment: Alignment, shape: tuple[int, ...], time: float, seconds: float
    ) -> dict[str | None, Evidence]:
        """Evidence of `misaligned` for each eye, and for the rig where neither can be named."""
        if self._usual.array is None:
            self._learn(alignment.values, seconds)
        usual = np.zeros_like(alignment.values) if self._rectified else self._usual.array
        if usual is None:
            return dict.fromkeys((*EYES, None), HEALTHY)
        values, doubts = self._steadied(alignment, time)
        change = values - usual
        levels = np.maximum(np.abs(change) - doubts, 0) / (self._surface.limits * np.maximum(self._play, 1))
        part = int(levels.argmax())
        level, relative = float(levels[part]), change / self._surface.limits
        if level < DOUBT:
            self._calm_at, self._readings_off = time, 0
        else:
            self._readings_off += 1
            if self._knock is None and time - self._calm_at < MEMORY_SECONDS:
                self._knock = self.jolts.find(part, relative[part])
        is_rough = bool(self._recent)
        if is_rough and self._readings_off < _WANDER_READINGS:
            level = min(level, _UNSURE_LEVEL)
        if knock := self._knock:
            # The jump tells the knock's size better than a rough rig's readings, which tell if it lasts.
            if (lasting := relative[knock.part] / knock.size) < _UNDONE_SHARE:
                self._knock = None
            elif knock.certain and (size := abs(knock.size) * min(lasting / _WHOLE_SHARE, 1)) > level:
                level, part = size, knock.part
        own = (knock and knock.own) or self._drifts(change, shape)
        culprit = self._blame.assign({_PAIR: level}, lambda _: own).get(_PAIR)
        evidence = Evidence(level, self._describe(change, part, culprit))
        return dict.fromkeys((*EYES, None), HEALTHY) | {culprit: evidence}

    def dump(self) -> State:
        return {"usual": self._usual.array, "blame": self._blame.dump(), "play": self._play}

    def restore(self, state: State) -> None:
        usual = state["usual"]
        self._usual.restore(None if usual is None else np.reshape(usual, len(self._surface.names)))
        self._blame.restore(state["blame"])
        self._play = np.reshape(state.get("play", self._play), self._play.shape)

    def _learn(self, values: np.ndarray, seconds: float) -> None:
        self._usual.teach(values, seconds)
        self._lessons.append(values)
        if self._usual.array is not None:
            strays = np.abs(np.array(self._lessons) - self._usual.array) / self._surface.limits
            self._play = _PLAY_FACTOR * np.percentile(strays, _PLAY_PERCENTILE, axis=0)
            self._lessons.clear()

    def _steadied(self, alignment: Alignment, time: float) -> tuple[np.ndarray, np.ndarray]:
        """The values to judge by, and how far each may be out."""
        if self._play.max() < _STEADY_PLAY:
            # Matches that huddle in one part of the view say little of roll or zoom.
            return alignment.values, 2 * alignment.errors
        self._recent.append((time, alignment.values, alignment.errors))
        while self._recent[0][0] < time - _ROUGH_SECONDS:
            self._recent.popleft()
        _, values, errors = zip(*self._recent, strict=True)
        middle = np.median(values, axis=0)
        scatter = np.maximum(np.median(np.abs(values - middle), axis=0), np.median(errors, axis=0))
        return middle, 2 * scatter / math.sqrt(len(values))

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
