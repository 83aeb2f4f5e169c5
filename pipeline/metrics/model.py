"""A fitted model: support-vector regression from a metric's features to an opinion score."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rigwatch.pipeline.core.errors import InputError

VERSION = 1
SIQE, STEREO360, BLEND = "siqe", "stereo360", "blend"
"""The kinds of model. A blend's features are the values of the metrics that it names."""

VIEWPORTS = 20
_FEATURE_COUNTS = {SIQE: (36,), STEREO360: (VIEWPORTS, 2 * VIEWPORTS)}
_TRUSTED_RANGE = 1.5


@dataclass(frozen=True, eq=False)
class Model:
    """Epsilon-SVR with a radial kernel, on features scaled to -1..1 by their range in training."""

    kind: str
    gamma: float
    rho: float
    feature_low: np.ndarray
    feature_high: np.ndarray
    coefficients: np.ndarray
    support_vectors: np.ndarray
    metrics: tuple[str, ...] = ()
    """The metrics of a blend, in the order of its features."""
    training: Mapping[str, Any] = field(default_factory=dict)
    """How it was fitted and how well it did, for people to read."""

    @classmethod
    def from_json(cls, document: Any, kind: str | None = None) -> Model:
        """Check a parsed model file, and that it is of this `kind` if one is given."""
        if not isinstance(document, Mapping):
            raise InputError("the model is not a JSON object")
        if (version := document.get("schema", VERSION)) != VERSION:
            raise InputError(f"the model has schema {str(version)[:20]}, and this rigwatch reads {VERSION}")
        if str(document.get("kernel", "rbf")).lower() != "rbf":
            raise InputError("the model's kernel must be rbf")
        found = _kind_of(document)
        if kind is not None and found != kind:
            raise InputError(f"the model is of the wrong kind: it is for {found}, not {kind}")
        model = cls(
            kind=found,
            gamma=float(_numbers(document, "gamma", 0)),
            rho=float(_numbers(document, "rho", 0)),
            feature_low=_numbers(document, "feature_low", 1),
            feature_high=_numbers(document, "feature_high", 1),
            coefficients=_numbers(document, "coefficients", 1),
            support_vectors=_numbers(document, "support_vectors", 2),
            metrics=_blended_metrics(document) if found == BLEND else (),
        )
        model._check_shapes()
        return model

    def to_json(self) -> dict[str, Any]:
        return {
            "schema": VERSION,
            "kind": self.kind,
            **({"metrics": list(self.metrics)} if self.metrics else {}),
            "training": dict(self.training),
            "kernel": "rbf",
            "gamma": self.gamma,
            "rho": self.rho,
            "feature_low": self.feature_low.tolist(),
            "feature_high": self.feature_high.tolist(),
            "coefficients": self.coefficients.tolist(),
            "support_vectors": self.support_vectors.tolist(),
        }

    @property
    def feature_count(self) -> int:
        return len(self.feature_low)

    def predict(self, features: np.ndarray) -> float:
        """The opinion score, on the scale of the ratings that the model was fitted to."""
        return float(self.predict_rows(np.reshape(features, (1, -1)))[0])

    def predict_rows(self, features: np.ndarray) -> np.ndarray:
        x, vectors = self._scaled(features), self.support_vectors
        distances = np.square(x).sum(axis=1)[:, None] + np.square(vectors).sum(axis=1) - 2 * x @ vectors.T
        return np.exp(-self.gamma * np.maximum(distances, 0)) @ self.coefficients - self.rho

    def in_range(self, features: np.ndarray) -> bool:
        """False far from the training data, where the score tends to a constant whatever the quality."""
        return bool(np.abs(self._scaled(features)).max() <= _TRUSTED_RANGE)

    def _scaled(self, features: np.ndarray) -> np.ndarray:
        if (count := np.shape(features)[-1]) != self.feature_count:
            raise InputError(f"the model takes {self.feature_count} features, not {count}")
        return scale_features(np.asarray(features, float), self.feature_low, self.feature_high)

    def _check_shapes(self) -> None:
        counts = _FEATURE_COUNTS.get(self.kind, (len(self.metrics),))
        if self.feature_count not in counts:
            wanted = " or ".join(map(str, counts))
            raise InputError(f"a {self.kind} model has {wanted} features, and this has {self.feature_count}")
        vectors = len(self.coefficients), self.feature_count
        if len(self.feature_high) != self.feature_count or self.support_vectors.shape != vectors:
            raise InputError("the model's ranges, coefficients and support vectors differ in length")
        if self.gamma <= 0:
            raise InputError("the model's gamma must be positive")


def scale_features(features: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Map `low` to -1 and `high` to 1. A feature that never varied maps to 0."""
    return (2 * features - high - low) / np.where(high > low, high - low, math.inf)


def _kind_of(document: Mapping[str, Any]) -> str:
    kind = str(document.get("kind", "")).lower()
    if kind not in (SIQE, STEREO360, BLEND):
        raise InputError(f"the model's kind must be {SIQE}, {STEREO360} or {BLEND}, not {kind[:40]!r}")
    return kind


def _blended_metrics(document: Mapping[str, Any]) -> tuple[str, ...]:
    names = document.get("metrics")
    if not (isinstance(names, list) and names and all(isinstance(name, str) for name in names)):
        raise InputError("a blend model must list its metrics")
    return tuple(names)


def _numbers(document: Mapping[str, Any], key: str, dimensions: int) -> np.ndarray:
    if key not in document:
        raise InputError(f"the model has no {key!r}")
    try:
        values = np.array(document[key], float)
    except (TypeError, ValueError, OverflowError):
        values = np.array(math.nan)
    if values.ndim != dimensions or not (np.abs(values) < 1e100).all():
        shape = ("a finite number", "a list of finite numbers", "a table of finite numbers")[dimensions]
        raise InputError(f"the model's {key!r} must be {shape}")
    return values
