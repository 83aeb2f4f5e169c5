"""A fault between its beginning and its end, through lights in which it cannot be told.

The recent background goes on being renewed under a fault, and then no longer shows it. So the fault is
remembered here, until the picture ties back to a known light.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rigwatch.pipeline.checks.fixed.slow import Review
from rigwatch.pipeline.core.observation import LEVEL_TO_STAY_RAISED, Evidence, State
from rigwatch.pipeline.core.readings import Box
from rigwatch.pipeline.core.settings import FaultSettings
from rigwatch.pipeline.geometry.masks import grown, shrunk
from rigwatch.pipeline.vision.cells import Cells

SLOW_HOLDS = {"obstructed": 900.0, "blurred": 900.0, "hazy": 5400.0, "moved": math.inf}
"""Seconds that a creeping fault must last. A low sun veils a lens for an hour. No view creeps away."""
_SURE_READINGS, _SURE_SECONDS = 3, 5.0  # Short of either, a fault is dropped at the first doubt.
_FEWEST_CELLS = 4.0  # Of known structure behind a mark, for its return to tell.
_BACK_SHARE = 0.25  # Of that structure. A cover lets none through.
_UNFOUND_SECONDS = 1800.0
"""The scene may have changed behind a cover. So one not found for this long need only be gone."""
_REMAINING_SHARE = 0.3  # Of a cover's own texture. With less left, it has gone.
_OUTLINE_SHARE = 0.1
"""Even a plain cover has its own texture in this share of its cells, along its outline."""
_SAME_TEXTURE = 0.5  # The correlation at which a cell of it is still there.
_OWN_TEXTURE = 0.02  # The amplitude that such a cell needs.


@dataclass(eq=False)
class CoveredArea:
    """Where something lies on the picture, and how it looks. Over a plain sky there is no other sign."""

    gray: np.ndarray
    cells: np.ndarray
    """Those that it covers."""
    unknown: np.ndarray
    """Those that showed nothing of the scene."""

    @cached_property
    def _then(self) -> Cells:
        return Cells(self.gray, np.zeros((1, 1, 2), np.float32))

    def has_gone(self, review: Review, long_unfound: bool) -> bool:
        if (structure := review.structure) is None:
            return False
        inner = shrunk(self.cells)
        if structure.expected[inner].sum() >= _FEWEST_CELLS and structure.share_seen(inner) >= _BACK_SHARE:
            return True
        if structure.is_wiped(inner):
            return False
        if not review.like_light or (structure.lasting[inner].sum() >= _FEWEST_CELLS and not long_unfound):
            return False
        own = grown(self.cells) & self.unknown & ~structure.seen & (self._then.energy > _OWN_TEXTURE**2)
        remaining = (self._then.correlation(review.cells) > _SAME_TEXTURE)[own].sum()
        return bool(remaining <= max(_REMAINING_SHARE * own.sum(), _OUTLINE_SHARE * self.cells.sum()))


class StandingFault:
    def __init__(self, fault: str, settings: FaultSettings) -> None:
        self._hold = SLOW_HOLDS[fault]
        self._sensitivity = settings.sensitivity if settings.enabled else 0.0
        self._end()

    def _end(self) -> None:
        self.evidence: Evidence | None = None
        self.learned = False
        """The recent background has the fault in it, so only the lights can end it."""
        self._area: CoveredArea | None = None
        self._since, self._readings, self._sure = math.inf, 0, False
        self._unfound_since = math.inf

    @property
    def pending(self) -> bool:
        """It shows, whether or not for long enough."""
        return self._readings > 0

    def on_change(self, time: float, item: Evidence | None, area: CoveredArea | None) -> None:
        """Take what the recent background says, which counts unless it has the fault in it."""
        if item is None or self.learned:
            return
        if self._shows(item):
            self._note(time, item, area)
        elif self.evidence and item.level * self._sensitivity < LEVEL_TO_STAY_RAISED:
            self._end()

    def on_review(
        self, time: float, review: Review, item: Evidence | None, area: CoveredArea | None, at_once: bool
    ) -> None:
        """Take what the lights say. With `at_once`, the fault may have come at any speed."""
        if self.evidence and not self.learned:
            return
        if item and self._shows(item):
            stands = at_once or self.evidence is not None or time - self._since >= self._hold
            self._note(time, item if stands else None, area)
            self.learned = stands
        elif not self._sure or self._has_ended(time, review, item):
            self._end()

    def on_new_background(self) -> None:
        """The background that showed the fault is gone."""
        if self.evidence and not (self.learned or self._sure):
            self._end()
        self.learned = self.evidence is not None

    def dump(self) -> State | None:
        if not (self.evidence and self._sure):
            return None
        item, area = self.evidence, self._area
        stored = area and [area.gray, area.cells, area.unknown]
        return {"level": item.level, "detail": item.detail, "region": item.region, "mark": stored}

    def restore(self, state: State | None) -> None:
        if state and self._sensitivity:
            self.evidence = Evidence(
                state["level"], state["detail"], region=state["region"] and Box(*state["region"])
            )
            self._area = CoveredArea(*state["mark"]) if state["mark"] else None
            self._readings, self._sure, self.learned = _SURE_READINGS, True, True

    def _has_ended(self, time: float, review: Review, item: Evidence | None) -> bool:
        remains = item is not None and item.level * self._sensitivity >= LEVEL_TO_STAY_RAISED
        self._unfound_since = math.inf if remains or item is None else min(self._unfound_since, time)
        if remains or self._area is None:
            return item is not None and not remains
        return self._area.has_gone(review, time - self._unfound_since >= _UNFOUND_SECONDS)

    def _shows(self, item: Evidence) -> bool:
        return item.level * self._sensitivity >= 1

    def _note(self, time: float, item: Evidence | None, area: CoveredArea | None) -> None:
        self._since, self._readings = min(self._since, time), self._readings + 1
        self._unfound_since = math.inf
        if item:
            self.evidence, self._area = replace(item, since=None), area or self._area
            self._sure |= self._readings >= _SURE_READINGS and time - self._since >= _SURE_SECONDS
