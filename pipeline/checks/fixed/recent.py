"""How the view looked a moment ago: the median of a few recent frames, renewed as the light changes."""

from dataclasses import replace

import numpy as np

from rigwatch.pipeline.checks.fixed.background import STILL_PIXELS, Background, Picture
from rigwatch.pipeline.checks.fixed.motion import shake_of
from rigwatch.pipeline.geometry.homography import decompose, displacement, pull_back
from rigwatch.pipeline.vision.cells import Cells

_SAMPLES = 15  # Frames in a median: enough to leave out traffic.
_FEWEST_SAMPLES = 3  # The fewest that a median can choose from.
_ALIGNED_SHARE = 0.5  # Of the frames. If fewer align, they are left as they lie.
_SLOW_SECONDS = 25.0
"""Frames this far apart differ in their light, so one alone makes a better background than their median."""
_RESTING_SHARE = 0.01
"""How far, as a share of the width, a camera may drift while it counts as being at rest."""


class BackgroundLearner:
    """Collects frames, evenly spread over some seconds of one mode."""

    def __init__(self, seconds: float, resting: bool) -> None:
        """With `resting`, the camera has to show that it stands still."""
        self._seconds = seconds
        self._resting = resting
        self._pictures: list[Picture] = []

    def add(self, picture: Picture, interval: float) -> bool:
        """Take a frame that came `interval` seconds after the last. True when there are enough."""
        if self._pictures:
            last = self._pictures[-1]
            if (last.grey, last.gray.shape) != (picture.grey, picture.gray.shape):
                self._pictures = []
            elif int(self._slot(picture)) == int(self._slot(last)):
                return False
        if interval >= _SLOW_SECONDS and not self._resting:
            self._pictures = [picture]
            return True
        self._pictures.append(picture)
        return len(self._pictures) >= _FEWEST_SAMPLES and self._slot(picture) >= _SAMPLES - 1

    def background(self) -> Background | None:
        """None if the camera had to stand still, and did not."""
        pictures, background = self._pictures, _median_background(self._pictures)
        if len(pictures) == 1:
            return background
        shape = background.picture.gray.shape
        probes = pictures[0], pictures[len(pictures) // 2], pictures[-1]
        alignments = [background.aligner.follow(each.gray, np.eye(3)) for each in probes]
        drift = max(displacement(each.matrix, shape) if each else np.inf for each in alignments)
        if self._resting and drift > _RESTING_SHARE * shape[1]:
            return None
        if drift > STILL_PIXELS:
            pictures, sway = _steadied(pictures, background)
            background = _median_background(pictures)
            background.sway = sway
        everywhere, grey = np.ones_like(background.cells.textured), background.picture.grey
        moments = (Cells(each.gray, each.chroma) for each in pictures)
        replaced = [background.compare(cells, everywhere, grey).replaced for cells in moments]
        background.busy, background.frames = np.array(replaced, np.float32).mean(axis=0), len(pictures)
        return background

    def _slot(self, picture: Picture) -> float:
        return (picture.time - self._pictures[0].time) / self._seconds * _SAMPLES


def _steadied(pictures: list[Picture], onto: Background) -> tuple[list[Picture], float]:
    """A mount that sways or settles would smear the median. So the frames are laid where it ended up."""
    alignments = [onto.aligner.follow(each.gray, np.eye(3)) for each in pictures]
    matrices = [each.matrix for each in alignments if each]
    if len(matrices) < _ALIGNED_SHARE * len(pictures):
        return pictures, 0.0
    back = np.linalg.inv(np.median(matrices[-_SAMPLES // 3 :], axis=0))
    steadied = [
        replace(picture, gray=pull_back(picture.gray, each.matrix @ back)) if each else picture
        for picture, each in zip(pictures, alignments, strict=True)
    ]
    poses = [pose for each in matrices if (pose := decompose(each, onto.picture.gray.shape))]
    return steadied, shake_of(poses)


def _median_background(pictures: list[Picture]) -> Background:
    """The median leaves out whatever was passing."""
    gray, chroma = _median([each.gray for each in pictures]), _median([each.chroma for each in pictures])
    return Background.of(replace(pictures[-1], gray=gray, chroma=chroma))


def _median(pictures: list[np.ndarray]) -> np.ndarray:
    """An odd-even sort of whole pictures, which is many times faster than sorting each pixel's values."""
    stack = list(pictures)
    for sweep in range(len(stack)):
        for i in range(sweep % 2, len(stack) - 1, 2):
            stack[i : i + 2] = np.minimum(stack[i], stack[i + 1]), np.maximum(stack[i], stack[i + 1])
    return np.array(stack[len(stack) // 2])
