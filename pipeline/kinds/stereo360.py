"""Two 360° eyes: each is watched as a panorama, and the two as a stereo pair."""

from collections.abc import Iterable, Iterator, Mapping
from typing import ClassVar

import numpy as np

from rigwatch.pipeline.catalog.kinds import EYES
from rigwatch.pipeline.checks.context import Context
from rigwatch.pipeline.core.observation import Evidence, Observation
from rigwatch.pipeline.core.settings import RigSetup
from rigwatch.pipeline.drawing.sphere import draw_sphere
from rigwatch.pipeline.geometry.stereo import Sphere
from rigwatch.pipeline.geometry.stereo_layout import check_projection
from rigwatch.pipeline.kinds.panorama.horizon import tilt_evidence, tilt_measures
from rigwatch.pipeline.kinds.panorama.reference import ReferenceViews, weighted_psnr, worst_measures
from rigwatch.pipeline.kinds.panorama.sphere_checks import SphereChecks
from rigwatch.pipeline.kinds.stereo.kind import TwoEyes
from rigwatch.pipeline.kinds.stereo.pair import PairMoment
from rigwatch.pipeline.kinds.stereo.rivalry import with_worse_eye
from rigwatch.pipeline.metrics.model import STEREO360, Model
from rigwatch.pipeline.metrics.viewport_model import (
    ViewportResult,
    ViewScore,
    depth_entropy,
    fuse,
    pool,
    quality_of_experience,
)
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.vision.viewport_scores import SphereReading
from rigwatch.pipeline.vision.viewports import render

_SAME_MOMENT = 0.25  # Seconds within which two eyes' frames are scored together.
_MOVING_AN_EYE = frozenset({"tilted", "misaligned", "eyes_swapped", "no_depth"})


class Stereo360Kind(TwoEyes):
    surface = Sphere
    rig_faults = ("tilted", *TwoEyes.rig_faults)
    stored: ClassVar = {"pair": "_pair", "left": "_left", "right": "_right"}

    def __init__(self, setup: RigSetup, context: Context) -> None:
        super().__init__(setup, context)
        check_projection(setup.settings.projection)
        self._checks = {eye: SphereChecks(eye, setup.settings, context) for eye in EYES}
        self._left, self._right = self._checks.values()
        self._tilts: dict[str, Evidence | None] = {}
        self._reference = ReferenceViews(setup.settings)
        self._referenced: dict[str, tuple[Frame, Frame]] = {}
        model = Model.from_json(setup.model) if setup.model else None
        self._model = model if model and model.kind == STEREO360 else None
        self._time = 0.0

    def observe(self, camera: str, frame: Frame, due: bool) -> Iterator[Observation]:
        self._time = frame.time
        if due:
            yield from self._check_eye(camera, frame)
        yield from super().observe(camera, frame, due)

    def compare(self, tests: Mapping[str, Frame], references: Mapping[str, Frame]) -> Iterable[Observation]:
        """Eyes in streams of their own arrive one at a time, and the first waits for the second."""
        for eye, test in tests.items():
            self._referenced[eye] = references[eye], test
            yield Observation(eye, {"ws_psnr": weighted_psnr(references[eye], test)})
        times = [test.time for _, test in self._referenced.values()]
        if len(times) < len(EYES) or max(times) - min(times) > _SAME_MOMENT:
            return
        result = self._reference.compare(*zip(*(self._referenced.pop(eye) for eye in EYES), strict=True))
        for index, eye in enumerate(EYES):
            yield Observation(eye, {"viewport_fsim": result.eyes[index] if result else None})
        yield Observation(
            None, {"stereo360": result.quality if result else None, "viewport_opinion": self._predict(result)}
        )

    def has_turned(self, camera: str) -> bool:
        return self._checks[camera].has_turned

    def interrupt(self, camera: str) -> None:
        super().interrupt(camera)
        self._checks[camera].interrupt()
        self._tilts.pop(camera, None)
        self._referenced.pop(camera, None)

    def illustrate(self, frames: Mapping[str, Frame]) -> np.ndarray | None:
        """The chart of each eye, the left on top."""
        return np.vstack(
            [draw_sphere(frames[eye], self._checks[eye].reading) for eye in EYES if eye in frames]
        )

    def _check_eye(self, eye: str, frame: Frame) -> Iterator[Observation]:
        suspects = self.context.suspects(eye) | self.context.suspects(None)
        observation = self._checks[eye].observe(frame, judge_seams=suspects.isdisjoint(_MOVING_AN_EYE))
        reading = self._checks[eye].reading
        assert reading is not None
        self._tilts[eye] = tilt_evidence(reading.up)
        result = pool(reading.scores)
        self._pair.levels.note(frame.time, observation)
        left = self._pair.levels.factor(frame.time, eye)
        observation.measures["quality"] = min(result.quality, self._eye_quality(eye), left)
        observation.measures |= worst_measures(result)
        yield observation
        if tilts := {name: tilt for name, tilt in self._tilts.items() if tilt is not None}:
            # One eye that leans alone is misaligned.
            straighter = min(tilts, key=lambda name: tilts[name].level)
            if straighter == eye:
                measures = {"tilt_degrees": tilt_measures(reading.up)["tilt_degrees"]}
                yield from self._pair.levels.noting(
                    frame.time, [Observation(None, measures, {"tilted": tilts[eye]})]
                )

    def _score(self, moment: PairMoment) -> dict[str, float | None]:
        left, right = self._left.reading, self._right.reading
        if not moment.grays:
            return {"quality": 0.0, "qoe": 0.0, "depth_entropy": None}
        if left is None or right is None:
            return {}
        result = _against_backgrounds(left, right, moment.grays)
        eyes = [min(score, self._eye_quality(eye)) for eye, score in zip(EYES, result.eyes, strict=True)]
        quality = with_worse_eye(result.quality, eyes)
        if referenced := self._reference.latest(self._time):
            # A fault in front of the lenses is in the reference too, so the lower score counts.
            quality = min(quality, with_worse_eye(referenced.quality, referenced.eyes))
            result = referenced if referenced.quality < result.quality else result
        quality *= self._pair.levels.factor(moment.time)
        depth = (referenced or result).depth_entropy or 0.0
        measures = {"quality": quality, "qoe": quality_of_experience(quality, depth), "depth_entropy": depth}
        return worst_measures(result) | measures

    def _predict(self, result: ViewportResult | None) -> float | None:
        if result is None or self._model is None:
            return None
        return self._model.predict(result.features(depth=True)[: self._model.feature_count])


def _against_backgrounds(
    left: SphereReading, right: SphereReading, grays: tuple[np.ndarray, ...]
) -> ViewportResult:
    """The viewport model, with each eye's learned background in the place of a reference."""
    views = []
    for index, pictures in enumerate(zip(*(render(gray) for gray in grays), strict=True)):
        scores = left.scores[index], right.scores[index]
        eyes = tuple(score.quality for score in scores)
        quality = fuse(eyes, (left.dominances[index], right.dominances[index]))
        views.append(
            ViewScore(quality, eyes, (scores[0].content + scores[1].content) / 2, depth_entropy(*pictures))
        )
    return pool(views)
