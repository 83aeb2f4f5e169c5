"""The viewports of a 360° picture against those of its background."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rigwatch.pipeline.metrics.viewport_model import ViewScore, dominance
from rigwatch.pipeline.vision.viewports import BLOCKS_IN_VIEW, Views

_VISUAL_NOISE = 2.0  # In squared grey levels, as in LVI.
_LEAST_INFORMATION = 0.3
"""Added to each block, so that the score of a bare view does not hang on its noise."""


@dataclass(frozen=True, slots=True)
class SphereReading:
    up: np.ndarray | None
    """The direction that was up in the baseline, if it can be told."""
    scores: list[ViewScore]
    dominances: np.ndarray


def score_views(present: Views, background: Views, hidden: np.ndarray) -> tuple[list[ViewScore], np.ndarray]:
    """Each viewport's score and, for binocular rivalry, its dominance. `hidden` blocks count for nothing.

    The score is the ratio of the visual information in the two, the smaller over the larger: blur takes
    information away and noise adds it, while people who come and go leave it about the same.
    """
    gain = float(np.clip(np.median((background.brightness + 1) / (present.brightness + 1)), 0.5, 2)) ** 2
    gain = 1.0 if hidden.any() else gain

    def information(views: Views, factor: float | np.ndarray) -> np.ndarray:
        blocks = np.log1p(views.energy * factor / _VISUAL_NOISE) + np.log1p(
            views.middle * factor / _VISUAL_NOISE
        )
        return (blocks + _LEAST_INFORMATION).reshape(-1, BLOCKS_IN_VIEW).sum(axis=1)

    now, then = information(present, gain * ~hidden), information(background, 1.0)
    visible = 1 - hidden.reshape(-1, BLOCKS_IN_VIEW).mean(axis=1)
    qualities = visible * np.minimum(now, then) / np.maximum(now, then)
    scores = [
        ViewScore(q, (q,), content) for q, content in zip(qualities.tolist(), background.content, strict=True)
    ]
    energy, usual = (
        each.reshape(-1, BLOCKS_IN_VIEW) for each in (present.energy * gain * ~hidden, background.energy)
    )
    return scores, np.array([dominance(*pair) for pair in zip(usual, energy, strict=True)])
