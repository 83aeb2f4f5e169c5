"""LVI against the sharpest recent frame that still overlaps."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from rigwatch.pipeline.errors import Unmeasurable
from rigwatch.pipeline.frame import Frame
from rigwatch.pipeline.geometry.homography import rescale
from rigwatch.pipeline.kinds.first_person.links import Link, Still, enlarge, refine
from rigwatch.pipeline.metrics.lvi import Bands, information_ratio

_LONGEST_REIGN = 4.0
_LONGEST_REIGN_IN_DOUBT = 60.0
_FARTHEST_SHIFT = 0.3
_LARGEST_ZOOM = 1.12
"""LVI does not allow for a change of scale."""
_FADING_PER_SECOND = 0.02
"""A newer frame is preferred to one that is slightly sharper, since it will overlap for longer."""


@dataclass(eq=False)
class _Candidate:
    still: Still
    bands: Bands
    lvi: float = 1.0
    chain: np.ndarray = field(default_factory=lambda: np.eye(3))
    """The homography from it to the latest frame."""

    @property
    def merit(self) -> float:
        return self.lvi + _FADING_PER_SECOND * self.still.time


class RollingReference:
    """Keeps the reference, the sharpest frame since then to succeed it, and the latest."""

    def __init__(self) -> None:
        self._candidates: list[_Candidate] = []

    def advance(self, step: np.ndarray | None) -> None:
        """Take the homography from each tracked frame to the next, or None where the chain broke."""
        if step is None:
            self._candidates.clear()
        for candidate in self._candidates:
            candidate.chain = step @ candidate.chain

    def compare(
        self, still: Still, gray: np.ndarray, neighbour: tuple[Link, Frame] | None, in_doubt: bool
    ) -> float | None:
        """This frame's LVI, or None if nothing recent overlaps it. It may then become the reference.

        `neighbour` is the frame just before and its link to this one, which serves when all else fails.
        """
        latest = _Candidate(still, Bands(gray))
        while self._candidates:
            reference = self._candidates[0]
            link = refine(reference.still, still, reference.chain)
            if link and _is_near(link) and (lvi := _lvi(reference.bands, latest, link)):
                latest.lvi, reference.chain = lvi, link.fit.matrix
                self._succeed(latest, _LONGEST_REIGN_IN_DOUBT if in_doubt else _LONGEST_REIGN)
                return lvi
            self._retire()
        self._candidates = [latest]
        return neighbour and _lvi(Bands(neighbour[1].gray()), latest, neighbour[0])

    def _succeed(self, latest: _Candidate, reign: float) -> None:
        reference, *heirs = self._candidates
        if latest.lvi >= 1:
            latest.lvi, self._candidates = 1.0, [latest]
            return
        heir = max((*heirs, latest), key=lambda candidate: candidate.merit)
        self._candidates = [reference, heir] if heir is latest else [reference, heir, latest]
        if latest.still.time - reference.still.time > reign:
            self._retire()

    def _retire(self) -> None:
        del self._candidates[0]
        for candidate in reversed(self._candidates):
            candidate.lvi /= self._candidates[0].lvi


def _is_near(link: Link) -> bool:
    return link.pose.shift < _FARTHEST_SHIFT and 1 / _LARGEST_ZOOM < link.pose.zoom < _LARGEST_ZOOM


def _lvi(reference: Bands, test: _Candidate, link: Link) -> float | None:
    scale = test.bands.shape[1] / test.still.small.shape[1]
    points, matrix = enlarge(link.fit.source, scale), rescale(link.fit.matrix, scale)
    try:
        return information_ratio(reference, test.bands, points, matrix)[0]
    except Unmeasurable:
        return None
