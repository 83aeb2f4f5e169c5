"""The knock itself, which tells the camera that moved when the whole rig is moving too."""

import math
from collections.abc import Sequence
from itertools import pairwise

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rigwatch.pipeline.kinds.rig.offset import Offset

_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 15, 1e-4)
_MAX_STEP = 2.0
"""A step this many times the offset is something else, such as a cut."""
_FEWEST_PICTURES = 4  # With fewer, there is no steady motion to compare with.
_MOSTLY_TURN_SHARE = 0.7
"""An offset with more of its level in the turn is looked for as a turn, not a shift."""


def jolt_share(pictures: Sequence[np.ndarray], offset: Offset, sign: int) -> float:
    """How much of `sign` times the offset the pictures took in one step, beyond their steady motion."""
    if len(pictures) < _FEWEST_PICTURES:
        return 0.0
    steps = np.array([_step(before, after) for before, after in pairwise(pictures)])
    steady = np.median(sliding_window_view(np.pad(steps, ((2, 2), (0, 0)), "reflect"), 5, axis=0), axis=2)
    expected = np.array(
        [0, 0, offset.degrees] if abs(offset.turn) > _MOSTLY_TURN_SHARE * offset.level else [*offset.shift, 0]
    )
    shares = sign * (steps - steady) @ expected / max(expected @ expected, 1e-9)
    return float(shares[shares < _MAX_STEP].max(initial=0))


def _step(before: np.ndarray, after: np.ndarray) -> tuple[float, float, float]:
    """The shift of the centre in fractions of the width, and the counter-clockwise turn in degrees."""
    matrix = np.eye(2, 3, dtype=np.float32)
    try:
        cv2.findTransformECC(
            before, after, matrix, cv2.MOTION_EUCLIDEAN, _STOP, np.ones(before.shape, np.uint8), 3
        )
    except cv2.error:  # OpenCV's way of saying that the pictures have nothing in common.
        return 0.0, 0.0, 0.0
    centre = (np.array(before.shape[::-1]) - 1) / 2
    x, y = (matrix @ [*centre, 1] - centre) / before.shape[1]
    return x, y, math.degrees(math.atan2(matrix[0, 1], matrix[0, 0]))
