"""The looks of one camera over months.

The look in use is renewed from healthy frames, so it follows the day and the seasons. Each new look is
measured against an anchor, the first look in that kind of light, and carries the drift and blur between
them. So what creeps in is added up and never learned.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from rigwatch.pipeline.checks.fixed.learning import Sitting, Snapshot, learn_look
from rigwatch.pipeline.checks.fixed.look import Look
from rigwatch.pipeline.errors import Unmeasurable
from rigwatch.pipeline.metrics.lvi import information_ratio
from rigwatch.pipeline.observation import State
from rigwatch.pipeline.settings import Settings

SHARPER = 1.4
"""The LVI from which a picture is better than its baseline, and replaces it."""
_MOST_ANCHORS = 4
_RENEWAL_SECONDS = 600.0
_HASTY_RENEWAL_SECONDS = 20.0
_SAME_LIGHT = 0.45
"""The share of an anchor's textured cells that a look has to show to be measured against it."""


class Baseline:
    def __init__(self, settings: Settings, may_move: bool) -> None:
        self._settings = settings
        self._may_move = may_move
        self._anchors: list[Look] = []
        self._latest: dict[bool, Look] = {}
        self._sitting: Sitting | None = None
        self._renewed = -math.inf
        self.look: Look | None = None
        self.revision = 0

    @property
    def looks(self) -> list[Look]:
        return self._anchors

    def switch(self, grey: bool) -> Look | None:
        """Take up the latest look of the colour or the grey mode, if there is one."""
        if grey in self._latest:
            self._use(self._latest[grey])
        return self._latest.get(grey)

    def teach(self, snapshot: Snapshot, matrix: np.ndarray, stale: bool) -> bool:
        """Take a healthy frame that lies at `matrix` from the look. True if that was replaced."""
        if self._sitting is None:
            wait = _HASTY_RENEWAL_SECONDS if stale else _RENEWAL_SECONDS
            known = snapshot.grey in self._latest
            if known and 0 <= snapshot.time - self._renewed < wait:
                return False
            # A new mode is learned in haste, as blur and covers cannot be judged until then.
            self._sitting = Sitting(
                self._settings.baseline_seconds * (0.9 if known or not self.look else 0.4)
            )
        self._sitting.add(snapshot)
        if not self._sitting.complete:
            return False
        snapshots, self._sitting, self._renewed = self._sitting.snapshots, None, snapshot.time
        look = learn_look(snapshots, self._settings.ignore, resting=self._may_move)
        if look is not None:
            self._adopt(look, matrix)
        return look is not None

    def distrust(self) -> None:
        """A fault is suspected. It may have begun during the frames collected so far."""
        self._sitting = None

    def forget(self) -> None:
        self._anchors, self._latest, self._sitting, self.look = [], {}, None, None

    def dump(self) -> State:
        return {
            "anchors": [look.dump() for look in self._anchors],
            "latest": [
                look.dump() for look in sorted(self._latest.values(), key=lambda look: look is self.look)
            ],
        }

    def restore(self, state: State) -> None:
        self._anchors = [Look.restore(each, self._settings.ignore) for each in state["anchors"]]
        for each in state["latest"]:
            self._use(Look.restore(each, self._settings.ignore))

    def _adopt(self, look: Look, matrix: np.ndarray) -> None:
        previous = self.look
        if previous is not None:
            look.placement = matrix @ previous.placement
            look.softness, look.detail = previous.softness, previous.detail
            if previous.grey == look.grey:
                look.busy = 0.7 * previous.busy + 0.3 * look.busy
        anchor = next((each for each in self._anchors if _measure_against(each, look)), None)
        if look.detail > SHARPER:
            # The camera was still focusing, or its lens was dirty, when the anchors were learned.
            anchor, self._anchors, look.detail, look.softness = None, [], 1.0, 0.0
            previous = None
        if anchor is None:
            if previous is not None:
                _measure_against(previous, look)
            self.revision += 1
            # The first anchor stays for ever. Of the others, the one that went unused the longest makes room.
            self._anchors = [*self._anchors[:1], *self._anchors[1:][2 - _MOST_ANCHORS :], look]
        elif anchor is not self._anchors[0]:
            self._anchors.remove(anchor)
            self._anchors.append(anchor)
        self._use(look)

    def _use(self, look: Look) -> None:
        self._latest[look.grey] = self.look = look
        for other in (*self._anchors, *self._latest.values()):
            if other is not look:
                other.shelve()


def _measure_against(earlier: Look, look: Look) -> bool:
    """Set a look's placement and softness from an earlier one, if the two are lit alike."""
    if earlier.grey != look.grey:
        return False
    alignment = earlier.aligner.follow(look.picture, look.placement @ np.linalg.inv(earlier.placement))
    if alignment is None:
        return False
    comparison = earlier.compare(*earlier.lay_over(look.picture, look.chroma, alignment.matrix), look.grey)
    blur = earlier.ladder.blur(look.bands, alignment.matrix, comparison.seen)
    if blur is None or comparison.recognised < _SAME_LIGHT:
        return False
    look.placement = alignment.matrix @ earlier.placement
    look.softness = math.hypot(earlier.softness, blur)
    with suppress(Unmeasurable):
        look.detail = (
            earlier.detail
            * information_ratio(earlier.bands, look.bands, alignment.points, alignment.matrix)[0]
        )
    return True
