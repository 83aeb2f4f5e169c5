"""The learned background of a 360° camera, turned to lie over the present picture."""

from __future__ import annotations

import math

import cv2
import numpy as np

from rigwatch.pipeline.core.observation import State
from rigwatch.pipeline.geometry import sphere
from rigwatch.pipeline.vision.viewports import Views

_SAME_TURN = 0.15  # Degrees. It is under a pixel, so nothing need be resampled.
_SECONDS_TO_CONFIRM = 4.0  # A carried camera leaves its background sooner.
_SECONDS_TO_AVERAGE = 8.0  # In which a crowd moves on.
_EDGES_LAST = 120.0  # Seconds in which the edges of earlier backgrounds fade.


class TurnedBackground:
    def __init__(self, gray: np.ndarray, turn: np.ndarray) -> None:
        self.turn = turn
        self.straight = sphere.turn_degrees(turn) < _SAME_TURN
        self.views = Views(gray, None if self.straight else turn)

    def carry(self, picture: np.ndarray, back: bool = False) -> np.ndarray:
        """Turn another picture as the background was turned, or the other way."""
        if self.straight:
            return picture
        turn = self.turn.T if back else self.turn
        return sphere.sample(picture, sphere.turned_map(sphere.working_directions(), turn, picture.shape))


class Background:
    """One healthy picture, with the camera's orientation when it was taken."""

    def __init__(
        self, gray: np.ndarray, edges: np.ndarray, orientation: np.ndarray, held: float = 0.0
    ) -> None:
        self.gray = gray
        self.edges = edges
        """The mean of `horizontal_edges` over its first seconds, in which crowds and screens cancel out."""
        self._averaged = 1
        self.orientation = orientation
        self.age = 0.0
        self.held = held
        """For how long later pictures have matched it all round."""
        self._turned: TurnedBackground | None = None

    @property
    def confirmed(self) -> bool:
        """Whether it shows a camera that stays in one place, and not something that was passing."""
        return self.held >= _SECONDS_TO_CONFIRM

    def grow_older(self, edges: np.ndarray, seconds: float, matching: bool) -> None:
        """Take the edges of a healthy picture, to which the background was last turned."""
        self.age += seconds
        self.held += seconds * matching
        if self.age < _SECONDS_TO_AVERAGE and matching and self._turned is not None:
            self._averaged += 1
            share = 1 / self._averaged
            self.edges = cv2.addWeighted(
                self.edges, 1 - share, self._turned.carry(edges, back=True), share, 0
            )

    def renewed(self, gray: np.ndarray, edges: np.ndarray, orientation: np.ndarray) -> Background:
        """A newer background of the same place, which starts from these averaged edges."""
        inherited = self.turned_to(orientation).carry(self.edges)
        kept = math.exp(-self.age / _EDGES_LAST)
        background = Background(
            gray, cv2.addWeighted(inherited, kept, edges, 1 - kept, 0), orientation, self.held
        )
        background._averaged = 4
        return background

    def turned_to(self, orientation: np.ndarray) -> TurnedBackground:
        turn = orientation @ self.orientation.T
        if self._turned is None or sphere.turn_degrees(turn @ self._turned.turn.T) >= _SAME_TURN:
            self._turned = TurnedBackground(self.gray, turn)
        return self._turned

    def dump(self) -> State:
        edges = self.edges.astype(np.float16)
        return {"gray": self.gray, "edges": edges, "orientation": self.orientation, "held": self.held}

    @classmethod
    def restored(cls, state: State) -> Background:
        gray, edges = (np.reshape(state[name], sphere.WORKING_SIZE[::-1]) for name in ("gray", "edges"))
        background = cls(
            gray, edges.astype(np.float32), np.reshape(state["orientation"], (3, 3)), float(state["held"])
        )
        background.age = _SECONDS_TO_AVERAGE
        return background
