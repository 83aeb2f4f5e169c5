"""What a worker gives up when the CPU runs short, and when it takes it back."""

from rigwatch.pipeline.core.settings import Rate

AUTO_LEVEL = 2
KEYFRAMES_LEVEL = 3
_RATE_IN_PLACE_OF_ALL = 8.0
_SLOWEST_RATE = 0.5

_STRAINED_SECONDS = 4
_BUSY_WITH_ROOM = 0.45
_FIRST_PROBATION = 15
_LONGEST_PROBATION = 240


def reduced(rate: Rate, level: int, can_rest: bool = False) -> Rate:
    """The first level halves the rate, and the last decodes keyframes only.

    Between them, a rig that can rest goes to `auto`, and any other halves its rate again.
    """
    if level == 0 or rate == "keyframes":
        return rate
    if level >= KEYFRAMES_LEVEL:
        return "keyframes"
    if rate == "auto" or (can_rest and level >= AUTO_LEVEL):
        return "auto"
    full = _RATE_IN_PLACE_OF_ALL if rate == "all" else min(rate, _RATE_IN_PLACE_OF_ALL)
    return max(full / 2**level, min(full, _SLOWEST_RATE))


class Governor:
    """Hears how the worker fares, once a second if it can. It gives up quickly and takes back slowly."""

    def __init__(self) -> None:
        self.level = 0
        self._strain = 0
        self._calm = 0
        self._probation = _FIRST_PROBATION
        self._since_recovery: int | None = None

    def observe(self, strained: bool, busy: float, seconds: int = 1) -> None:
        """`strained`: frames were skipped or decoded late. `busy`: the share of time spent analysing."""
        self._strain = self._strain + seconds if strained else max(self._strain - 1, 0)
        self._calm = self._calm + 1 if not strained and busy < _BUSY_WITH_ROOM else max(self._calm - 5, 0)
        if self._since_recovery is not None:
            self._since_recovery += 1
            if self._since_recovery > _LONGEST_PROBATION:
                self._probation, self._since_recovery = _FIRST_PROBATION, None
        if self._strain >= _STRAINED_SECONDS:
            self._give_up()
        elif self._calm >= self._probation and self.level:
            self.level -= 1
            self._calm = self._since_recovery = 0

    def _give_up(self) -> None:
        self.level = min(self.level + 1, KEYFRAMES_LEVEL)
        self._strain = self._calm = 0
        if self._since_recovery is not None:
            # The room was not there after all, so wait longer before the next try.
            self._probation, self._since_recovery = min(2 * self._probation, _LONGEST_PROBATION), None
