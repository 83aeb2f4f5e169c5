"""When a rig's state is worth storing."""

import math
from collections.abc import Hashable

_SHORTEST_GAP = 2.0
_WHILE_LEARNING = 4.0
_LEARNING_MARGIN = 15.0
_WHILE_YOUNG = 60.0
_YOUTH = 600.0
_LATER = 900.0


class SavingPlan:
    """At once after a change, often while a baseline may be new, and rarely for slow learning."""

    def __init__(self, baseline_seconds: float, revision: Hashable) -> None:
        self._baseline_seconds = baseline_seconds
        self._revision = revision
        self._frames = 0
        self._saved = -math.inf
        self._learning_from: float | None = None

    def begin_learning(self, now: float) -> None:
        self._learning_from = self._saved = now

    def is_due(self, now: float, revision: Hashable, frames: int) -> bool:
        if revision != self._revision:
            return now - self._saved >= _SHORTEST_GAP
        if frames == self._frames or self._learning_from is None:
            return False
        age = now - self._learning_from - self._baseline_seconds
        if age < 0:
            return False
        gap = _WHILE_LEARNING if age < _LEARNING_MARGIN else _WHILE_YOUNG if age < _YOUTH else _LATER
        return now - self._saved >= gap

    def note_saved(self, now: float, revision: Hashable, frames: int) -> None:
        self._saved, self._revision, self._frames = now, revision, frames
