"""One camera's frame against the reference frame of the same moment."""

from collections import Counter
from collections.abc import Mapping

import cv2

from rigwatch.pipeline.catalog.measures import MEASURES
from rigwatch.pipeline.core.errors import Unmeasurable
from rigwatch.pipeline.core.observation import Observation
from rigwatch.pipeline.core.settings import RigSetup
from rigwatch.pipeline.metrics.comparison import metrics_to_read
from rigwatch.pipeline.metrics.frames import FrameComparison
from rigwatch.pipeline.metrics.model import BLEND, Model
from rigwatch.pipeline.metrics.registry import check_stream_metrics
from rigwatch.pipeline.reference import damage
from rigwatch.pipeline.sample.frame import Frame

LOST_DETAIL = "reference_lost_detail"

_COLOR_SIZE = (32, 18)
_LARGE_PIXELS = 1_000_000
LEVEL_OF_DOUBT = 0.5
"""From this share of the limit on, it is worth making sure that the pictures are of one moment."""


class Scorer:
    def __init__(self, setup: RigSetup) -> None:
        self._settings = setup.settings
        model = None if setup.model is None else Model.from_json(setup.model)
        self._blend = model if model and model.kind == BLEND else None
        names = check_stream_metrics(setup.settings.metrics)
        if self._blend:
            names = metrics_to_read(names, self._blend)
        self._turns = Counter[str]()
        self._measures = {name: f"reference_{name}" if name in MEASURES else name for name in names}

    @property
    def measures(self) -> tuple[str, ...]:
        return (*self._measures.values(), LOST_DETAIL)

    def score(self, camera: str, reference: Frame, test: Frame, shrunk_by: float) -> Observation:
        """Raises Unmeasurable where a verdict would be unfair. `shrunk_by` is from the coded size."""
        pair = FrameComparison(reference, test, model=self._blend)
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
        if detail > LEVEL_OF_DOUBT * damage.LOST_DETAIL_LIMIT and damage.is_displaced(*pair.grays):
            raise Unmeasurable("no_match", "The reference shows another moment or crop than the stream.")
        evidence = damage.damage_evidence(detail, damage.added_noise(wanted, found) * scale, cast)
        measures = {measure: _value(pair, name) for name, measure in self._due(camera, pair.size).items()}
        return Observation(camera, {**measures, LOST_DETAIL: detail}, {"degraded": evidence}, measurable=True)

    def _due(self, camera: str, size: tuple[int, int]) -> Mapping[str, str]:
        """The metrics of large pictures cost more than decoding them, and take every second turn."""
        self._turns[camera] += 1
        is_costly = size[0] * size[1] > _LARGE_PIXELS and not isinstance(self._settings.rate, str)
        return {} if is_costly and self._turns[camera] % 2 == 0 else self._measures


def _value(pair: FrameComparison, name: str) -> float | None:
    try:
        return pair.read(name).value
    except Unmeasurable:
        return None
