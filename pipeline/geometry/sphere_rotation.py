"""The rotation between two equirectangular pictures."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from rigwatch.pipeline.geometry import sphere
from rigwatch.pipeline.geometry.features import Features, describe, match
from rigwatch.pipeline.geometry.stereo_matching import Trackable, follow

_CORNERS = 260
_MIN_MATCHES = 15
_TRACKED_TOLERANCE = math.radians(0.4)
_PARALLAX_TOLERANCE = math.radians(5.0)
_WORTH_WARPING = 1.5
_DRAWS = np.random.default_rng(0).random((2, 96))


@dataclass(frozen=True, slots=True)
class Turn:
    """A rotation that takes directions in one picture to those in another."""

    matrix: np.ndarray
    source: np.ndarray
    target: np.ndarray
    inliers: np.ndarray
    """Which of the (n, 3) matched directions the rotation alone accounts for."""

    @property
    def support(self) -> int:
        return int(np.count_nonzero(self.inliers))


def fit_rotation(
    source: np.ndarray, target: np.ndarray, expected: np.ndarray, tolerance: float
) -> Turn | None:
    """Fit (n, 3) directions by RANSAC. At a close tolerance `expected` wins unless it does far worse."""
    if len(source) < _MIN_MATCHES:
        return None
    first, second = (_DRAWS * len(source)).astype(np.intp)
    drawn = _triads(target[first], target[second]) @ _triads(source[first], source[second]).swapaxes(1, 2)
    candidates = np.concatenate([expected[None], drawn])
    # The squared miss of unit vectors is 2 - 2 t·Rs.
    closeness = candidates.reshape(-1, 9) @ (target[:, :, None] * source[:, None, :]).reshape(-1, 9).T
    agreeing = closeness > math.cos(tolerance)
    votes = agreeing.sum(axis=1).astype(float)
    votes[0] *= 2.5 if votes[0] >= _MIN_MATCHES and tolerance < _PARALLAX_TOLERANCE else 1
    inliers = agreeing[votes.argmax()]
    for _ in range(2):
        matrix = _nearest_rotation(target[inliers].T @ source[inliers])
        inliers = np.linalg.norm(source @ matrix.T - target, axis=1) < tolerance
    return Turn(matrix, source, target, inliers) if np.count_nonzero(inliers) >= _MIN_MATCHES else None


def without_parallax(turn: Turn) -> np.ndarray:
    """The rotation of a camera that also moved, from the epipolar constraint.

    The ground streams backwards under a carried camera and the sky does not, which looks like a steady pitch.
    """
    matrix, weights = turn.matrix, np.ones(len(turn.source))
    for _ in range(8):
        turned = turn.source @ matrix.T
        normals = np.cross(turned, turn.target)
        capped = normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True) / 0.02, 1)
        axes = np.linalg.eigh((capped.T * weights) @ capped)[1]
        misses = normals @ axes[:, 0]
        weights = 1 / (1 + np.square(misses / (_TRACKED_TOLERANCE / 4)))
        slopes = np.hstack([np.cross(turned, np.cross(turn.target, axes[:, 0])), normals @ axes[:, 1:]])
        damping = np.diag([1e-2, 1e-2, 1e-2, 1e-6, 1e-6])
        step = np.linalg.solve((slopes.T * weights) @ slopes + damping, -slopes.T @ (weights * misses))
        matrix = cv2.Rodrigues(step[:3])[0] @ matrix
    return matrix


class Keyframe:
    """A picture of the working size, in which later ones are located."""

    def __init__(self, gray: np.ndarray, mask: np.ndarray) -> None:
        self.gray = gray
        self._mask = mask
        self._picture = Trackable(gray)
        self.corners = self._picture.corners(_CORNERS, mask)

    @cached_property
    def _features(self) -> Features:
        return describe(self.gray, 800, self._mask)

    def track(self, gray: np.ndarray, expected: np.ndarray) -> Turn | None:
        """The turn to a picture, which must be within some 15° of the one expected."""
        turn = self._track_once(gray, expected)
        if turn is not None and sphere.turn_degrees(turn.matrix @ expected.T) > 2 * _WORTH_WARPING:
            return self._track_once(gray, turn.matrix)
        return turn

    def search(self, gray: np.ndarray) -> Turn | None:
        """The turn to a picture, however large."""
        pairs = match(self._features, describe(gray, 800, self._mask))
        source, target = (self._directions(points) for points in pairs)
        rough = fit_rotation(source, target, np.eye(3), _PARALLAX_TOLERANCE)
        return None if rough is None else self.track(gray, rough.matrix)

    def _track_once(self, gray: np.ndarray, expected: np.ndarray) -> Turn | None:
        undone = np.eye(3)
        if sphere.turn_degrees(expected) > _WORTH_WARPING:
            undone = expected
            gray = sphere.sample(gray, sphere.turned_map(sphere.working_directions(), undone.T, gray.shape))
        source, target = follow(self._picture, Trackable(gray), self.corners, self.corners)
        directions = self._directions(source), self._directions(target) @ undone.T
        if (turn := fit_rotation(*directions, expected, _TRACKED_TOLERANCE)) is not None:
            return turn
        # Carried through a small room, a camera sees nothing far enough away to fit a rotation closely.
        turn = fit_rotation(*directions, expected, _PARALLAX_TOLERANCE)
        return turn and replace(turn, inliers=np.zeros_like(turn.inliers))

    def _directions(self, points: np.ndarray) -> np.ndarray:
        return sphere.to_directions(points.astype(np.float64), self.gray.shape)


def _triads(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """For each pair of directions, the orthonormal frame that they span. Zeros if they coincide."""
    axes = [first + second, first - second, np.cross(first, second)]
    return np.stack([axis / (np.linalg.norm(axis, axis=1, keepdims=True) + 1e-12) for axis in axes], axis=2)


def _nearest_rotation(matrix: np.ndarray) -> np.ndarray:
    """Kabsch's (1976) solution."""
    left, _, right = np.linalg.svd(matrix)
    return left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
