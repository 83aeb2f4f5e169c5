"""Which of two cameras that disagree is the one that changed."""

from collections.abc import Callable, Mapping

from rigwatch.pipeline.core.observation import State
from rigwatch.pipeline.core.pairs import Pair

OwnChange = Callable[[Pair], tuple[float, float] | None]
"""How far each camera of a pair is from its own past, in units of the fault's threshold."""

DOUBT = 0.5
"""The level from which a pair disagrees."""
_CALM = 0.3  # The level under which a pair agrees, or a camera has not changed.
_PLAIN_LEVEL = 1.5
"""A pair that disagrees by more gives its neighbours no more leeway."""
_LEAD_RATIO = 1.5
"""How many times the other camera's change it takes to name one."""


class Blame:
    """Remembers its verdict until the pair agrees again, since a camera's own past fades."""

    def __init__(self) -> None:
        self._culprits: dict[Pair, str] = {}
        self._settled: set[Pair] = set()

    def assign(self, levels: Mapping[Pair, float], own: OwnChange) -> dict[Pair, str | None]:
        """For each pair that disagrees, the camera to blame, or None where nothing tells them apart."""
        verdicts = {}
        for pair, level in levels.items():
            if level < _CALM:
                self._culprits.pop(pair, None)
                self._settled.discard(pair)
            if level < DOUBT:
                continue
            culprit = _by_neighbours(pair, levels)
            if culprit is None and pair not in self._settled:
                culprit = _by_own_past(pair, own(pair))
            if culprit is not None:
                self._culprits[pair] = culprit
                if level >= 1:
                    self._settled.add(pair)
            verdicts[pair] = self._culprits.get(pair)
        return verdicts

    def knows(self, pair: Pair) -> bool:
        return pair in self._culprits

    def blames(self, camera: str) -> bool:
        return any(self._culprits[pair] == camera for pair in self._settled)

    def dump(self) -> State:
        return {"culprits": [[*pair, culprit] for pair, culprit in self._culprits.items()]}

    def restore(self, state: State) -> None:
        self._culprits = {(first, second): culprit for first, second, culprit in state["culprits"]}
        self._settled = set(self._culprits)


def _by_neighbours(pair: Pair, levels: Mapping[Pair, float]) -> str | None:
    """A camera that still agrees with a third one has not changed."""
    agreeing = _CALM * min(levels[pair], _PLAIN_LEVEL)
    cleared = {camera for other, level in levels.items() if level < agreeing for camera in other}
    suspects = [camera for camera in pair if camera not in cleared]
    return suspects[0] if len(suspects) == 1 else None


def _by_own_past(pair: Pair, changes: tuple[float, float] | None) -> str | None:
    if changes is None or max(changes) < max(_CALM, _LEAD_RATIO * min(changes)):
        return None
    return pair[changes[1] > changes[0]]
