"""`corrupt` for an eye whose picture is wrapped round."""

import math

import numpy as np

from rigwatch.pipeline.catalog.kinds import EYES
from rigwatch.pipeline.core.observation import CERTAIN, HEALTHY, Evidence
from rigwatch.pipeline.vision.wrap import find_wrap

_RECURS_WITHIN = 60.0  # Seconds, as for any fault that returns.


class Wraps:
    """Gives evidence of `corrupt`. A second wrap soon after the first, in either eye, needs no hold."""

    def __init__(self, sideways: bool) -> None:
        """A 360° picture that is wrapped `sideways` has only turned, so that is not looked for there."""
        self._axes = (1, 0) if sideways else (1,)
        self._began = self._seen = -math.inf

    def judge(self, time: float, left: np.ndarray, right: np.ndarray) -> dict[str, Evidence]:
        """Take the grey pictures of eyes that do not match as they lie."""
        evidence = dict.fromkeys(EYES, HEALTHY)
        if (wrap := find_wrap(left, right, self._axes)) is None:
            return evidence
        if time - self._seen > _RECURS_WITHIN:
            self._began = time
        self._seen = time
        index, axis, share = wrap
        detail = f"The picture is wrapped round by {share:.0%} of its {('width', 'height')[axis]}."
        return evidence | {EYES[index]: Evidence(CERTAIN, detail, since=self._began)}
