"""Wires the survey, the overlaps, the blame and the stitched output together."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import ClassVar

import numpy as np

from rigwatch.pipeline.catalog.kinds import STITCHED
from rigwatch.pipeline.checks.context import Context
from rigwatch.pipeline.core.observation import Evidence, Observation, State
from rigwatch.pipeline.core.pairs import Pair
from rigwatch.pipeline.core.settings import RigSetup
from rigwatch.pipeline.drawing.rig import draw_rig
from rigwatch.pipeline.geometry.overlap import Canvas
from rigwatch.pipeline.geometry.overlap_search import View
from rigwatch.pipeline.kinds.base import Kind
from rigwatch.pipeline.kinds.rig.alignment import Alignment
from rigwatch.pipeline.kinds.rig.overlap import MIQM_MEASURES, Overlap, Reading
from rigwatch.pipeline.kinds.rig.own_tone import OwnTones
from rigwatch.pipeline.kinds.rig.own_view import OwnViews
from rigwatch.pipeline.kinds.rig.quality import RigQuality
from rigwatch.pipeline.kinds.rig.stitched import Stitched, panorama_side
from rigwatch.pipeline.kinds.rig.survey import Survey
from rigwatch.pipeline.multiview.blame import DOUBT
from rigwatch.pipeline.multiview.mismatch import Balance
from rigwatch.pipeline.multiview.sync import Synchronizer
from rigwatch.pipeline.multiview.sync_report import SyncReport
from rigwatch.pipeline.sample.frame import WORKING_SIDE, Frame
from rigwatch.pipeline.sample.pairing import Moment
from rigwatch.pipeline.vision.tone import tone

_GRID_POINTS = 700  # At which an overlap's motion is compared.
_SAME_INSTANT = 0.04  # Seconds. Between frames further apart, a moving rig seems out of line.
_ALIGNED = 0.4  # In thresholds. An overlap that is off by less shows its cameras in place.
_LEARNING_SHARE = 0.6  # Of the baseline, as its first part goes to finding the overlaps.
_ALONE = "No overlap with another camera was found, so it is judged by its own view."


class RigKind(Kind):
    rig_faults = ("misaligned",)
    stored: ClassVar = {
        "alignment": "_alignment.blame",
        "balance": "_balance",
        "stitched": "_stitched",
        "own_views": "_own_views",
        "own_tones": "_own_tones",
        "quality": "_quality",
    }

    def __init__(self, setup: RigSetup, context: Context) -> None:
        super().__init__(setup, context)
        self._lenses = tuple(camera for camera in setup.sources if camera != STITCHED)
        followers = {STITCHED: partial(View.of, side=panorama_side(len(self._lenses)))}
        has_output = STITCHED in setup.sources
        keep = partial(View.of, side=WORKING_SIDE)
        self._sync = Synchronizer(self._lenses, keep, context, followers if has_output else None)
        self._sync_report = SyncReport(context, setup.settings.synchronized)
        self._sync.link_by_activity()
        self._stitched = Stitched(setup, self._lenses, self._sync) if has_output else None
        self._ignore = {camera: setup.settings.for_camera(camera).ignore for camera in setup.sources}
        self._survey = Survey(self._lenses)
        self._overlaps: dict[Pair, Overlap] = {}
        self._linked: dict[Pair, Canvas] = {}
        self._alignment = Alignment(context, self._sync.histories)
        self._balance = Balance(setup.settings.baseline_seconds)
        self._own_views, self._own_tones = OwnViews(context), OwnTones()
        self._quality = RigQuality(context, setup.sources, _LEARNING_SHARE * setup.settings.baseline_seconds)
        self._start: float | None = None

    def applies(self, camera: str, fault: str) -> bool:
        return (fault == "seam") == (camera == STITCHED)

    def observe(self, camera: str, frame: Frame, due: bool) -> Iterable[Observation]:
        if due and self._stitched:
            self._stitched.siqe.take(camera, frame)
        return [each for moment in self._sync.add(camera, frame, due) for each in self._examine(moment)]

    def holds_view(self, camera: str) -> bool:
        return self._own_views.holds(camera)

    def interrupt(self, camera: str) -> None:
        self._sync.interrupt(camera)
        self._sync_report.interrupt()
        if self._stitched:
            self._stitched.siqe.interrupt(camera)

    def notes(self, camera: str | None) -> tuple[str, ...]:
        if camera == STITCHED:
            return self._stitched.notes() if self._stitched else ()
        alone = camera and self._survey.has_tried(camera) and not any(camera in p for p in self._overlaps)
        return ((_ALONE,) if alone else ()) + self._sync_report.notes(camera)

    def illustrate(self, frames: Mapping[str, Frame]) -> np.ndarray | None:
        lenses = {camera: frames[camera] for camera in self._lenses if camera in frames}
        return (
            draw_rig(lenses, {pair: each.matrix for pair, each in self._overlaps.items()}) if lenses else None
        )

    def dump(self) -> State:
        overlaps = [[*pair, each.dump()] for pair, each in self._overlaps.items() if each.learned]
        return super().dump() | {"overlaps": overlaps}

    def restore(self, state: State) -> None:
        self._overlaps = {
            (first, second): Overlap.restored(each) for first, second, each in state["overlaps"]
        }
        if self._overlaps:
            self._survey.skip_first_round()
        super().restore(state)

    def _examine(self, moment: Moment[View]) -> Iterator[Observation]:
        views = moment.pictures
        for camera, view in views.items():
            view.ignore = self._ignore[camera]
        healthy = {c: views[c] for c in self._lenses if c in views and not self.context.troubled(c)}
        self._find_overlaps(moment.time, healthy)
        readings = {
            pair: self._read(moment, pair, healthy.keys() >= set(pair))
            for pair in self._overlaps
            if views.keys() >= set(pair)
        }
        yield from self._quality.levels.noting(moment.time, self._sync_report.observe(self._sync.follow()))
        yield from (Observation(pair, reading.measures) for pair, reading in readings.items())
        fit = {pair: reading for pair, reading in readings.items() if healthy.keys() >= set(pair)}
        yield from self._quality.levels.noting(moment.time, self._judge(moment, healthy, fit))
        yield self._pooled(moment.time, readings)

    def _find_overlaps(self, time: float, views: Mapping[str, View]) -> None:
        if self._start is None:
            self._start = time
        baseline = self.setup.settings.baseline_seconds
        for pair, matrix in self._survey.advance(time, views, self._overlaps):
            self._overlaps[pair] = Overlap(matrix, max(self._start + 0.9 * baseline, time + baseline / 2))

    def _read(self, moment: Moment[View], pair: Pair, healthy: bool) -> Reading:
        overlap = self._overlaps[pair]
        changed = max(view.examined if (view := self.context.view(each)) else math.inf for each in pair)
        views = moment.pictures[pair[0]], moment.pictures[pair[1]]
        reading = overlap.read(moment.time, views, healthy, changed - _SAME_INSTANT)
        if overlap.canvas is not None and overlap.canvas is not self._linked.get(pair):
            self._linked[pair] = overlap.canvas
            self._sync.link(*pair, overlap.canvas.grids(_GRID_POINTS))
        return replace(reading, ambiguous=True) if moment.skew(*pair) > _SAME_INSTANT else reading

    def _judge(
        self, moment: Moment[View], views: Mapping[str, View], readings: Mapping[Pair, Reading]
    ) -> Iterator[Observation]:
        misaligned = self._misaligned(moment.time, views, readings)
        for camera, evidence in misaligned.items():
            yield Observation(camera, evidence={"misaligned": evidence})
        for camera, evidence in self._mismatched(moment.time, views, readings).items():
            yield Observation(camera, evidence={"mismatched": evidence})
        if self._stitched and STITCHED in moment.pictures and not self.context.troubled(STITCHED):
            in_step = {c: view for c, view in views.items() if "out_of_sync" not in self.context.suspects(c)}
            moved = self._alignment.suspected | {
                c for c, each in misaligned.items() if c and each.level >= DOUBT
            }
            seam = self._stitched.judge(moment, in_step, moved, self._overlaps)
            if seam is not None:
                yield Observation(STITCHED, evidence={"seam": seam})

    def _misaligned(
        self, time: float, views: Mapping[str, View], readings: Mapping[Pair, Reading]
    ) -> dict[str | None, Evidence]:
        """By the overlaps and by each camera's own view, whichever shows more."""
        settled = {
            p: r for p, r in readings.items() if self._overlaps[p].learned and not self._sync.unsettled(*p)
        }
        places = self._own_views.places(time, () if self.setup.settings.free_to_move else views)
        evidence = self._alignment.judge(time, views, settled, places)
        aligned = [pair for pair, each in settled.items() if each.offset and each.offset.level < _ALIGNED]
        for camera, own in self._own_views.judge(time, places, aligned).items():
            if camera not in evidence or evidence[camera].level < min(own.level, 1):
                evidence[camera] = own
        return evidence

    def _mismatched(
        self, time: float, views: Mapping[str, View], readings: Mapping[Pair, Reading]
    ) -> dict[str, Evidence]:
        """By the overlaps, which no change of light can fool, and without one by each camera's own past."""
        differences = {pair: reading.tone for pair, reading in readings.items()}
        evidence = self._balance.judge(time, differences, {c: tone(view.rgb) for c, view in views.items()})
        resting = {
            c: view.rgb for c, view in views.items() if self._own_views.holds(c) and self.context.view(c)
        }
        own = self._own_tones.judge(time, resting)
        for camera in {camera for camera, each in evidence.items() if each.level < DOUBT}:
            self._own_tones.clear(camera)
        # An overlap that is not seen for a while keeps the verdict that it gave.
        return {c: each for c, each in own.items() if not self._balance.blames(c)} | evidence

    def _pooled(self, time: float, readings: Mapping[Pair, Reading]) -> Observation:
        def values(name: str) -> list[float]:
            return [value for each in readings.values() if (value := each.measures[name]) is not None]

        measures = {name: fmean(found) if (found := values(name)) else None for name in MIQM_MEASURES}
        measures["misalignment_pixels"] = max(values("misalignment_pixels"), default=None)
        if self._stitched:
            measures |= self._stitched.siqe.measures()
        miqm = {
            pair: readings[pair].measures["miqm"] if pair in readings else None for pair in self._overlaps
        }
        measures["quality"] = self._quality.score(time, miqm, measures.get("siqe_index"))
        reason = self._obstacle(readings)
        return Observation(None, measures, measurable=reason is None, reason=reason)

    def _obstacle(self, readings: Mapping[Pair, Reading]) -> str | None:
        """Why no overlap can be measured, if none can."""
        if any(reading.offset for reading in readings.values()):
            return None
        if not self._overlaps:
            return "No overlap was found: the cameras share no view, or only a blank surface."
        if not readings:
            return "No two overlapping cameras have a picture."
        if all(reading.flat for reading in readings.values()):
            return "The overlaps are blank: they show no detail to compare."
        return "The cameras' views do not match where they overlap."
