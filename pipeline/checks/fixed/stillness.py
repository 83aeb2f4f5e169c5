"""Whether a picture is so like the last one that was examined that it need not be."""

import cv2
import numpy as np

from rigwatch.pipeline.checks.fixed.look import Picture

_SIZE = (128, 96)
_CHANGED_CONTRAST = 0.2
"""A pixel has changed if it differs by this share of the picture's deviation."""
_CHANGED_SHARE = 0.01
_CHANGED_DETAIL = 0.08
_LONGEST_SECONDS = 3.0
_MOST_SKIPPED = 7
"""A picture is examined at least that often, or after this many where frames are far apart."""


class Stillness:
    def __init__(self) -> None:
        self._examined: tuple[Picture, np.ndarray, float] | None = None
        self._skipped = 0

    def is_unchanged(self, picture: Picture) -> bool:
        """If it is not, it becomes the one to compare with."""
        double = cv2.resize(picture.gray, (2 * _SIZE[0], 2 * _SIZE[1]))
        thumbnail = cv2.resize(double, _SIZE, interpolation=cv2.INTER_AREA)
        detail = cv2.norm(cv2.Laplacian(thumbnail, cv2.CV_16S))
        if self._examined:
            last, earlier, earlier_detail = self._examined
            overdue = picture.time - last.time > _LONGEST_SECONDS and self._skipped >= _MOST_SKIPPED
            step = _CHANGED_CONTRAST * float(cv2.meanStdDev(earlier)[1][0, 0])
            changed = (
                np.count_nonzero(cv2.absdiff(thumbnail, earlier) > step) > _CHANGED_SHARE * thumbnail.size
            )
            refocused = abs(detail - earlier_detail) > _CHANGED_DETAIL * earlier_detail
            if not (overdue or changed or refocused or picture.grey != last.grey):
                self._skipped += 1
                return True
        self._examined, self._skipped = (picture, thumbnail, detail), 0
        return False
