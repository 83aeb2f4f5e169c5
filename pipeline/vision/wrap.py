"""Finding a picture that is wrapped round: what leaves at one edge comes back in at the opposite one."""

import math

import cv2
import numpy as np

from rigwatch.pipeline.geometry.features import describe, match

SMALLEST_WRAP = np.array([0.2, 0.08])
"""Of the width and of the height. Less may be disparity."""
_FEATURES = 500  # For a search over the whole picture.
_MIN_MATCHES = 10  # Fewer agree on some move by chance.
_MATCHES_PER_AGREEING = 3
"""At least one match in this many has to show the same move."""
_LEEWAY = 0.04
"""Of the side: how far misalignment and parallax move a match."""
_BLACK = 20  # Grey levels of a border, which is left out.
_LEAST_LIT = 0.25  # Of a row. A shorter piece proves nothing.
_PLAIN = 0.5  # The strength of a cut, or of ends that meet, that a scene does not give.
_SHARP = 3.0  # How many times the steps around it a cut is.
_NOISE = 2.0  # Grey levels that are added to those.


def find_wrap(left: np.ndarray, right: np.ndarray, axes: tuple[int, ...]) -> tuple[int, int, float] | None:
    """Which of the two, the axis (0 for x) and the share of the side. One that only moved has no cut."""
    source, target = match(describe(left, _FEATURES), describe(right, _FEATURES))
    moves = (target - source) / left.shape[::-1] % 1
    for axis in axes:
        apart = np.abs((moves[:, axis, None] - moves[:, axis] + 0.5) % 1 - 0.5)
        support = np.count_nonzero(apart < _LEEWAY, axis=1)
        if support.max(initial=0) < max(_MIN_MATCHES, len(moves) / _MATCHES_PER_AGREEING):
            continue
        near = moves[apart[support.argmax()] < _LEEWAY, axis]
        move = float(near[0] + np.median((near - near[0] + 0.5) % 1 - 0.5)) % 1
        if (share := min(move, 1 - move)) >= SMALLEST_WRAP[axis]:
            lines = (left, right) if axis else (left.T, right.T)
            signs = [
                max(_cut(each, at), _ends_meet(each))
                for each, at in zip(lines, (1 - move, move), strict=True)
            ]
            if max(signs) >= _PLAIN:
                return int(signs[1] > signs[0]), axis, share
    return None


def _cut(gray: np.ndarray, place: float) -> float:
    """Along how much of one row the picture breaks off, near this share of its height."""
    middle, reach = round(place * len(gray)), round(_LEEWAY * len(gray)) + 4
    rows = gray.take(np.arange(middle - reach, middle + reach), axis=0, mode="clip").astype(np.float32)
    steps = np.abs(rows[2:] - rows[:-2])
    lit = np.minimum(rows[2:], rows[:-2])[3:-3] > _BLACK
    around = (steps[:-6] + steps[6:]) / 2
    sharp = steps[3:-3] > _SHARP * (around + _NOISE)
    shares = (sharp & lit).sum(axis=1) / np.maximum(lit.sum(axis=1), _LEAST_LIT * gray.shape[1])
    return float(shares.max())


def _ends_meet(gray: np.ndarray) -> float:
    """How well the detail of the last row goes on in the first. A black border has none."""
    ends = gray[[0, -1]].astype(np.float32)
    lit = cv2.erode((ends.min(axis=0) > _BLACK).view(np.uint8), np.ones((15, 1), np.uint8)).ravel()
    if lit.mean() < _LEAST_LIT:
        return 0.0
    first, last = (cv2.blur(ends, (3, 1)) - cv2.blur(ends, (15, 1)))[:, lit > 0]
    return float(first @ last / math.sqrt((first @ first + len(first)) * (last @ last + len(last))))
