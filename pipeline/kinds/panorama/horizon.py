"""Which way is up, followed from the rotation of the sphere."""

import math

import numpy as np

from rigwatch.pipeline.core.observation import Evidence, State
from rigwatch.pipeline.core.timing import smoothing_weight
from rigwatch.pipeline.geometry.sphere import UP, WORKING_SIZE
from rigwatch.pipeline.geometry.sphere_rotation import Keyframe, Turn, without_parallax

_TILT_LIMIT = 7.0  # Degrees. A carried camera sways by less.
_MIN_CORNERS = 25  # A barer picture is no keyframe.
_WELL_FOUND = 0.45
_BARELY_FOUND = 0.15
"""Shares of a keyframe's corners."""
_MAX_WAIT = 1.2  # Seconds for which the horizon may be lost before it starts afresh.
_SECONDS_BETWEEN_SEARCHES = 0.3  # They are costly.
_SECONDS_BETWEEN_RETURNS = 5.0  # So is a try at the baseline's keyframe.
_CARRIED_WITHIN = 4.0
"""A camera whose keyframes last no longer than this is being carried."""
_PURE_TURN_SHARE = 0.3
"""If fewer of the corners fit one rotation, the camera has travelled too."""
_NEARLY_LEVEL = 5.0  # Degrees. A smaller tilt of a carried camera is drift,
_SETTLE_WHEN_LEVEL = 15.0  # which is taken back in these seconds,
_SETTLE_WHEN_TILTED = 600.0  # and a larger one in these.


def tilt_measures(up: np.ndarray | None) -> dict[str, float | None]:
    if up is None:
        return dict.fromkeys(("tilt_degrees", "roll_degrees", "pitch_degrees"))
    x, y, z = up.tolist()
    return {
        "tilt_degrees": _tilt(up),
        "roll_degrees": math.degrees(math.atan2(-x, y)),
        "pitch_degrees": math.degrees(math.atan2(-z, math.hypot(x, y))),
    }


def tilt_evidence(up: np.ndarray | None) -> Evidence | None:
    if up is None:
        return None
    lowest = round(math.degrees(math.atan2(up[0], up[2])))
    detail = f"The horizon is tilted by {_tilt(up):.0f}°, and is lowest at longitude {lowest}°."
    return Evidence(_tilt(up) / _TILT_LIMIT, detail)


def _tilt(up: np.ndarray) -> float:
    return math.degrees(math.atan2(math.hypot(up[0], up[2]), up[1]))


class Horizon:
    """Locates each picture in a keyframe, and goes back to the baseline's keyframe whenever that fits.

    A camera at rest therefore never drifts. One that is carried chains keyframes, and their errors are bled
    off by taking its recent attitude for level.
    """

    def __init__(self, learning_seconds: float, mask: np.ndarray) -> None:
        self._learning_seconds = learning_seconds
        self._mask = mask
        self._learned_seconds = 0.0
        self._anchor: tuple[Keyframe, np.ndarray, np.ndarray] | None = None
        """The baseline's keyframe, with the orientation and the vertical that go with it."""
        self._key: Keyframe | None = None
        self._key_orientation = np.eye(3)
        self._key_age = self._lost = self._since_search = self._since_return = 0.0
        self._carried = False
        self._step = np.eye(3)
        self._vertical = UP
        self.orientation = np.eye(3)
        """From directions in the scene to those in the latest picture that was located."""

    def follow(self, gray: np.ndarray, seconds: float, healthy: bool) -> np.ndarray | None:
        """The direction in this picture that was up in the baseline. None if that cannot be told."""
        self._key_age += seconds
        self._since_search += seconds
        self._since_return += seconds
        turn = None if self._key is None else self._locate(self._key, gray)
        if turn is None or self._key is None:
            self._lost += seconds
            if healthy and (self._key is None or self._lost >= _MAX_WAIT):
                self._start_afresh(gray)
            return None
        self._advance(turn)
        self._settle(seconds)
        if (
            healthy
            and not self._return_to_anchor(gray)
            and turn.support < _WELL_FOUND * len(self._key.corners)
        ):
            self._carried = self._key_age < _CARRIED_WITHIN
            self._take_key(gray)
        if self._anchor is None and self._learned_seconds >= self._learning_seconds:
            self._anchor = self._key, self._key_orientation, self._vertical
        return self.orientation @ self._vertical

    def dump(self) -> State:
        if self._anchor is None or self._key is None:
            return {}
        anchor, orientation, vertical = self._anchor
        return {
            "anchor": [anchor.gray, orientation, vertical],
            "key": [self._key.gray, self._key_orientation, self._vertical],
        }

    def restore(self, state: State) -> None:
        if not state:
            return
        self._anchor, key = (
            (
                Keyframe(np.reshape(gray, WORKING_SIZE[::-1]), self._mask),
                np.reshape(turn, (3, 3)),
                np.reshape(up, 3),
            )
            for gray, turn, up in (state["anchor"], state["key"])
        )
        self._key, self._key_orientation, self._vertical = key
        if np.array_equal(self._key.gray, self._anchor[0].gray):
            self._key = self._anchor[0]
        self.orientation, self._learned_seconds = self._key_orientation, self._learning_seconds

    def _locate(self, key: Keyframe, gray: np.ndarray) -> Turn | None:
        turn = key.track(gray, self._step @ self.orientation @ self._key_orientation.T)
        if not _is_found(turn, key, 2 * _BARELY_FOUND) and self._since_search >= _SECONDS_BETWEEN_SEARCHES:
            self._since_search = 0.0
            turn = max(turn, key.search(gray), key=lambda each: 0 if each is None else len(each.source))
        return turn if _is_found(turn, key, _BARELY_FOUND) else None

    def _advance(self, turn: Turn) -> None:
        moving = (self._carried and self._key_age < _CARRIED_WITHIN) or turn.inliers.mean() < _PURE_TURN_SHARE
        orientation = (without_parallax(turn) if moving else turn.matrix) @ self._key_orientation
        self._step, self.orientation, self._lost = orientation @ self.orientation.T, orientation, 0.0

    def _settle(self, seconds: float) -> None:
        present = self.orientation.T @ UP
        if self._learned_seconds < self._learning_seconds:
            self._learned_seconds += seconds
            weight = seconds / max(self._learned_seconds, 1e-6)
        elif self._carried and self._key_age < _CARRIED_WITHIN:
            level = _tilt(self.orientation @ self._vertical) < _NEARLY_LEVEL
            weight = smoothing_weight(seconds, _SETTLE_WHEN_LEVEL if level else _SETTLE_WHEN_TILTED)
        else:
            return
        vertical = self._vertical + (present - self._vertical) * weight
        self._vertical = vertical / max(float(np.linalg.norm(vertical)), 1e-9)

    def _return_to_anchor(self, gray: np.ndarray, now: bool = False) -> bool:
        if self._anchor is None or self._anchor[0] is self._key:
            return False
        if not now and self._since_return < _SECONDS_BETWEEN_RETURNS:
            return False
        self._since_return = 0.0
        anchor, orientation, vertical = self._anchor
        turn = anchor.search(gray)
        if turn is None or turn.support < _WELL_FOUND * len(anchor.corners):
            return False
        self._key, self._key_orientation, self._vertical = anchor, orientation, vertical
        self.orientation, self._step, self._carried = turn.matrix @ orientation, np.eye(3), False
        return True

    def _start_afresh(self, gray: np.ndarray) -> None:
        """After a cut nothing says how the camera stands, so it is taken to be level."""
        if not self._return_to_anchor(gray, now=True) and self._take_key(gray):
            self._vertical, self._step = self.orientation.T @ UP, np.eye(3)

    def _take_key(self, gray: np.ndarray) -> bool:
        key = Keyframe(gray.copy(), self._mask)
        if len(key.corners) < _MIN_CORNERS:
            return False
        self._key, self._key_orientation, self._key_age, self._lost = key, self.orientation, 0.0, 0.0
        return True


def _is_found(turn: Turn | None, key: Keyframe, share: float) -> bool:
    return turn is not None and len(turn.source) >= share * len(key.corners)
