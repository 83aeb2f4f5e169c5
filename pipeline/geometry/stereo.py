"""How the right eye lies against the left, from the vertical part of their disparity.

Depth moves a point sideways only, so a homography would take a near object for misalignment. The linear
model of what is left follows Zilly, Müller, Eisert and Kauff, "Joint estimation of epipolar geometry and
rectification parameters using point correspondences for stereoscopic TV sequences" (2010).
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rigwatch.pipeline.geometry.sphere import WORKING_SIZE, middle_latitudes
from rigwatch.pipeline.sample.frame import WORKING_SIDE, Frame

MIN_MATCHES = 20

_ROUNDS = 10
_FINEST_SCALE = 0.15
"""Pixels. Residuals are never weighed more finely than tracking can measure."""
_ON_THE_MODEL = 1.0
_TUKEY = 4.0
CLOSE, _SAY_OF_CLOSE = 0.05, 0.05
"""Points with this share of the width more disparity than the far ones count little: the two lenses see
them at other places, and bend them differently."""


@dataclass(frozen=True, slots=True)
class Alignment:
    """The fitted model. `values` and their standard `errors` are in the order of the surface's `names`."""

    values: np.ndarray
    errors: np.ndarray
    coefficients: np.ndarray
    inliers: np.ndarray
    """Which of the matches lie on the model."""


class Surface(ABC):
    """What the eyes are projected on. It says how each misalignment moves a point up or down."""

    names: ClassVar[tuple[str, ...]]
    """The measures. `zoom` is held as its excess over 1."""
    limits: ClassVar[np.ndarray]
    """The change in each at which the eyes are misaligned."""
    _stiffness: ClassVar[tuple[float, ...]]
    """How firmly each term is held at 0, in matches. It settles the terms that a scene leaves open."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = shape

    @staticmethod
    def working_size(frame: Frame) -> tuple[int, int]:
        """The width and height at which the eyes are compared."""
        return frame.size_within(WORKING_SIDE)

    def trackable(self) -> np.ndarray:
        """The pixels at which points are worth tracking."""
        return np.ones(self.shape, bool)

    def fit(self, left: np.ndarray, right: np.ndarray) -> Alignment | None:
        """Fit (n, 2) matching points robustly. None if too few agree."""
        if len(left) < MIN_MATCHES:
            return None
        terms, rise = self._terms(left, right), (right[:, 1] - left[:, 1]).astype(np.float64)
        disparity = right[:, 0] - left[:, 0]
        say = np.where(np.percentile(disparity, 75) - disparity > CLOSE * self.shape[1], _SAY_OF_CLOSE, 1.0)
        residual = rise - np.median(rise[say == 1])
        for step in range(_ROUNDS):
            scale = max(1.48 * float(np.median(np.abs(residual[say == 1]))), _FINEST_SCALE)
            ratio = np.square(residual / scale)
            # Cauchy's weights find the bulk from afar, and Tukey's then shut out the rest.
            weights = 1 / (1 + ratio) if step < _ROUNDS - 3 else np.maximum(1 - ratio / _TUKEY**2, 0) ** 2
            weights *= say
            inverse = np.linalg.inv((terms.T * weights) @ terms + np.diag(self._stiffness) + 1e-6 * np.eye(6))
            coefficients = inverse @ (terms.T @ (weights * rise))
            residual = rise - terms @ coefficients
        inliers = np.abs(residual) < _ON_THE_MODEL
        if np.count_nonzero(inliers) < MIN_MATCHES:
            return None
        readout = self._readout()
        errors = scale * np.sqrt(np.einsum("ij,jk,ik->i", readout, inverse, readout))
        return Alignment(self._exact(readout @ coefficients), errors, coefficients, inliers)

    def predict(self, alignment: Alignment, left: np.ndarray, disparity: float) -> np.ndarray:
        """Where points of the left eye lie in the right, if they have this horizontal disparity."""
        right = left + np.array([disparity, 0], np.float32)
        right[:, 1] += self._terms(left, right) @ alignment.coefficients
        return right

    def measures(self, values: np.ndarray) -> dict[str, float]:
        return {name: float(value) + (name == "zoom") for name, value in zip(self.names, values, strict=True)}

    def _centred(self, left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The right eye's x and the left eye's y, from -1 to 1. In these a roll and a zoom are linear."""
        height, width = self.shape
        return (2 * right[:, 0] + 1.0) / width - 1, (2 * left[:, 1] + 1.0) / height - 1

    def _exact(self, values: np.ndarray) -> np.ndarray:
        return values

    @abstractmethod
    def _terms(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The model's six terms at each match."""

    @abstractmethod
    def _readout(self) -> np.ndarray:
        """The matrix from coefficients to measures."""


class Plane(Surface):
    names = ("vertical_disparity", "roll_degrees", "zoom", "keystone")
    limits = np.array([0.0068, 0.68, 0.0136, 0.05])
    _stiffness = (0, 0, 0, 0.02, 0.1, 0.002)

    def _terms(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        x, y = self._centred(left, right)
        # The last term is for one camera that sits higher than the other, where near points rise more.
        depth = right[:, 0] - left[:, 0]
        depth = (depth - np.median(depth)) * (20 / self.shape[1])
        return np.stack([np.ones_like(x), x, y, x * y, y * y, depth], axis=1, dtype=np.float64)

    def _readout(self) -> np.ndarray:
        height, width = self.shape
        return np.diag([1 / height, -math.degrees(2 / width), 2 / height, 4 / height, 0, 0])[:4]

    def _exact(self, values: np.ndarray) -> np.ndarray:
        roll = math.atan(math.radians(values[1]))
        cosine = math.cos(roll)
        return np.array([values[0] * cosine, math.degrees(roll), (1 + values[2]) * cosine - 1, values[3]])


class Sphere(Surface):
    """Equirectangular eyes. One may be turned as a sphere, or moved as a flat picture after stitching."""

    names = ("vertical_disparity", "roll_degrees", "zoom", "pitch_degrees")
    limits = np.array([0.0068, 0.68, 0.0136, 0.68])
    _stiffness = (0, 0, 0, 0, 0.2, 0.2)

    @staticmethod
    def working_size(frame: Frame) -> tuple[int, int]:
        return WORKING_SIZE

    def trackable(self) -> np.ndarray:
        return middle_latitudes(self.shape)

    def _terms(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        x, y = self._centred(left, right)
        sine, cosine = np.sin(math.pi * x), np.cos(math.pi * x)
        return np.stack([np.ones_like(x), sine, y, cosine, x, y * cosine], axis=1, dtype=np.float64)

    def _readout(self) -> np.ndarray:
        height, width = self.shape
        readout = np.diag([1 / height, -180 / height, 2 / height, -180 / height, 0, 0])[:4]
        readout[1, 4] = -math.degrees(2 / width)
        return readout
