"""Metrics of two decoded frames."""

from functools import cached_property

import cv2
import numpy as np

from rigwatch.pipeline.core.settings import Layout
from rigwatch.pipeline.metrics.comparison import Comparison
from rigwatch.pipeline.metrics.composite import Reading
from rigwatch.pipeline.metrics.model import BLEND, Model
from rigwatch.pipeline.metrics.no_reference.assessment import assess
from rigwatch.pipeline.metrics.registry import METRICS
from rigwatch.pipeline.sample.frame import Frame


class FrameComparison:
    """Works at the size of the smaller frame, and on luma unless a metric is about colour."""

    def __init__(
        self, reference: Frame, test: Frame, layout: Layout | None = None, model: Model | None = None
    ) -> None:
        self._frames, self._layout, self._model = (reference, test), layout, model
        self.size = min(reference.width, test.width), min(reference.height, test.height)

    def read(self, name: str) -> Reading:
        if name == BLEND and self._model:
            values = np.array([self.read(part).value for part in self._model.metrics])
            return Reading(self._model.predict(values), extrapolated=not self._model.in_range(values))
        if METRICS[name].takes == "picture":
            return assess(self._frames[1]).reading()
        return (self._in_color if METRICS[name].needs_color else self._in_gray).read(name)

    @cached_property
    def grays(self) -> tuple[np.ndarray, np.ndarray]:
        x, y = (self._shrunk(frame.gray_at((frame.width, frame.height))) for frame in self._frames)
        return x, y

    @cached_property
    def pictures(self) -> tuple[np.ndarray, np.ndarray]:
        x, y = (self._shrunk(frame.rgb_at((frame.width, frame.height))) for frame in self._frames)
        return x, y

    @cached_property
    def _in_gray(self) -> Comparison:
        return Comparison(*self.grays, self._layout, self._model)

    @cached_property
    def _in_color(self) -> Comparison:
        return Comparison(*self.pictures, self._layout, self._model)

    def _shrunk(self, picture: np.ndarray) -> np.ndarray:
        if picture.shape[1::-1] == self.size:
            return picture
        return cv2.resize(picture, self.size, interpolation=cv2.INTER_AREA)
