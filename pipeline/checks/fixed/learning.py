"""From healthy frames to a look."""

from dataclasses import dataclass

import numpy as np

from rigwatch.pipeline.checks.fixed.alignment import displacement, pull_back
from rigwatch.pipeline.checks.fixed.cells import Cells, grid_for
from rigwatch.pipeline.checks.fixed.look import Look
from rigwatch.pipeline.checks.fixed.motion import shake_of
from rigwatch.pipeline.geometry.homography import decompose
from rigwatch.pipeline.settings import Region

_SAMPLES = 15
_FEWEST_SAMPLES = 3


@dataclass(frozen=True, slots=True)
class Snapshot:
    time: float
    gray: np.ndarray
    chroma: np.ndarray
    grey: bool


class Sitting:
    """Collects frames, evenly spread over some seconds of one kind of light."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self.snapshots: list[Snapshot] = []

    def add(self, snapshot: Snapshot) -> None:
        if self.snapshots:
            last = self.snapshots[-1]
            if (last.grey, last.gray.shape) != (snapshot.grey, snapshot.gray.shape):
                self.snapshots = []
            elif int(self._slot(snapshot)) == int(self._slot(last)):
                return
        self.snapshots.append(snapshot)

    @property
    def complete(self) -> bool:
        return len(self.snapshots) >= _FEWEST_SAMPLES and self._slot(self.snapshots[-1]) >= _SAMPLES - 1

    def _slot(self, snapshot: Snapshot) -> float:
        return (snapshot.time - self.snapshots[0].time) / self._seconds * _SAMPLES


def learn_look(snapshots: list[Snapshot], ignore: tuple[Region, ...], resting: bool) -> Look | None:
    """The look of these frames. With `resting`, None unless the camera stood still throughout."""
    pictures = [each.gray for each in snapshots]
    look = _median_look(pictures, snapshots, ignore)
    probes = pictures[0], pictures[len(pictures) // 2], pictures[-1]
    alignments = [look.aligner.follow(picture, np.eye(3)) for picture in probes]
    drifts = [displacement(each.matrix, look.picture.shape) if each else np.inf for each in alignments]
    if resting and max(drifts) > 0.01 * look.picture.shape[1]:
        return None
    if max(drifts) > 0.7:
        pictures, sway = _steadied(pictures, look)
        look = _median_look(pictures, snapshots, ignore)
        look.sway = sway
    moments = [Cells(picture, each.chroma) for picture, each in zip(pictures, snapshots, strict=True)]
    everywhere = np.ones_like(look.cells.textured)
    replaced = [look.compare(cells, everywhere, look.grey).replaced for cells in moments]
    look.busy = np.array(replaced, np.float32).mean(axis=0)
    plainest = np.argmin([cells.energy for cells in moments], axis=0)[None]
    tones = np.array([np.where(cells.textured, np.inf, cells.tone) for cells in moments])
    look.plainest = np.take_along_axis(tones, plainest, axis=0)[0]
    return look


def _steadied(pictures: list[np.ndarray], onto: Look) -> tuple[list[np.ndarray], float]:
    """A mount that sways or settles would smear the median. So the frames are laid where it ended up."""
    alignments = [onto.aligner.follow(picture, np.eye(3)) for picture in pictures]
    matrices = [each.matrix for each in alignments if each]
    if len(matrices) < len(pictures) / 2:
        return pictures, 0.0
    back = np.linalg.inv(np.median(matrices[-_SAMPLES // 3 :], axis=0))
    steadied = [
        pull_back(p, each.matrix @ back) if each else p for p, each in zip(pictures, alignments, strict=True)
    ]
    return steadied, shake_of([pose for each in matrices if (pose := decompose(each, onto.picture.shape))])


def _median_look(pictures: list[np.ndarray], snapshots: list[Snapshot], ignore: tuple[Region, ...]) -> Look:
    picture = _median(pictures)
    busy = np.zeros(grid_for(picture.shape)[::-1], np.float32)
    return Look(
        picture,
        _median([each.chroma for each in snapshots]),
        snapshots[0].grey,
        busy,
        np.eye(3),
        ignore=ignore,
    )


def _median(pictures: list[np.ndarray]) -> np.ndarray:
    """An odd-even sort of whole pictures, which is many times faster than sorting each pixel's values."""
    stack = list(pictures)
    for sweep in range(len(stack)):
        for i in range(sweep % 2, len(stack) - 1, 2):
            stack[i : i + 2] = np.minimum(stack[i], stack[i + 1]), np.maximum(stack[i], stack[i + 1])
    return np.array(stack[len(stack) // 2])
