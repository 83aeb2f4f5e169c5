"""One overlap: its learned alignment, and what is measured on it."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import cv2
import numpy as np

from rigwatch.pipeline.core.errors import Unmeasurable
from rigwatch.pipeline.core.observation import State
from rigwatch.pipeline.core.timing import Backoff
from rigwatch.pipeline.geometry.drift import Drift, Matches
from rigwatch.pipeline.geometry.homography import decompose, project
from rigwatch.pipeline.geometry.overlap import Canvas, to_pixels
from rigwatch.pipeline.geometry.overlap_search import (
    Overlay,
    View,
    canvas_for,
    find_drift,
    fit_overlap,
    is_plausible,
)
from rigwatch.pipeline.geometry.parallax import Parallax
from rigwatch.pipeline.kinds.rig.offset import Offset
from rigwatch.pipeline.metrics.miqm import miqm
from rigwatch.pipeline.vision.tone import tone_difference, tone_measures

MIQM_MEASURES = ("miqm", "miqm_luminance_contrast", "miqm_spatial_motion", "miqm_edge_structure")
_POSE_MEASURES = ("misalignment_pixels", "roll_degrees", "shear", "shift", "zoom")

_FLAT = 0.6
"""The detail, in grey levels, under which an overlap shows nothing."""
_FAINTEST_BAND_LEVELS = 0.01
"""A band of detail with less gives no ratio of sharpness."""
_NARROW = 64  # Pixels. A narrower overlap is enlarged.
_TONE_STEP = 8  # Pixels between samples of tone.
_SAMPLES = 12  # The last so many moments give the learned alignment.
_FEWEST_SAMPLES = 3  # The fewest in which a landmark can come back.
_SECONDS_BETWEEN_SAMPLES = 0.3  # Closer ones show the same passers-by.
_PLAY_PERCENTILE, _PLAY_FACTOR, _MAX_PLAY = 70, 2.5, 2.5
"""A loose pair's leeway is so many times that percentile of its wobble, up to so many thresholds."""
_SETTLED_LEVEL = 0.3
"""A reading that is further off is always made again."""
_WORTH_A_GUESS_LEVEL = 0.5
"""From a drift this large, the next tracking starts where the last one ended."""
_ACROSS_SHARE = 0.4
"""An offset with less of its level across the line between the cameras may be parallax."""
_ONE_MOMENT = 0.1
"""Seconds. At `rate: all` readings come sooner than this, and each is to be made."""


@dataclass(frozen=True, slots=True)
class Reading:
    measures: dict[str, float | None]
    offset: Offset | None
    """None where the two views could not be matched."""
    level: float
    """That of the offset, allowing for the play that the pair had while it was learned."""
    ambiguous: bool
    """A nearer scene would give this offset too, or a moving rig whose frames are not of one instant."""
    tone: np.ndarray | None
    flat: bool


@dataclass(frozen=True, slots=True)
class _Kept:
    time: float
    reading: Reading
    drift: Drift
    mask: np.ndarray


class Overlap:
    def __init__(self, matrix: np.ndarray, ready_at: float = 0.0) -> None:
        self.matrix = matrix
        self.canvas: Canvas | None = None
        self.learned = False
        self._play = 1.0
        self._ready_at = ready_at
        self._samples: list[np.ndarray] = []
        self._sampled_at = -math.inf
        self._parallax = Parallax(np.empty((0, 4)))
        self._guess: np.ndarray | None = None
        self._search = Backoff(0.9, 8.0)
        self._kept: _Kept | None = None

    def read(
        self, time: float, views: tuple[View, View], healthy: bool, changed: float = math.inf
    ) -> Reading:
        """Only `healthy` views are learned from, or searched when they do not match.

        Neither view has changed since the time `changed`, so a later reading stands, but for its tones.
        """
        if healthy and self.canvas and (kept := self._kept) and changed <= kept.time <= time - _ONE_MOMENT:
            tone = _tone(self.canvas, views, kept.drift, kept.mask)
            return replace(kept.reading, measures=kept.reading.measures | tone_measures(tone), tone=tone)
        self._kept = None
        if self.canvas is None or self.canvas.shapes != (views[0].gray.shape, views[1].gray.shape):
            self.canvas, self._guess = canvas_for(self.matrix, views), None
        canvas, overlay = self.canvas, Overlay.of(self.canvas, views)
        details = _detail(overlay.first, overlay.mask), _detail(overlay.second, overlay.mask)
        flat = max(coarse for _, coarse in details) < _FLAT
        matches, drift = (None, None) if flat else self._align(time, overlay, views, healthy)
        tone = None if drift is None else _tone(canvas, views, drift, overlay.mask)
        measures = {
            **(dict.fromkeys(MIQM_MEASURES) if flat else _miqm(overlay)),
            **_pose(drift, canvas, views[0]),
            **tone_measures(tone),
            "sharpness_difference": None if flat else _sharpness_difference(*details),
        }
        if healthy and matches is not None and not self.learned:
            self._learn(time, canvas.to_pairs(matches), views)
        if drift is None:
            return Reading(measures, None, 0.0, False, None, flat)
        offset = Offset.of(drift, canvas)
        across = max(abs(offset.x * canvas.axis[1] + offset.y * canvas.axis[0]), abs(offset.turn))
        reading = Reading(
            measures, offset, offset.level / self._play, across < _ACROSS_SHARE * offset.level, tone, flat
        )
        if healthy and self.learned and canvas is self.canvas and reading.level < _SETTLED_LEVEL:
            self._kept = _Kept(time, reading, drift, overlay.mask)
        return reading

    def dump(self) -> State:
        return {"matrix": self.matrix, "play": self._play, "landmarks": self._parallax.landmarks}

    @classmethod
    def restored(cls, state: State) -> Overlap:
        overlap = cls(np.array(state["matrix"], np.float64).reshape(3, 3))
        if not is_plausible(overlap.matrix):
            raise ValueError("a stored overlap is empty")
        overlap.learned, overlap._play = True, max(1.0, float(state["play"]))
        overlap._parallax = Parallax(np.array(state["landmarks"], np.float32).reshape(-1, 4))
        return overlap

    def _align(
        self, time: float, overlay: Overlay, views: tuple[View, View], healthy: bool
    ) -> tuple[Matches | None, Drift | None]:
        """The drift, and the matches behind it if it could be tracked."""
        for guess in (None,) if self._guess is None else (self._guess, None):
            matches = overlay.matches(guess)
            if drift := self._parallax.drift(matches, overlay.canvas):
                self._search.reset()
                self._guess = (
                    drift.matrix if Offset.of(drift, overlay.canvas).level > _WORTH_A_GUESS_LEVEL else None
                )
                return matches, drift
        drift = find_drift(overlay.canvas, views) if healthy and self._search.is_due(time) else None
        if drift is not None:
            self._search.reset()
            self._guess = drift.matrix
        return None, drift

    def _learn(self, time: float, pairs: np.ndarray, views: tuple[View, View]) -> None:
        """Settle on the last samples, since a moving rig's first are spoiled by its unknown delay."""
        if time - self._sampled_at >= _SECONDS_BETWEEN_SAMPLES:
            self._samples, self._sampled_at = [*self._samples[1 - _SAMPLES :], pairs], time
            if len(self._samples) == 1:
                self._parallax = Parallax.of(self._samples)
        if time < self._ready_at or len(self._samples) < _FEWEST_SAMPLES:
            return
        if fit := fit_overlap(np.concatenate(self._samples), views, 4.0):
            self.matrix = fit[0]
        canvas = self.canvas = canvas_for(self.matrix, views)
        self._parallax, self._guess = Parallax.of(self._samples), None
        drifts = (self._parallax.drift(canvas.place(sample), canvas) for sample in self._samples)
        levels = [Offset.of(drift, canvas).level for drift in drifts if drift]
        self._play = float(
            np.clip(_PLAY_FACTOR * np.percentile(levels or [0], _PLAY_PERCENTILE), 1, _MAX_PLAY)
        )
        self.learned, self._samples = True, []


def _tone(canvas: Canvas, views: tuple[View, View], drift: Drift, mask: np.ndarray) -> np.ndarray | None:
    first = canvas.draw_small(0, views[0].rgb, _TONE_STEP)
    second = canvas.draw_small(1, views[1].rgb, _TONE_STEP, drift.matrix)
    return tone_difference(first, second, mask[::_TONE_STEP, ::_TONE_STEP])


def _detail(gray: np.ndarray, mask: np.ndarray) -> tuple[float, float]:
    """The mean strength of the fine and of the coarse detail."""
    half = cv2.pyrDown(gray.astype(np.float32))
    smooth = cv2.blur(half, (3, 3))
    bands = cv2.absdiff(half, smooth), cv2.absdiff(smooth, cv2.blur(smooth, (9, 9)))
    fine, coarse = (cv2.mean(band, mask[::2, ::2])[0] for band in bands)
    return fine, coarse


def _sharpness_difference(first: tuple[float, float], second: tuple[float, float]) -> float | None:
    return (
        math.log2(second[0] / second[1] * first[1] / first[0])
        if min(*first, *second) > _FAINTEST_BAND_LEVELS
        else None
    )


def _miqm(overlay: Overlay) -> dict[str, float | None]:
    pictures = overlay.first, overlay.second, overlay.mask
    if min(overlay.mask.shape) < _NARROW:
        # MIQM needs three whole blocks across.
        size = 2 * overlay.mask.shape[1], 2 * overlay.mask.shape[0]
        pictures = (
            cv2.resize(overlay.first, size),
            cv2.resize(overlay.second, size),
            cv2.resize(overlay.mask, size),
        )
    with suppress(Unmeasurable):
        result = miqm(*pictures)
        values = result.miqm, result.luminance_contrast, result.spatial_motion, result.edge_structure
        return dict(zip(MIQM_MEASURES, values, strict=True))
    return dict.fromkeys(MIQM_MEASURES)


def _pose(drift: Drift | None, canvas: Canvas, first: View) -> dict[str, float | None]:
    pose = None if drift is None else decompose(drift.matrix, canvas.shape)
    if drift is None or pose is None:
        return dict.fromkeys(_POSE_MEASURES)
    places = project(to_pixels(canvas.shape), np.array([[0.2, 0.2], [0.8, 0.2], [0.2, 0.8], [0.8, 0.8]]))
    distance = float(np.hypot(*(project(drift.matrix, places) - places).T).mean())
    pixels = distance / canvas.scale * first.width / first.gray.shape[1]
    shift = pose.shift * canvas.shape[1] / canvas.camera_width
    return dict(zip(_POSE_MEASURES, (pixels, pose.roll_degrees, pose.shear, shift, pose.zoom), strict=True))
