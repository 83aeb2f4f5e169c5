"""How a camera's view looks when it is healthy, in one kind of light."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from functools import cached_property

import cv2
import numpy as np

from rigwatch.pipeline.checks.fixed.alignment import Aligner, displacement, pull_back
from rigwatch.pipeline.checks.fixed.cells import Cells, Comparison, compare, grid_for
from rigwatch.pipeline.checks.fixed.focus import FocusLadder
from rigwatch.pipeline.checks.sight import color_ratios, sketch_of, watched
from rigwatch.pipeline.geometry.homography import project
from rigwatch.pipeline.metrics.lvi import Bands
from rigwatch.pipeline.observation import State
from rigwatch.pipeline.settings import Region


@dataclass(eq=False)
class Look:
    picture: np.ndarray
    """The median of healthy frames, which leaves out whatever was passing."""
    chroma: np.ndarray
    grey: bool
    busy: np.ndarray
    """For each cell, how often something is in front of it."""
    placement: np.ndarray
    """The homography from the camera's first look to this one."""
    softness: float = 0.0
    """The blur that lies between the first look and this one."""
    detail: float = 1.0
    """Its LVI against the first look."""
    sway: float = 0.0
    """How much the camera shook while it was learned, as a fraction of the width."""
    plainest: np.ndarray | None = None
    """For each cell, the tone of its plainest moment, or infinity if it was never plain."""
    ignore: tuple[Region, ...] = field(default=(), metadata={"stored": False})

    @cached_property
    def aligner(self) -> Aligner:
        return Aligner(self.picture, watched(self.ignore, self.picture.shape[::-1]))

    @cached_property
    def cells(self) -> Cells:
        return Cells(self.picture, self.chroma)

    @cached_property
    def bands(self) -> Bands:
        return Bands(self.picture)

    @cached_property
    def ladder(self) -> FocusLadder:
        return FocusLadder(self.picture, self.bands, self.aligner.corners)

    @cached_property
    def sketch(self) -> np.ndarray:
        return sketch_of(self.picture)

    @cached_property
    def colors(self) -> np.ndarray | None:
        return None if self.grey else color_ratios(self.sketch, self.chroma)

    def lay_over(self, gray: np.ndarray, chroma: np.ndarray, matrix: np.ndarray) -> tuple[Cells, np.ndarray]:
        """The cells of a picture in this look's coordinates, and which of them are watched and in view."""
        valid = watched(self.ignore, self.cells.grid)
        if displacement(matrix, gray.shape) < 0.7:
            return Cells(gray, chroma), valid
        shrink = np.diag([*np.divide(chroma.shape[1::-1], gray.shape[::-1]), 1])
        planes = [pull_back(plane, shrink @ matrix @ np.linalg.inv(shrink)) for plane in cv2.split(chroma)]
        size = np.array(gray.shape[::-1])
        centres = (np.indices(valid.shape)[::-1].reshape(2, -1).T + 0.5) / self.cells.grid * size
        inside = np.all(np.abs(project(matrix, centres) / size - 0.5) < 0.49, axis=1).reshape(valid.shape)
        return Cells(pull_back(gray, matrix), cv2.merge(planes)), valid & inside

    def compare(self, cells: Cells, valid: np.ndarray, grey: bool) -> Comparison:
        return compare(self.cells, cells, valid, self.busy, same_colors=not (grey or self.grey))

    def uncovered(self, cells: Cells, comparison: Comparison) -> np.ndarray:
        """The cells that show bare ground that was glimpsed through a crowd, which the median missed."""
        if self.plainest is None:
            return np.zeros_like(comparison.seen)
        same_tone = np.abs(cells.tone - math.log(comparison.gain) - self.plainest) < 0.05
        return same_tone & ~cells.textured & (self.busy > 0.1)

    def shelve(self) -> None:
        """Free what was derived from the picture, while another look is in use."""
        for name in ("aligner", "cells", "bands", "ladder"):
            vars(self).pop(name, None)

    def dump(self) -> State:
        return {
            each.name: getattr(self, each.name) for each in fields(self) if each.metadata.get("stored", True)
        }

    @classmethod
    def restore(cls, state: State, ignore: tuple[Region, ...]) -> Look:
        look = cls(**state, ignore=ignore)
        shapes = look.busy.shape[::-1], look.placement.shape, look.chroma.shape[2:]
        if look.picture.dtype != np.uint8 or shapes != (grid_for(look.picture.shape), (3, 3), (2,)):
            raise ValueError("the stored look is not whole")
        return look
