"""The parallax and lens distortion of a fixed scene: what the overlap's homography leaves over."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rigwatch.pipeline.geometry.drift import Drift, Matches, fit_drift
from rigwatch.pipeline.geometry.overlap import Canvas

_SAME_PLACE = 0.004
"""As a fraction of the picture."""
_FEWEST_MOMENTS = 3  # Moments in which a match must come back. A passer-by's does not.
_REACH = 24.0  # Pixels around a landmark that are taken to lie at its depth.


@dataclass(frozen=True, slots=True)
class Parallax:
    landmarks: np.ndarray
    """Rows of x and y in fractions of the first camera, then of the second."""

    @classmethod
    def of(cls, moments: Sequence[np.ndarray]) -> Parallax:
        """From several moments' matches, those that keep coming back. A carried rig has next to none."""
        every = np.concatenate(moments)
        _, distinct = np.unique(np.rint(every[:, :2] / (2 * _SAME_PLACE)), axis=0, return_index=True)
        landmarks = []
        for candidate in every[distinct]:
            near = every[np.abs(every - candidate).max(axis=1) < _SAME_PLACE]
            if len(near) >= min(_FEWEST_MOMENTS, len(moments)):
                landmarks.append(near.mean(axis=0))
        return cls(np.reshape(landmarks, (-1, 4)))

    def drift(self, matches: Matches, canvas: Canvas) -> Drift | None:
        """With or without the parallax, whichever more points agree with: the rig may have been moved."""
        plain = fit_drift(matches)
        if not len(self.landmarks) or not len(matches.source):
            return plain
        known = canvas.place(self.landmarks)
        distances = np.linalg.norm(matches.source[:, None] - known.source, axis=2)
        leftover = (known.target - known.source)[distances.argmin(axis=1)]
        leftover[distances.min(axis=1) > _REACH] = 0
        levelled = fit_drift(Matches(matches.source, matches.target - leftover, matches.tried))
        return levelled if levelled and (not plain or levelled.support >= plain.support) else plain
