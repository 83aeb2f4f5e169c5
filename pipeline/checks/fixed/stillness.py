"""Whether a picture is so like the last one that was examined that it need not be."""

import math

import cv2
import numpy as np

from rigwatch.pipeline.checks.fixed.background import Picture
from rigwatch.pipeline.core.ranks import median, quantile

_SIZE = (128, 96)
_CHANGED_CONTRAST = 0.2
"""A pixel has changed if it differs by this share of the picture's deviation."""
_CHANGED_SHARE = 0.01  # Of the pixels. A clock changes fewer.
_CHANGED_DETAIL = 0.08  # Of the fine detail, so that a slight blur is not passed over.
_LONGEST_SECONDS = 3.0
_MOST_SKIPPED = 7
"""A picture is examined at least that often, or after this many where frames are far apart."""

_BLOCKS = (32, 24)  # Columns and rows, of about the size of a car.
_BLOCK_CONTRAST, _BLOCK_NOISE = 0.5, 2.0
"""A block has changed if it differs by this share of its own edges, and by these grey levels more."""
_TRAFFIC_SHARE = 0.17
"""Of the blocks. It is less than any cover that counts."""
_EDGY_RANK = 0.75  # The blocks above this rank show a move or a blur best.
_EDGE_CHANGE = 0.08
"""Of the edges' strength. A shift by half the limit of `shaky` gives 0.12 or more, and so does `blurred`."""
_LONGEST_IN_TRAFFIC = 15.0  # Seconds. It bounds how late a fault can be that passes for traffic.
_SETTLING_SECONDS = 3.0
"""What came with a larger change is followed for this long, as it may be a cover that has yet to stay."""


class Stillness:
    def __init__(self) -> None:
        self._examined: tuple[Picture, np.ndarray, float] | None = None
        self._skipped = 0
        self._changed_at = -math.inf

    def is_unchanged(self, picture: Picture) -> bool:
        """But for a little traffic. If it is not, it becomes the one to compare with."""
        double = cv2.resize(picture.gray, (2 * _SIZE[0], 2 * _SIZE[1]))
        thumbnail = cv2.resize(double, _SIZE, interpolation=cv2.INTER_AREA)
        detail = cv2.norm(cv2.Laplacian(thumbnail, cv2.CV_16S))
        if self._can_skip(picture, thumbnail, detail):
            self._skipped += 1
            return True
        self._examined, self._skipped = (picture, thumbnail, detail), 0
        return False

    def _can_skip(self, picture: Picture, thumbnail: np.ndarray, detail: float) -> bool:
        if self._examined:
            last, earlier, earlier_detail = self._examined
            age = picture.time - last.time
            overdue = age > _LONGEST_SECONDS and self._skipped >= _MOST_SKIPPED
            if picture.grey == last.grey and abs(detail - earlier_detail) <= _CHANGED_DETAIL * earlier_detail:
                difference = cv2.absdiff(thumbnail, earlier)
                if _is_still(earlier, difference):
                    return not overdue
                if _is_traffic(earlier, difference, float(picture.mask.mean())):
                    settled = picture.time - self._changed_at > _SETTLING_SECONDS
                    return settled and not overdue and age <= _LONGEST_IN_TRAFFIC
        self._changed_at = picture.time
        return False


def _is_still(earlier: np.ndarray, difference: np.ndarray) -> bool:
    step = _CHANGED_CONTRAST * float(cv2.meanStdDev(earlier)[1][0, 0])
    return bool(np.count_nonzero(difference > step) <= _CHANGED_SHARE * difference.size)


def _is_traffic(earlier: np.ndarray, difference: np.ndarray, watched_share: float) -> bool:
    """Traffic changes a few places a lot. A move, a blur or a veil changes most edges a little."""
    gradient = cv2.morphologyEx(earlier, cv2.MORPH_GRADIENT, np.ones((2, 2), np.uint8))
    edges, changes = (
        cv2.resize(each.astype(np.float32), _BLOCKS, interpolation=cv2.INTER_AREA)
        for each in (gradient, difference)
    )
    if np.mean(changes > _BLOCK_CONTRAST * edges + _BLOCK_NOISE) > _TRAFFIC_SHARE * watched_share:
        return False
    edgy = edges >= quantile(edges, _EDGY_RANK)
    return median(changes[edgy] / (edges[edgy] + 1)) < _EDGE_CHANGE
