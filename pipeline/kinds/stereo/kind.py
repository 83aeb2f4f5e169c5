"""The `stereo` kind."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import ClassVar

import cv2
import numpy as np

from rigwatch.pipeline.catalog.kinds import EYES
from rigwatch.pipeline.checks.context import Context
from rigwatch.pipeline.core.observation import Observation
from rigwatch.pipeline.core.settings import RigSetup
from rigwatch.pipeline.geometry.stereo import Plane, Sphere, Surface
from rigwatch.pipeline.kinds.base import Kind
from rigwatch.pipeline.kinds.stereo.eyes import Eyes
from rigwatch.pipeline.kinds.stereo.pair import PairMoment, StereoPair
from rigwatch.pipeline.kinds.stereo.rivalry import Rivalry
from rigwatch.pipeline.metrics.viewport_model import depth_entropy
from rigwatch.pipeline.sample.frame import Frame


class TwoEyes(Kind, ABC):
    """What `stereo` and `stereo360` have in common."""

    surface: ClassVar[type[Surface]]
    rig_faults: ClassVar[tuple[str, ...]] = ("misaligned", "eyes_swapped", "no_depth")

    def __init__(self, setup: RigSetup, context: Context) -> None:
        super().__init__(setup, context)
        self._eyes = Eyes(setup, spherical=self.surface is Sphere)
        self._pair = StereoPair(self.surface, setup.settings, context, self._score)

    def cameras_of(self, source: str) -> tuple[str, ...]:
        return self._eyes.cameras_of(source)

    def applies(self, camera: str, fault: str) -> bool:
        return fault == "misaligned" or fault not in self.rig_faults

    def split(self, source: str, frame: Frame) -> dict[str, Frame]:
        return self._eyes.split(source, frame)

    def observe(self, camera: str, frame: Frame, due: bool) -> Iterable[Observation]:
        return self._pair.observe(camera, frame, due)

    def interrupt(self, camera: str) -> None:
        self._pair.interrupt(camera)

    def notes(self, camera: str | None) -> tuple[str, ...]:
        return self._pair.notes(camera)

    def illustrate(self, frames: Mapping[str, Frame]) -> np.ndarray | None:
        """An anaglyph: the left eye in red, the right in cyan."""
        if any(eye not in frames for eye in EYES):
            return None
        size = self.surface.working_size(frames[EYES[0]])
        left, right = (frames[eye].gray_at(size) for eye in EYES)
        return cv2.merge([left, right, right])

    @abstractmethod
    def _score(self, moment: PairMoment) -> dict[str, float | None]:
        """The rig's `quality`, and whatever else the kind measures at each moment."""

    def _eye_quality(self, eye: str) -> float:
        return 0.0 if "blank" in self.context.suspects(eye) else self.context.quality(eye) or 0.0


class StereoKind(TwoEyes):
    surface = Plane
    stored: ClassVar = {"pair": "_pair", "rivalry": "_rivalry"}

    def __init__(self, setup: RigSetup, context: Context) -> None:
        super().__init__(setup, context)
        self._rivalry = Rivalry(self._pair.learning_seconds)

    def _score(self, moment: PairMoment) -> dict[str, float | None]:
        if not moment.grays:
            return {"quality": 0.0, "depth_entropy": None}
        scores = [self._eye_quality(eye) for eye in EYES]
        quality = self._rivalry.quality(scores, moment.energies, moment.healthy_seconds)
        quality *= self._pair.levels.factor(moment.time)
        return {"quality": quality, "depth_entropy": depth_entropy(*moment.grays)}
