"""The medians of a recording's measures, in memory that hardly grows with its length."""

import math
from array import array
from collections import defaultdict
from dataclasses import replace

import numpy as np

from rigwatch.pipeline.core.readings import RigStatus, Sample

_CAPACITY = 4096


class Median:
    """Exact for the first 4096 values. After that it is off by less than 0.2% in rank.

    A full level is sorted and every other value moves up a level, where it counts double (Munro and
    Paterson, 1980). Dropping values unsorted would lock onto whatever repeats with the keyframes.
    """

    def __init__(self) -> None:
        self._levels = [array("d")]
        self._compactions = 0

    def add(self, value: float) -> None:
        if len(self._levels[0]) >= _CAPACITY:
            self._compact(0)
        self._levels[0].append(value)

    def value(self) -> float:
        values = np.concatenate(self._levels)
        weights = np.concatenate(
            [np.full(len(level), 2**height) for height, level in enumerate(self._levels)]
        )
        order = np.argsort(values)
        ranks = np.cumsum(weights[order])
        low, high = np.searchsorted(ranks, [ranks[-1] / 2, ranks[-1] // 2 + 1])
        return float(values[order[low]] + values[order[high]]) / 2

    def _compact(self, height: int) -> None:
        if height + 1 == len(self._levels):
            self._levels.append(array("d"))
        if len(self._levels[height + 1]) >= _CAPACITY:
            self._compact(height + 1)
        self._compactions += 1
        self._levels[height + 1].extend(sorted(self._levels[height])[self._compactions % 2 :: 2])
        self._levels[height] = array("d")


class RigMedians:
    def __init__(self) -> None:
        self._subjects: dict[str | tuple[str, str] | None, dict[str, Median]] = defaultdict(
            lambda: defaultdict(Median)
        )

    def add(self, sample: Sample) -> None:
        medians = self._subjects[sample.pair or sample.camera]
        for name, value in sample.measures.items():
            if math.isfinite(value):
                medians[name].add(value)

    def put_into(self, status: RigStatus) -> RigStatus:
        """The status with medians in place of its latest smoothed values."""
        return replace(
            status,
            measures=self._of(None),
            cameras={name: replace(each, measures=self._of(name)) for name, each in status.cameras.items()},
            pairs={pair: self._of(pair) for pair in list(self._subjects) if isinstance(pair, tuple)},
        )

    def _of(self, subject: str | tuple[str, str] | None) -> dict[str, float]:
        return {name: median.value() for name, median in sorted(self._subjects[subject].items())}
