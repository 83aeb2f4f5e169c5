"""`clarity`: the log-odds of a flawless picture, less a loss for each trait, which grows with its harm."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from rigwatch.pipeline.core.errors import InputError
from rigwatch.pipeline.metrics.no_reference.traits import Traits

CLARITY = "clarity"
VERSION = 1
_DIM = 0.28
_VEILED = 0.2
_PLAIN_OUTLINES = 20.0
_VISIBLE_NOISE = 2.0
"""Fainter grain costs nothing, or an encoder that wipes it out would raise the score."""
_FULL_QUANTIZATION = 0.2
"""Beyond this it tells the codec, and not the harm: a good JPEG has more than starved H.264."""
_PLAIN_SEAMS = 0.14
_FULL_MEGAPIXELS = 0.2
_LARGEST_NUMBER = 1e6


@dataclass(frozen=True)
class Harm:
    amount: Callable[[float], float]
    """From the trait of the same name. More is worse."""
    least_slope: float = 0.0
    """Set by design, not fitted: rated photographs hold too little of some harms to weigh them."""


def _lack(trait: float) -> float:
    return -math.log(trait)


HARMS = {
    "sharpness": Harm(_lack, 0.8),
    "true_resolution": Harm(_lack, 0.15),
    "outlines": Harm(lambda amplitude: max(math.log(_PLAIN_OUTLINES / amplitude), 0), 0.4),
    "detail": Harm(_lack, 0.05),
    "fine_detail": Harm(_lack),
    "color_detail": Harm(_lack),
    "noise": Harm(lambda sigma: math.log(max(sigma / _VISIBLE_NOISE, 1)), 1.0),
    "quantization": Harm(lambda ratio: min(math.log(ratio), _FULL_QUANTIZATION), 1.0),
    "block_seams": Harm(lambda ratio: max(math.log(ratio) - _PLAIN_SEAMS, 0), 1.4),
    "flat_blocks": Harm(math.log, 1.6),
    "brightness": Harm(lambda tone: max(_DIM - tone, 0) / _DIM),
    "haze": Harm(lambda tone: max(tone - _VEILED, 0)),
    "clipped": Harm(float),
    "megapixels": Harm(lambda size: max(math.log(_FULL_MEGAPIXELS / size), 0), 0.25),
}


def harms_of(traits: Traits) -> dict[str, float]:
    return {name: harm.amount(getattr(traits, name)) for name, harm in HARMS.items()}


@dataclass(frozen=True, eq=False)
class ClarityModel:
    intercept: float
    curves: Mapping[str, tuple[np.ndarray, np.ndarray]]
    """For each harm, rising amounts and the fitted losses there. Beyond them only its least slope counts."""
    training: Mapping[str, Any] = field(default_factory=dict)
    """How it was fitted and how well it did, for people to read."""

    @classmethod
    def from_json(cls, document: Any) -> ClarityModel:
        if not is_clarity_model(document):
            raise InputError("the model is of the wrong kind: it is not one for clarity")
        if (version := document.get("schema", VERSION)) != VERSION:
            raise InputError(f"the model has schema {str(version)[:20]}, and this rigwatch reads {VERSION}")
        try:
            intercept = float(document["intercept"])
            curves = {name: _curve(document["curves"][name]) for name in HARMS}
        except (KeyError, TypeError, ValueError, OverflowError):
            intercept, curves = math.nan, {}
        if not abs(intercept) < _LARGEST_NUMBER:
            raise InputError("a clarity model needs an intercept, and a rising curve for each of its traits")
        return cls(intercept, curves)

    def to_json(self) -> dict[str, Any]:
        curves = {
            name: {"amounts": amounts.round(5).tolist(), "losses": losses.round(5).tolist()}
            for name, (amounts, losses) in self.curves.items()
        }
        head = {"schema": VERSION, "kind": CLARITY, "training": dict(self.training)}
        return {**head, "intercept": round(self.intercept, 5), "curves": curves}

    def log_odds(self, traits: Traits) -> float:
        return self.intercept - sum(
            HARMS[name].least_slope * amount + float(np.interp(amount, *self.curves[name]))
            for name, amount in harms_of(traits).items()
        )

    def score(self, traits: Traits) -> float:
        return (1 + math.tanh(self.log_odds(traits) / 2)) / 2


def is_clarity_model(document: Any) -> bool:
    return isinstance(document, Mapping) and str(document.get("kind", "")).lower() == CLARITY


@cache
def shipped_model() -> ClarityModel:
    """Fitted on the ratings of BIQ2021 (Ahmed and Asif, 2022)."""
    return ClarityModel.from_json(json.loads((files(__package__) / "model.json").read_text("utf-8")))


def _curve(points: Any) -> tuple[np.ndarray, np.ndarray]:
    both = np.array([points["amounts"], points["losses"]], float)
    amounts, losses = both
    if not (
        amounts.ndim == 1
        and amounts.size
        and (abs(both) < _LARGEST_NUMBER).all()
        and (np.diff(both) >= 0).all()
    ):
        raise ValueError
    return amounts, losses
