"""The viewport model on a live stream that has a reference."""

import math
from collections.abc import Sequence
from itertools import cycle, islice

from rigwatch.pipeline.core.errors import Unmeasurable
from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.geometry.sphere import VIEWPORTS
from rigwatch.pipeline.metrics.psnr import ws_psnr
from rigwatch.pipeline.metrics.viewport_model import ViewportResult, ViewScore, pool, score_viewport
from rigwatch.pipeline.sample.frame import Frame

_WIDEST = 1024
"""It gives views of 256 pixels, to which FSIM reduces any larger ones."""
_SECONDS_FOR_ALL_VIEWS = 2.5  # Half the hold.
_STALE_SECONDS = 8.0  # After this, the reference has stopped.


def worst_measures(result: ViewportResult) -> dict[str, float | None]:
    return {
        "worst_quality": result.worst_quality,
        "worst_longitude_degrees": result.worst.longitude,
        "worst_latitude_degrees": result.worst.latitude,
    }


def weighted_psnr(reference: Frame, test: Frame) -> float:
    size = min(reference.width, test.width), min(reference.height, test.height)
    return ws_psnr(reference.gray_at(size), test.gray_at(size))


class ReferenceViews:
    """FSIM is costly, so the viewports take turns, unless every frame is to be measured."""

    def __init__(self, settings: Settings) -> None:
        self._all_at_once = settings.rate == "all"
        self._turns = cycle(index * 7 % len(VIEWPORTS) for index in range(len(VIEWPORTS)))
        self._scores: dict[int, ViewScore] = {}
        self._time = -math.inf
        self._result: ViewportResult | None = None

    def compare(self, references: Sequence[Frame], tests: Sequence[Frame]) -> ViewportResult | None:
        """Take one eye or both, matched in time. None if the pictures are flat or too small."""
        width = (
            min(_WIDEST, *(max(frame.width, 2 * frame.height) for frame in (*references, *tests))) // 32 * 32
        )
        time, size = tests[0].time, (max(width, 32), max(width, 32) // 2)
        share = 1.0 if self._all_at_once else min(abs(time - self._time) / _SECONDS_FOR_ALL_VIEWS, 1.0)
        self._time = time
        pictures = [[frame.gray_at(size) for frame in side] for side in (references, tests)]
        try:
            for index in islice(self._turns, max(round(share * len(VIEWPORTS)), 1)):
                self._scores[index] = score_viewport(VIEWPORTS[index], *pictures)
            self._result = pool([self._scores[index] for index in range(len(VIEWPORTS))])
        except Unmeasurable:
            self._result = None
        return self._result

    def latest(self, now: float) -> ViewportResult | None:
        return self._result if now - self._time < _STALE_SECONDS else None
