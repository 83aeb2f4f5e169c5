"""SIQE on live streams, from a few patches at a time.

Patches differ far more than faults do, so a small sample of each side would be mostly chance. Both
sides are therefore sampled at the same places of the scene, once those are known.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from rigwatch.pipeline.catalog.kinds import STITCHED
from rigwatch.pipeline.core.errors import Unmeasurable
from rigwatch.pipeline.geometry.placement import CELL, Placement
from rigwatch.pipeline.metrics.model import Model
from rigwatch.pipeline.metrics.siqe import PATCH, pool, siqe_index, weighted_sums
from rigwatch.pipeline.metrics.siqe_patches import pyramid_filters
from rigwatch.pipeline.sample.frame import Frame

_SITES = 36  # Patches in a round, which bounds the cost.
_FEWEST_SITES = _SITES // 4  # With fewer, the score is mostly chance.
_ROUND_SECONDS = 6.0  # In which each is read once.
_EVEN_STEPS = np.array([0.7548776662, 0.5698402910])
"""Roberts' sequence, of which every stretch covers a square evenly."""
_BLACK_SHARE = 0.05  # A patch with more pure black reaches into padding.
_CENTRE, _OFF_CENTRE_SHARE = 0.5, 0.42
"""In fractions of a camera's picture. A patch further out would run over its edge."""


@dataclass
class _Sampler:
    """Goes round one stream's sites, and holds the latest sums of each by the site's number."""

    sites: dict[int, tuple[float, float]]
    sums: dict[int, np.ndarray] = field(default_factory=dict)
    time: float | None = None

    def take(self, frame: Frame) -> None:
        last = frame.time - 1.0 if self.time is None else self.time
        self.time = frame.time
        first, end = (math.floor(time * _SITES / _ROUND_SECONDS) for time in (last, frame.time))
        numbers = [n % _SITES for n in range(max(first, end - _SITES), end) if n % _SITES in self.sites]
        if min(frame.luma.shape) >= PATCH:
            patches = [_patch(frame, *self.sites[number]) for number in numbers]
            self.sums.update(zip(numbers, weighted_sums(patches), strict=True))


class LiveSiqe:
    def __init__(self, cameras: Iterable[str], model: Model | None) -> None:
        pyramid_filters(
            PATCH, PATCH
        )  # Its import takes seconds, which is better spent before the first frame.
        self._cameras = tuple(cameras)
        self._model = model
        self.out_of_range = False
        self.aim({}, (1, 1))

    def aim(self, placements: Mapping[str, Placement], shape: tuple[int, ...]) -> None:
        """Choose the sites for a panorama of this shape. With no placement, each stream is sampled evenly."""
        sites: dict[str, dict[int, tuple[float, float]]] = {name: {} for name in (*self._cameras, STITCHED)}
        number = 0
        for spot in (0.5 + np.arange(40 * _SITES)[:, None] * _EVEN_STEPS) % 1:
            if number == _SITES:
                break
            if not placements:
                places = dict.fromkeys((self._cameras[number % len(self._cameras)], STITCHED), spot)
            else:
                places = _same_place(spot, placements, shape)
            for name, (x, y) in places.items():
                sites[name][number] = x, y
            number += bool(places)
        self._samplers = {name: _Sampler(each) for name, each in sites.items()}

    def take(self, name: str, frame: Frame) -> None:
        self._samplers[name].take(frame)

    def interrupt(self, name: str) -> None:
        self._samplers[name] = _Sampler(self._samplers[name].sites)

    def measures(self) -> dict[str, float | None]:
        stitched = self._samplers[STITCHED].sums
        views = {
            n: sums for c in self._cameras for n, sums in self._samplers[c].sums.items() if n in stitched
        }
        if len(views) < _FEWEST_SITES:
            return {"siqe_index": None, "siqe": None}
        try:
            seen, made = (
                pool(np.sum(list(views.values()), axis=0)),
                pool(np.sum([stitched[n] for n in views], axis=0)),
            )
        except Unmeasurable:
            return {"siqe_index": None, "siqe": None}
        if self._model is None:
            return {"siqe_index": siqe_index(seen, made)}
        self.out_of_range = not self._model.in_range(seen - made)
        return {"siqe_index": siqe_index(seen, made), "siqe": self._model.predict(seen - made)}


def _same_place(
    spot: np.ndarray, placements: Mapping[str, Placement], shape: tuple[int, ...]
) -> dict[str, np.ndarray]:
    """The cell at this spot, in the panorama and in the camera that sees it nearest its centre."""
    grid = next(iter(placements.values())).inside.shape
    row, column = int(spot[1] * grid[0]), int(spot[0] * grid[1])
    seeing = {
        camera: each.places[row, column] for camera, each in placements.items() if each.inside[row, column]
    }
    camera = min(seeing, key=lambda each: np.abs(seeing[each] - _CENTRE).max(), default=None)
    if camera is None or np.abs(seeing[camera] - _CENTRE).max() > _OFF_CENTRE_SHARE:
        return {}
    return {camera: seeing[camera], STITCHED: (np.array([column, row]) + 0.5) * CELL / shape[::-1]}


def _patch(frame: Frame, x: float, y: float) -> np.ndarray:
    """The upright full-size patch around these fractions, or a flat one if it reaches into padding."""
    luma = np.rot90(frame.luma, frame.quarter_turns)
    top, left = (
        min(max(round(f * side - PATCH / 2), 0), side - PATCH)
        for f, side in zip((y, x), luma.shape, strict=True)
    )
    patch = frame.to_levels(np.ascontiguousarray(luma[top : top + PATCH, left : left + PATCH]))
    return np.zeros_like(patch) if np.mean(patch == 0) > _BLACK_SHARE else patch
