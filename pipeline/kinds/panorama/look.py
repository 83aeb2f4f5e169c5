"""The learned look of a 360° camera, turned to lie over the present picture."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from rigwatch.pipeline.geometry import sphere
from rigwatch.pipeline.kinds.panorama.seam import horizontal_edges
from rigwatch.pipeline.kinds.panorama.views import BLOCKS_IN_VIEW, Views
from rigwatch.pipeline.metrics.viewport_model import ViewScore, dominance

_SAME_TURN = 0.15
_VISUAL_NOISE = 2.0
_LEAST_INFORMATION = 0.3
"""Added to each block, so that the score of a bare view does not hang on its noise."""
_SECONDS_TO_CONFIRM = 4.0


class TurnedLook:
    def __init__(self, gray: np.ndarray, turn: np.ndarray) -> None:
        self._gray = gray
        self.turn = turn
        self._straight = sphere.turn_degrees(turn) < _SAME_TURN
        self.views = Views(gray, None if self._straight else turn)

    @cached_property
    def edges(self) -> np.ndarray:
        if self._straight:
            return horizontal_edges(self._gray)
        points = sphere.turned_map(sphere.working_directions(), self.turn, self._gray.shape)
        return horizontal_edges(sphere.sample(self._gray, points))


class Look:
    """One healthy picture, with the camera's orientation when it was taken."""

    def __init__(self, gray: np.ndarray, orientation: np.ndarray, held: float = 0.0) -> None:
        self.gray = gray
        self.orientation = orientation
        self.age = 0.0
        self.held = held
        """For how long later pictures have matched it all round."""
        self._turned: TurnedLook | None = None

    @property
    def confirmed(self) -> bool:
        """Whether it shows a camera that stays in one place, and not something that was passing."""
        return self.held >= _SECONDS_TO_CONFIRM

    def turned_to(self, orientation: np.ndarray) -> TurnedLook:
        turn = orientation @ self.orientation.T
        if self._turned is None or sphere.turn_degrees(turn @ self._turned.turn.T) >= _SAME_TURN:
            self._turned = TurnedLook(self.gray, turn)
        return self._turned


def score_views(present: Views, look: Views, hidden: np.ndarray) -> tuple[list[ViewScore], np.ndarray]:
    """Each viewport's score and, for binocular rivalry, its dominance. `hidden` blocks count for nothing.

    The score is the ratio of the visual information in the two, the smaller over the larger: blur takes
    information away and noise adds it, while people who come and go leave it about the same.
    """
    gain = float(np.clip(np.median((look.brightness + 1) / (present.brightness + 1)), 0.5, 2)) ** 2
    gain = 1.0 if hidden.any() else gain

    def information(views: Views, factor: float | np.ndarray) -> np.ndarray:
        blocks = np.log1p(views.energy * factor / _VISUAL_NOISE) + np.log1p(
            views.middle * factor / _VISUAL_NOISE
        )
        return (blocks + _LEAST_INFORMATION).reshape(-1, BLOCKS_IN_VIEW).sum(axis=1)

    now, then = information(present, gain * ~hidden), information(look, 1.0)
    visible = 1 - hidden.reshape(-1, BLOCKS_IN_VIEW).mean(axis=1)
    qualities = visible * np.minimum(now, then) / np.maximum(now, then)
    scores = [
        ViewScore(q, (q,), content) for q, content in zip(qualities.tolist(), look.content, strict=True)
    ]
    energy, usual = (
        each.reshape(-1, BLOCKS_IN_VIEW) for each in (present.energy * gain * ~hidden, look.energy)
    )
    return scores, np.array([dominance(*pair) for pair in zip(usual, energy, strict=True)])
