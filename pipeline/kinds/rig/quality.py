"""A rig's `quality`: its cameras' own, times what is left of how well they fit together."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from statistics import fmean

from rigwatch.pipeline.checks.context import Context
from rigwatch.pipeline.core.observation import State
from rigwatch.pipeline.core.pairs import Pair
from rigwatch.pipeline.multiview.quality import FaultLevels, UsualScore

_UNHARMED = 0.95  # The share of quality from which a picture is learned as normal.


class RigQuality:
    def __init__(self, context: Context, cameras: Iterable[str], learning_seconds: float) -> None:
        self._context = context
        self._cameras = tuple(cameras)
        self.levels = FaultLevels(context, self._cameras)
        self._overlaps: dict[Pair, UsualScore] = defaultdict(lambda: UsualScore(learning_seconds))
        self._siqe = UsualScore(learning_seconds)

    def score(self, time: float, miqm: Mapping[Pair, float | None], siqe_index: float | None) -> float:
        """Take the MIQM of every overlap, with None for one that cannot be measured."""
        left = self.levels.factor(time)
        for pair, value in miqm.items():
            self._overlaps[pair].add(time, value, self._is_healthy(time, pair))
        self._siqe.add(time, siqe_index, self._is_healthy(time, self._cameras))
        fit = fmean([self._overlaps[pair].share for pair in miqm] or [1.0])
        # The worst camera has half the say, or one of sixteen would not show.
        own = [self._context.quality(camera) or 0.0 for camera in self._cameras]
        return (fmean(own) + min(own)) / 2 * min(left, fit, self._siqe.share)

    def dump(self) -> State:
        overlaps = [[*pair, each.dump()] for pair, each in self._overlaps.items()]
        return {"overlaps": overlaps, "siqe": self._siqe.dump()}

    def restore(self, state: State) -> None:
        for first, second, each in state["overlaps"]:
            self._overlaps[first, second].restore(each)
        self._siqe.restore(state["siqe"])

    def _is_healthy(self, time: float, cameras: Iterable[str]) -> bool:
        return not self._context.suspects(None) and not any(
            self._context.troubled(c) or self._context.suspects(c) or self.levels.factor(time, c) < _UNHARMED
            for c in cameras
        )
