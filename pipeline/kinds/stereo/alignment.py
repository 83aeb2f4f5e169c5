"""Whether the eyes are still in line, and which of them moved."""

import math

import numpy as np

from rigwatch.pipeline.catalog.kinds import EYES
from rigwatch.pipeline.checks.usual import Usual
from rigwatch.pipeline.geometry.stereo import Alignment, Surface
from rigwatch.pipeline.kinds.base import Context
from rigwatch.pipeline.kinds.stereo.jolt import MEMORY_SECONDS, Jolts
from rigwatch.pipeline.multiview.blame import DOUBT, Blame
from rigwatch.pipeline.observation import HEALTHY, Evidence, State

_PAIR = (EYES[0], EYES[1])
_WORTH_A_LOOK = 0.8
_SECONDS_BETWEEN_LOOKS = 0.3

_WORDS = {
    "vertical_disparity": ("{:.1%} of the height", "lower than", "higher than"),
    "roll_degrees": ("turned {:.1f}°", "counter-clockwise against", "clockwise against"),
    "zoom": ("{:.1%}", "larger than", "smaller than"),
    "keystone": ("{:.1%} taller at its", "right edge against", "left edge against"),
    "pitch_degrees": ("pitched {:.1f}°", "up against", "down against"),
}


class AlignmentCheck:
    """The usual alignment is learned once and never follows, so that a slow drift is caught too."""

    def __init__(self, surface: type[Surface], context: Context, seconds: float, rectified: bool) -> None:
        self._surface = surface
        self._context = context
        self._rectified = rectified
        self._usual = Usual(seconds, math.inf)
        self._blame = Blame()
        self._calm_at = self._looked_at = -math.inf
        self.jolts = Jolts(surface)
        self.level = 0.0

    def judge(
        self, alignment: Alignment, shape: tuple[int, ...], time: float, seconds: float
    ) -> dict[str | None, Evidence]:
        """Evidence of `misaligned` for each eye, and for the rig where neither can be named."""
        usual = np.zeros_like(alignment.values) if self._rectified else self._usual.array
        if usual is None:
            self._usual.teach(alignment.values, seconds)
            return dict.fromkeys((*EYES, None), HEALTHY)
        change = alignment.values - usual
        # Matches that huddle in one part of the view say little of roll or zoom.
        levels = np.maximum(np.abs(change) - 2 * alignment.errors, 0) / self._surface.limits
        self.level = float(levels.max())
        if self.level < DOUBT:
            self._calm_at = time
        verdicts = self._blame.assign({_PAIR: self.level}, lambda _: self._own_changes(change, shape, time))
        culprit = verdicts.get(_PAIR)
        detail = self._describe(change, int(levels.argmax()), culprit)
        return dict.fromkeys((*EYES, None), HEALTHY) | {culprit: Evidence(self.level, detail)}

    def dump(self) -> State:
        return {"usual": self._usual.array, "blame": self._blame.dump()}

    def restore(self, state: State) -> None:
        usual = state["usual"]
        self._usual.restore(None if usual is None else np.reshape(usual, len(self._surface.names)))
        self._blame.restore(state["blame"])

    def _own_changes(
        self, change: np.ndarray, shape: tuple[int, ...], time: float
    ) -> tuple[float, float] | None:
        sudden = self.level >= _WORTH_A_LOOK and time - self._calm_at < MEMORY_SECONDS
        if sudden and time - self._looked_at >= _SECONDS_BETWEEN_LOOKS:
            self._looked_at = time
            if (shares := self.jolts.shares(change)) is not None:
                # On a rough ride both eyes jump, and it is better to name neither.
                return shares if max(shares) > 2.5 * min(shares) else None
        return self._drifts(change, shape)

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
        if abs(right - left - wanted) > abs(wanted) / 2 or min(abs(left), abs(right)) > abs(wanted) / 3:
            return None
        return abs(left), abs(right)

    def _describe(self, change: np.ndarray, part: int, culprit: str | None) -> str:
        eye, other = EYES if culprit == EYES[0] else EYES[::-1]
        amount = -change[part] if culprit == EYES[0] else change[part]
        size, more, less = _WORDS[self._surface.names[part]]
        since = "" if self._rectified else ", compared with the learned alignment"
        words = f"{size.format(abs(amount))} {more if amount > 0 else less}"
        return f"The {eye} picture is {words} the {other}{since}."
