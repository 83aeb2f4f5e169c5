"""Finding out which cameras overlap, at a bounded cost for each moment."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from rigwatch.pipeline.core.pairs import Pair, group_of
from rigwatch.pipeline.core.timing import Backoff
from rigwatch.pipeline.geometry.overlap_search import View, find_overlap

_PAIRS_A_MOMENT = 12  # So that a large rig's survey holds up no frames.
_ENOUGH_NEIGHBOURS = 3  # More overlaps add cost, and nothing to the blame.
SEARCH_WAITS = 1.0, 60.0  # Seconds between searches in vain: at first, and at most.


class Survey:
    """Tries every pair once, and after that only those that would join two separate groups."""

    def __init__(self, cameras: Sequence[str]) -> None:
        self._cameras = cameras
        self._tried: set[Pair] = set()
        self._retry = Backoff(*SEARCH_WAITS)
        self._views: Mapping[str, View] = {}
        self._round: list[Pair] = []

    def advance(
        self, time: float, views: Mapping[str, View], known: Collection[Pair]
    ) -> Iterator[tuple[Pair, np.ndarray]]:
        """Give the overlaps that are found now. The caller adds each to `known` before taking the next."""
        if not self._round and len(views) > 1 and self._is_due(time, views, known):
            # Cameras are usually listed in order, and the next in line is the likeliest neighbour.
            pairs = combinations([camera for camera in self._cameras if camera in views], 2)
            self._round = sorted(pairs, key=lambda p: self._cameras.index(p[1]) - self._cameras.index(p[0]))
            self._views = views
        budget = _PAIRS_A_MOMENT
        while self._round and budget:
            pair = self._round.pop(0)
            if self._is_worth_trying(pair, known):
                budget -= 1
                if (matrix := find_overlap((self._views[pair[0]], self._views[pair[1]]))) is not None:
                    yield pair, matrix
            self._tried.add(pair)
        if not self._round:
            self._views = {}

    def has_tried(self, camera: str) -> bool:
        return any(camera in pair for pair in self._tried)

    def skip_first_round(self) -> None:
        self._tried = set(combinations(self._cameras, 2))

    def _is_due(self, time: float, views: Mapping[str, View], known: Collection[Pair]) -> bool:
        present = [camera for camera in self._cameras if camera in views]
        if not self._tried.issuperset(combinations(present, 2)):
            self._retry.reset()
        elif group_of(present[0], known).issuperset(present):
            return False
        return self._retry.is_due(time)

    def _is_worth_trying(self, pair: Pair, known: Collection[Pair]) -> bool:
        if pair[1] not in group_of(pair[0], known):
            return True
        neighbours = Counter(camera for each in known for camera in each)
        return (
            pair not in known
            and pair not in self._tried
            and min(neighbours[camera] for camera in pair) < _ENOUGH_NEIGHBOURS
        )
