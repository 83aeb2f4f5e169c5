"""A picture of a camera's view, made ready for others to be compared with."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from rigwatch.pipeline.checks.fixed.comparison import Comparison, compare
from rigwatch.pipeline.geometry.aligner import Aligner
from rigwatch.pipeline.geometry.homography import displacement, project, pull_back
from rigwatch.pipeline.geometry.masks import shrunk
from rigwatch.pipeline.metrics.lvi import Bands
from rigwatch.pipeline.sample.sampled_frame import color_ratios, sketch_of
from rigwatch.pipeline.vision.cells import Cells, grid_for, mask_at
from rigwatch.pipeline.vision.focus import FocusLadder

STILL_PIXELS = 0.7
"""A picture that is displaced by less is compared as it lies."""
_MARGIN = 0.01  # Of the side. A cell whose centre lands nearer to the edge has left the picture.
BUSY_SHARE = 0.1
"""The share of the time, or of the cells, from which a place has traffic."""


@dataclass(frozen=True, slots=True)
class Picture:
    """One frame at the working size."""

    time: float
    gray: np.ndarray
    chroma: np.ndarray
    """At the size of the sketch, as is the mask."""
    grey: bool
    mask: np.ndarray
    """What is watched."""

    def pulled_back(self, matrix: np.ndarray) -> Picture:
        """The picture in the coordinates from which this homography leads to it."""
        shrink = np.diag([*np.divide(self.chroma.shape[1::-1], self.gray.shape[::-1]), 1])
        small = shrink @ matrix @ np.linalg.inv(shrink)
        chroma = cv2.merge([pull_back(plane, small) for plane in cv2.split(self.chroma)])
        return replace(self, gray=pull_back(self.gray, matrix), chroma=chroma)


@dataclass(eq=False)
class Background:
    picture: Picture
    busy: np.ndarray
    """For each cell, how often something is in front of it."""
    sway: float = 0.0
    """How much the camera shook while it was learned, as a fraction of the width."""
    frames: int = 1
    """How many it is the median of."""

    @classmethod
    def of(cls, picture: Picture) -> Background:
        return cls(picture, np.zeros(grid_for(picture.gray.shape)[::-1], np.float32))

    @cached_property
    def aligner(self) -> Aligner:
        gray, mask = self.picture.gray, self.picture.mask
        # The edge of a mask never moves, so no point on it may show the camera at rest.
        return Aligner(gray, mask_at(shrunk(mask), gray.shape[::-1]))

    @cached_property
    def watched(self) -> np.ndarray:
        # A cell on the edge of a mask would show that edge whatever covers it.
        return mask_at(shrunk(self.picture.mask), self.cells.grid)

    @cached_property
    def cells(self) -> Cells:
        return Cells(self.picture.gray, self.picture.chroma)

    @cached_property
    def bands(self) -> Bands:
        return Bands(self.picture.gray)

    @cached_property
    def ladder(self) -> FocusLadder:
        return FocusLadder(self.picture.gray, self.bands, self.aligner.corners)

    @cached_property
    def sketch(self) -> np.ndarray:
        return sketch_of(self.picture.gray)

    @cached_property
    def colors(self) -> np.ndarray | None:
        return None if self.picture.grey else color_ratios(self.sketch, self.picture.chroma)

    def lay_over(self, picture: Picture, matrix: np.ndarray) -> tuple[Cells, np.ndarray]:
        """The cells of a picture in this one's coordinates, and which of them are watched and in view."""
        gray, chroma, valid = picture.gray, picture.chroma, self.watched
        if displacement(matrix, gray.shape) < STILL_PIXELS:
            return Cells(gray, chroma), valid
        laid = picture.pulled_back(matrix)
        size = np.array(gray.shape[::-1])
        centres = (np.indices(valid.shape)[::-1].reshape(2, -1).T + 0.5) / self.cells.grid * size
        places = project(matrix, centres) / size
        inside = np.all((places > _MARGIN) & (places < 1 - _MARGIN), axis=1).reshape(valid.shape)
        return Cells(laid.gray, laid.chroma), valid & inside

    def compare(self, cells: Cells, valid: np.ndarray, grey: bool) -> Comparison:
        return compare(self.cells, cells, valid, self.busy, same_colors=not (grey or self.picture.grey))
