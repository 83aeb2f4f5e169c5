"""The stitched output of a rig: learning where each camera lies in it, and watching its joins."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import cv2
import numpy as np

from rigwatch.pipeline.catalog.kinds import STITCHED
from rigwatch.pipeline.core.observation import Evidence, State
from rigwatch.pipeline.core.pairs import Pair
from rigwatch.pipeline.core.readings import Box
from rigwatch.pipeline.core.settings import RigSetup
from rigwatch.pipeline.core.timing import Backoff
from rigwatch.pipeline.geometry.masks import grown
from rigwatch.pipeline.geometry.overlap import grid_over
from rigwatch.pipeline.geometry.overlap_search import View
from rigwatch.pipeline.geometry.placement import CELL, Placement, find_placement
from rigwatch.pipeline.kinds.rig.live_siqe import LiveSiqe
from rigwatch.pipeline.kinds.rig.seam import seam_evidence
from rigwatch.pipeline.kinds.rig.survey import SEARCH_WAITS
from rigwatch.pipeline.metrics.model import Model
from rigwatch.pipeline.multiview.sync import Synchronizer
from rigwatch.pipeline.sample.pairing import Moment
from rigwatch.pipeline.vision.stitching import Agreement, changing_cells, compare_cells, near_objects

_PLACED_A_MOMENT = 3  # Cameras that are searched for at once, which bounds the cost.
_SAMPLES = 7  # The last so many moments give the usual correlation.
_FEWEST_SAMPLES = 3  # The fewest of which a median ignores one.
_LEARNED_AFTER_SHARE = 0.85  # Of the baseline, from when a camera was placed.
_GRID_POINTS = 900  # At which a camera's motion is compared with the panorama's.
_SAME_INSTANT = 0.025  # Seconds. Between frames further apart, whatever moves is a ghost.
_HIDDEN_SHARE = 0.5
"""Of a bad join's cells: with more of them excused, it cannot be judged."""
_WATCHED_LEVEL = 255
"""A resampled mask stays at this only where nothing is ignored."""


def panorama_side(cameras: int) -> int:
    """The longer side at which a panorama is compared."""
    return min(max(960, 240 * cameras), 1920)


@dataclass
class _Part:
    """One camera's part of the panorama."""

    placement: Placement
    found_at: float = 0.0
    samples: list[np.ndarray] = field(default_factory=list)
    usual: np.ndarray | None = None
    """By cell, how like the camera the healthy panorama is."""


class Stitched:
    def __init__(self, setup: RigSetup, cameras: Sequence[str], sync: Synchronizer[View]) -> None:
        model = Model.from_json(setup.model) if setup.model else None
        self.siqe = LiveSiqe(cameras, model if model and model.kind == "siqe" else None)
        self._baseline = setup.settings.baseline_seconds
        self._sync = sync
        self._parts: dict[str, _Part] = {}
        self._retries = {camera: Backoff(*SEARCH_WAITS) for camera in cameras}
        self._shape: tuple[int, ...] = ()
        self._start: float | None = None
        self._previous = np.empty((0, 0), np.uint8)
        self._seam: Evidence | None = None

    def judge(
        self, moment: Moment[View], views: Mapping[str, View], moved: Collection[str], pairs: Iterable[Pair]
    ) -> Evidence | None:
        """Evidence of `seam`, from the views that are healthy and have not `moved`."""
        panorama = self._at_learned_size(moment.pictures[STITCHED])
        previous, self._previous = self._previous, panorama.gray
        unmoved = {camera: view for camera, view in views.items() if camera not in moved}
        self._place(moment.time, panorama, unmoved)
        pictures = {camera: unmoved[camera].gray for camera in self._parts if camera in unmoved}
        placements = {camera: part.placement for camera, part in self._parts.items()}
        agreements = compare_cells(panorama.gray, pictures, placements) if pictures else None
        if agreements is None:
            return None
        self._learn(moment.time, agreements)
        usual = {c: each for c in agreements if (each := self._parts[c].usual) is not None}
        if not usual:
            return None
        excused = self._unseen(panorama, views)
        known = self._seam.region if self._seam else None
        out_of_view = known is not None and _share_within(excused, known) > _HIDDEN_SHARE
        for pair in pairs:
            if usual.keys() >= set(pair):
                excused |= near_objects(agreements, usual, placements, pair)
        if not all(self._is_same_instant(moment, camera) for camera in usual):
            excused |= changing_cells(previous, panorama.gray)
        evidence = seam_evidence({camera: agreements[camera] for camera in usual}, usual, excused)
        if evidence is None or (out_of_view and evidence.level < 1):
            return None  # A seam is not mended by a passer-by who hides the camera that showed it.
        if evidence.level < 1:
            self._seam = None
            return evidence
        # A fit across both sides of a tear smears it out, so the place is that of the strongest reading.
        if self._seam is None or evidence.level >= self._seam.level:
            self._seam = evidence
        return replace(self._seam, level=evidence.level)

    def notes(self) -> tuple[str, ...]:
        notes = []
        if self._start is not None and (missing := [c for c in self._retries if c not in self._parts]):
            notes.append(f"Seams are not watched at {', '.join(missing)}: not found in the stitched output.")
        if self.siqe.out_of_range:
            notes.append(
                "The panorama is far from what the SIQE model was trained on, so its score says little."
            )
        return tuple(notes)

    def dump(self) -> State:
        parts = {
            camera: {"places": part.placement.places, "usual": part.usual}
            for camera, part in self._parts.items()
            if part.usual is not None
        }
        return {"shape": list(self._shape), "parts": parts}

    def restore(self, state: State) -> None:
        if state["parts"]:
            self._shape = rows, columns = tuple(int(side) for side in state["shape"])
            cells = rows // CELL, columns // CELL
            for camera, each in state["parts"].items():
                placement = Placement(np.array(each["places"], np.float32).reshape(*cells, 2))
                self._add(camera, _Part(placement, usual=np.reshape(each["usual"], (*cells, 2))))

    def _is_same_instant(self, moment: Moment[View], camera: str) -> bool:
        return moment.skew(camera, STITCHED) <= _SAME_INSTANT and self._sync.is_in_step(camera, STITCHED)

    def _at_learned_size(self, panorama: View) -> View:
        if not self._parts:
            self._shape = panorama.gray.shape
        if panorama.gray.shape == self._shape:
            return panorama
        return replace(panorama, gray=cv2.resize(panorama.gray, self._shape[::-1]))

    def _place(self, time: float, panorama: View, views: Mapping[str, View]) -> None:
        if self._start is None:
            self._start = time
        budget = _PLACED_A_MOMENT
        for camera, view in views.items():
            if camera not in self._parts and budget and self._retries[camera].is_due(time):
                budget -= 1
                if placement := find_placement(panorama, view):
                    self._add(camera, _Part(placement, time))

    def _add(self, camera: str, part: _Part) -> None:
        self._parts[camera] = part
        self._sync.link(camera, STITCHED, _grids(part.placement, self._shape))
        self.siqe.aim({name: each.placement for name, each in self._parts.items()}, self._shape)

    def _learn(self, time: float, agreements: Mapping[str, Agreement]) -> None:
        for camera, agreement in agreements.items():
            part = self._parts[camera]
            if part.usual is None:
                part.samples = [*part.samples[1 - _SAMPLES :], agreement.correlation]
                if (
                    len(part.samples) >= _FEWEST_SAMPLES
                    and time - part.found_at >= _LEARNED_AFTER_SHARE * self._baseline
                ):
                    part.usual, part.samples = np.median(part.samples, axis=0), []

    def _unseen(self, panorama: View, views: Mapping[str, View]) -> np.ndarray:
        """The cells that the user ignores, and those of a camera whose fault has a name of its own."""
        cells = self._shape[1] // CELL, self._shape[0] // CELL
        unseen = (
            cv2.resize(panorama.mask * _WATCHED_LEVEL, cells, interpolation=cv2.INTER_AREA) < _WATCHED_LEVEL
        )
        for camera, part in self._parts.items():
            if camera not in views:
                unseen |= grown(part.placement.inside, 2)
            elif views[camera].ignore:
                drawn = part.placement.draw(views[camera].mask * _WATCHED_LEVEL)
                unseen[part.placement.cells] |= drawn[CELL // 2 :: CELL, CELL // 2 :: CELL] < _WATCHED_LEVEL
        return unseen


def _share_within(cells: np.ndarray, box: Box) -> float:
    rows, columns = cells.shape
    top, left = int(box.y * rows), int(box.x * columns)
    return float(
        cells[top : top + 1 + int(box.height * rows), left : left + 1 + int(box.width * columns)].mean()
    )


def _grids(placement: Placement, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The same places in fractions of the camera and of the panorama."""
    rows, columns = placement.pixels
    size = rows.stop - rows.start, columns.stop - columns.start
    spots = grid_over(size, (size[0] * size[1] / _GRID_POINTS) ** 0.5) * size[::-1] + (
        columns.start,
        rows.start,
    )
    x, y = (spots / CELL - 0.5).astype(np.float32).transpose(2, 0, 1)
    return cv2.remap(
        placement.places, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
    ), spots / shape[::-1]
