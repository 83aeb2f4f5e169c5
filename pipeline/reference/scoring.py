"""One camera's frame against the reference frame of the same moment."""

from functools import cached_property

import cv2
import numpy as np

from rigwatch.pipeline.catalog.measures import MEASURES
from rigwatch.pipeline.errors import Unmeasurable
from rigwatch.pipeline.frame import Frame
from rigwatch.pipeline.metrics.comparison import Comparison, metrics_to_read
from rigwatch.pipeline.metrics.model import BLEND, Model
from rigwatch.pipeline.metrics.registry import METRICS, check_stream_metrics
from rigwatch.pipeline.observation import Observation
from rigwatch.pipeline.reference import damage
from rigwatch.pipeline.settings import RigSetup

LOST_DETAIL = "reference_lost_detail"

_COLOR_SIZE = (32, 18)
_LEVEL_OF_DOUBT = 0.5


class Scorer:
    def __init__(self, setup: RigSetup) -> None:
        self._settings = setup.settings
        model = None if setup.model is None else Model.from_json(setup.model)
        self._blend = model if model and model.kind == BLEND else None
        names = check_stream_metrics(setup.settings.metrics)
        if self._blend:
            names = metrics_to_read(names, self._blend)
        self._measures = {name: f"reference_{name}" if name in MEASURES else name for name in names}

    @property
    def measures(self) -> tuple[str, ...]:
        return (*self._measures.values(), LOST_DETAIL)

    def score(self, camera: str, reference: Frame, test: Frame, shrunk_by: float) -> Observation:
        """Raises Unmeasurable where a verdict would be unfair. The test is `shrunk_by` from its coded size."""
        pair = _Pair(reference, test)
        if min(pair.size) < damage.MIN_SIDE:
            raise Unmeasurable("too_small", "The pictures are too small to compare with a reference.")
        ignore = self._settings.for_camera(camera).ignore
        wanted, found = (damage.coefficients(gray, ignore) for gray in pair.grays)
        if not len(wanted):
            raise Unmeasurable(
                "too_small", "The ignored regions leave nothing to compare with the reference."
            )
        # Shrinking a picture weakens its coefficients in proportion.
        scale = shrunk_by * (test.width * test.height / (pair.size[0] * pair.size[1])) ** 0.5
        detail = damage.lost_detail(wanted * scale, found * scale)
        colors = reference.color_at(_COLOR_SIZE), test.color_at(_COLOR_SIZE)
        cast = damage.color_cast(*colors, brightness=cv2.mean(pair.grays[0])[0])
        if detail > _LEVEL_OF_DOUBT * damage.LOST_DETAIL_LIMIT and damage.is_displaced(*pair.grays):
            raise Unmeasurable("no_match", "The reference shows another moment or crop than the stream.")
        evidence = damage.damage_evidence(detail, damage.added_noise(wanted, found) * scale, cast)
        measures = {measure: self._value(name, pair) for name, measure in self._measures.items()}
        return Observation(camera, {**measures, LOST_DETAIL: detail}, {"degraded": evidence}, measurable=True)

    def _value(self, name: str, pair: "_Pair") -> float | None:
        # A blend was fitted on colour pictures.
        in_color = METRICS[name].needs_color or name == BLEND
        try:
            return Comparison(*(pair.colors if in_color else pair.grays), model=self._blend).read(name).value
        except Unmeasurable:
            return None


class _Pair:
    """Two frames at the size of the smaller."""

    def __init__(self, reference: Frame, test: Frame) -> None:
        self._frames = reference, test
        self.size = min(reference.width, test.width), min(reference.height, test.height)

    @cached_property
    def grays(self) -> tuple[np.ndarray, np.ndarray]:
        x, y = (self._shrunk(frame.gray_at((frame.width, frame.height))) for frame in self._frames)
        return x, y

    @cached_property
    def colors(self) -> tuple[np.ndarray, np.ndarray]:
        x, y = (self._shrunk(frame.rgb_at((frame.width, frame.height))) for frame in self._frames)
        return x, y

    def _shrunk(self, picture: np.ndarray) -> np.ndarray:
        if picture.shape[1::-1] == self.size:
            return picture
        return cv2.resize(picture, self.size, interpolation=cv2.INTER_AREA)
