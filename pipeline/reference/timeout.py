"""How long to wait for the next comparison before saying that something is wrong."""

from rigwatch.pipeline.reference.delay import HISTORY_SECONDS

_LEAST_SECONDS = 4.0
_MARGIN = 1.5


class ComparisonTimeout:
    """It learns the gaps of streams that come in bursts. Times are those of the watched stream."""

    def __init__(self) -> None:
        self._now: float | None = None
        self._since_success = self._since_reference = self._usual_gap = 0.0
        self._heard = False

    def hear_reference(self) -> None:
        self._heard = True

    def tick(self, time: float) -> None:
        elapsed = 0.0 if self._now is None else time - self._now
        self._since_success += elapsed
        self._since_reference = 0.0 if self._heard else self._since_reference + elapsed
        self._now, self._heard = time, False

    def succeed(self, only_waited: bool) -> None:
        gap, self._since_success = self._since_success, 0.0
        is_burst = only_waited and gap < HISTORY_SECONDS
        self._usual_gap = max(gap if is_burst else 0, self._usual_gap - gap / 10)

    @property
    def is_spent(self) -> bool:
        return self._since_success > self._limit

    @property
    def reference_is_lost(self) -> bool:
        return self._since_reference > self._limit

    @property
    def is_between_bursts(self) -> bool:
        return 1 < self._since_success < _MARGIN * self._usual_gap

    @property
    def _limit(self) -> float:
        return max(_LEAST_SECONDS, _MARGIN * self._usual_gap)
