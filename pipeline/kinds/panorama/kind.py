"""The `panorama` kind."""

from collections.abc import Iterable, Mapping

import numpy as np

from rigwatch.pipeline.checks.context import Context
from rigwatch.pipeline.core.observation import HEALTHY, Observation, State
from rigwatch.pipeline.core.settings import RigSetup
from rigwatch.pipeline.drawing.sphere import draw_sphere
from rigwatch.pipeline.geometry.stereo_layout import check_projection, check_shape
from rigwatch.pipeline.kinds.base import Kind
from rigwatch.pipeline.kinds.panorama import dual_fisheye
from rigwatch.pipeline.kinds.panorama.horizon import tilt_evidence
from rigwatch.pipeline.kinds.panorama.reference import ReferenceViews, weighted_psnr, worst_measures
from rigwatch.pipeline.kinds.panorama.sphere_checks import SphereChecks
from rigwatch.pipeline.metrics.viewport_model import pool
from rigwatch.pipeline.multiview.quality import FaultLevels
from rigwatch.pipeline.sample.frame import Frame


class PanoramaKind(Kind):
    def __init__(self, setup: RigSetup, context: Context) -> None:
        super().__init__(setup, context)
        check_projection(setup.settings.projection)
        (self._camera,) = setup.sources
        self._checks = SphereChecks(self._camera, setup.settings, context)
        self._raw = False
        self._levels = FaultLevels(context, setup.sources)
        self._reference = ReferenceViews(setup.settings)

    def split(self, source: str, frame: Frame) -> dict[str, Frame]:
        check_shape(*frame.size_within(None), None, spherical=True)
        return {source: frame}

    def observe(self, camera: str, frame: Frame, due: bool) -> Iterable[Observation]:
        if not due:
            return ()
        if (raw := dual_fisheye.is_dual_fisheye(frame)) is not None:
            self._raw = raw
        if self._raw:
            return (Observation(camera, evidence=dict.fromkeys(("tilted", "seam"), HEALTHY)),)
        observation = self._checks.observe(frame)
        assert self._checks.reading is not None
        observation.add("tilted", tilt_evidence(self._checks.reading.up))
        result = pool(self._checks.reading.scores)
        # A fault in front of the lens is in the reference too, so the lower score counts.
        if (referenced := self._reference.latest(frame.time)) and referenced.quality < result.quality:
            result = referenced
        self._levels.note(frame.time, observation)
        common = self.context.quality(camera) or 0.0
        observation.measures["quality"] = min(result.quality, common, self._levels.factor(frame.time))
        observation.measures |= worst_measures(result)
        return (observation,)

    def compare(self, tests: Mapping[str, Frame], references: Mapping[str, Frame]) -> Iterable[Observation]:
        test, reference = tests[self._camera], references[self._camera]
        result = self._reference.compare([reference], [test])
        measures = {
            "viewport_fsim": result.quality if result else None,
            "ws_psnr": weighted_psnr(reference, test),
        }
        return (Observation(self._camera, measures),)

    def has_turned(self, camera: str) -> bool:
        return self._checks.has_turned and not self._raw

    def notes(self, camera: str | None) -> tuple[str, ...]:
        return (dual_fisheye.NOTE,) if self._raw and camera else ()

    def interrupt(self, camera: str) -> None:
        self._checks.interrupt()

    def illustrate(self, frames: Mapping[str, Frame]) -> np.ndarray | None:
        return None if self._raw else draw_sphere(frames[self._camera], self._checks.reading)

    def dump(self) -> State:
        return self._checks.dump()

    def restore(self, state: State) -> None:
        self._checks.restore(state)
