"""One score for two eyes, as binocular rivalry weighs them."""

import math
from collections.abc import Sequence
from typing import ClassVar

import cv2
import numpy as np

from rigwatch.pipeline.checks.usual import Usual
from rigwatch.pipeline.core.stored import Stored
from rigwatch.pipeline.metrics.viewport_model import fuse

_FOLLOW_SECONDS = 600.0  # Slowly, so that a soft eye does not become the usual.


def with_worse_eye(fused: float, eyes: Sequence[float]) -> float:
    """Rivalry gives a blank eye no weight at all, so the worse eye gets half the say."""
    return math.sqrt(max(fused * min(*eyes, fused), 0.0))


def detail(gray: np.ndarray) -> tuple[float, float]:
    """The energy of a picture's fine detail, and its amplitude over that of coarser detail."""
    soft = cv2.GaussianBlur(gray, (5, 5), 1)
    fine = cv2.norm(gray, soft, cv2.NORM_L2SQR) / gray.size
    coarse = cv2.norm(soft, cv2.blur(soft, (9, 9)), cv2.NORM_L2SQR) / gray.size
    return fine, math.sqrt((fine + 0.1) / (coarse + 0.1))


class Rivalry(Stored):
    """Without a reference, an eye's dominance is its energy against the other's, over what is usual."""

    stored: ClassVar = {"usual": "_usual"}

    def __init__(self, learning_seconds: float) -> None:
        self._usual = Usual(learning_seconds, _FOLLOW_SECONDS)

    def quality(self, scores: Sequence[float], energies: Sequence[float], healthy_seconds: float) -> float:
        lead = math.log((energies[1] + 1) / (energies[0] + 1))
        if healthy_seconds:
            self._usual.learn(lead, healthy_seconds)
        usual = lead if self._usual.value is None else self._usual.value
        return with_worse_eye(fuse(scores, (1.0, math.exp(lead - usual))), scores)
