"""LVI against the sharpest recent frame that still overlaps."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from rigwatch.pipeline.core.errors import Unmeasurable
from rigwatch.pipeline.geometry.homography import rescale
from rigwatch.pipeline.geometry.links import Link, TrackedPicture, enlarge, refine
from rigwatch.pipeline.metrics.lvi import Bands, information_ratio
from rigwatch.pipeline.sample.frame import Frame

_OLDEST_SECONDS = 4.0  # Seconds for which one frame is the reference, as the light moves on.
_OLDEST_SECONDS_UNDER_BLUR = 60.0  # Seconds. The last sharp frame is worth keeping.
_FADING_PER_SECOND = 0.02
"""A newer frame is preferred to one that is slightly sharper, since it will overlap for longer."""
_SAME_SHARPNESS = 0.2
"""Frames whose LVI is this near to 1 count as equally blurred, so that errors do not add up along a chain."""


@dataclass(eq=False)
class _Candidate:
    picture: TrackedPicture
    bands: Bands
    lvi: float = 1.0
    chain: np.ndarray = field(default_factory=lambda: np.eye(3))
    """The homography from it to the latest frame."""

    @property
    def merit(self) -> float:
        return self.lvi + _FADING_PER_SECOND * self.picture.time


class RollingReference:
    """Keeps the reference, the sharpest frame since then to succeed it, and the latest.

    Under a lasting blur the last sharp frame passes out of view. A blurred one then only stands in for it:
    scores are scaled by what the stand-in itself scored.
    """

    def __init__(self) -> None:
        self._candidates: list[_Candidate] = []
        self._blurred = False
        self._scale: float | None = 1.0
        """The reference's own LVI against the last sharp frame, or None if they were never compared."""
        self._latest_score: float | None = None

    def advance(self, step: np.ndarray | None) -> None:
        """Take the homography from each tracked frame to the next, or None where the chain broke."""
        if step is None:
            self._candidates.clear()
        for candidate in self._candidates:
            candidate.chain = step @ candidate.chain

    def compare(
        self, picture: TrackedPicture, gray: np.ndarray, neighbour: tuple[Link, Frame] | None, blurred: bool
    ) -> float | None:
        """This frame's LVI, or None if nothing recent overlaps it. It may then become the reference.

        `neighbour` is the frame just before and its link to this one, which serves when all else fails.
        """
        self._blurred = blurred
        if not blurred:
            self._scale = 1.0
        latest = _Candidate(picture, Bands(gray))
        while self._candidates:
            reference = self._candidates[0]
            link = refine(reference.picture, picture, reference.chain)
            if link and link.is_near and (lvi := _lvi(reference.bands, latest, link)):
                latest.lvi, reference.chain = lvi, link.fit.matrix
                self._latest_score = self._scale and self._scale * lvi
                self._succeed(latest)
                return self._latest_score
            self._retire()
        self._candidates = [latest]
        if blurred:
            last = self._latest_score
            self._scale = last if last and last < 1 - _SAME_SHARPNESS else None
        lvi = neighbour and _lvi(Bands(neighbour[1].gray()), latest, neighbour[0])
        return self._scale and lvi and self._scale * lvi

    def _succeed(self, latest: _Candidate) -> None:
        reference, *successors = self._candidates
        if latest.lvi >= 1:
            self._candidates = [reference, latest]
            self._retire()
            return
        successor = max((*successors, latest), key=lambda candidate: candidate.merit)
        self._candidates = [reference, successor] if successor is latest else [reference, successor, latest]
        oldest = _OLDEST_SECONDS_UNDER_BLUR if self._blurred else _OLDEST_SECONDS
        if latest.picture.time - reference.picture.time > oldest:
            self._retire()

    def _retire(self) -> None:
        del self._candidates[0]
        step = self._candidates[0].lvi if self._candidates else 1.0
        if self._blurred and self._scale and abs(step - 1) > _SAME_SHARPNESS:
            self._scale = min(self._scale * step, 1.0)
        for candidate in self._candidates:
            candidate.lvi /= step


def _lvi(reference: Bands, test: _Candidate, link: Link) -> float | None:
    scale = test.bands.shape[1] / test.picture.small.shape[1]
    points, matrix = enlarge(link.fit.source, scale), rescale(link.fit.matrix, scale)
    try:
        return information_ratio(reference, test.bands, points, matrix)[0]
    except Unmeasurable:
        return None
