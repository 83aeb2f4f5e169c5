"""Where the camera is pointing: finding a background in the present picture."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from rigwatch.pipeline.checks.fixed.background import Background, Picture
from rigwatch.pipeline.checks.fixed.comparison import Comparison
from rigwatch.pipeline.geometry.aligner import Alignment
from rigwatch.pipeline.geometry.homography import displacement
from rigwatch.pipeline.metrics.arrays import cosine
from rigwatch.pipeline.vision.cells import Cells

RECOGNISED = 0.15
"""The share of the background that has to show for a picture to be of the same view."""
_WELL_RECOGNISED = 0.45  # With this share, no other guess is tried.
_SEARCH_PAUSE = 2.0  # Seconds after a search in vain, as it is costly.
_SAME_LAYOUT = 0.75  # The correlation of coarse tones that another view does not reach.
_SAME_PLACE_PIXELS = 1.5  # A fit this near to the last needs no further proof.
_BETTER_THAN_UNMOVED = 1.25  # How many times as much a weak fit has to explain.
_COLORFUL = 0.02
_COLORFUL_SHARE = 0.25
"""A camera is still in night mode while fewer of its known cells have that much chroma to their luma."""


@dataclass(frozen=True, slots=True)
class Match:
    alignment: Alignment | None
    matrix: np.ndarray
    """That of the alignment, or without one, where the camera last was."""
    cells: Cells
    comparison: Comparison

    @property
    def merit(self) -> float:
        return self.comparison.recognised if self.alignment else 0.0


class Locator:
    """Tracks from where the camera last was, and searches only if that fails."""

    def __init__(self) -> None:
        self._next_search = -math.inf
        self.tracked = -math.inf
        """When points of the background were last found, even if too few for a pose."""

    def locate(self, background: Background, picture: Picture, last: np.ndarray) -> Match:
        gray = picture.gray

        def matched(alignment: Alignment | None) -> Match:
            matrix = last if alignment is None else alignment.matrix
            cells, valid = background.lay_over(picture, matrix)
            return Match(alignment, matrix, cells, background.compare(cells, valid, picture.grey))

        best = matched(background.aligner.follow(gray, last))
        if best.merit < _WELL_RECOGNISED and picture.time >= self._next_search:
            found = background.aligner.search(gray)
            if found and (rival := matched(found)).merit > best.merit:
                best = rival
            else:
                self._next_search = picture.time + _SEARCH_PAUSE
        if best.merit >= RECOGNISED:
            self.tracked = picture.time
        if best.alignment is None or best.merit >= _WELL_RECOGNISED:
            return best
        if best.merit >= RECOGNISED and displacement(best.matrix, gray.shape, last) < _SAME_PLACE_PIXELS:
            return best
        # A fit to the few points that show through traffic has to explain more than no move at all.
        unmoved = matched(None)
        needed = max(RECOGNISED, _BETTER_THAN_UNMOVED * unmoved.comparison.recognised)
        return best if best.merit >= needed else unmoved


def still_grey(match: Match) -> bool:
    seen = match.comparison.seen
    colorful = np.abs(match.cells.color[seen]).max(axis=1) > _COLORFUL
    return match.comparison.recognised >= RECOGNISED and colorful.mean() < _COLORFUL_SHARE


def same_layout(learned: Cells, present: Cells) -> bool:
    """Heavy blur and fog leave nothing to track, but the light and dark parts stay where they were."""
    layouts = (each.tone - cv2.blur(each.tone, (5, 5)) for each in (learned, present))
    return cosine(*layouts) > _SAME_LAYOUT
