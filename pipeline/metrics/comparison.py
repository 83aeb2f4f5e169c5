"""Any metrics of one test picture against its reference, by name, with a layout and a model."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from importlib import import_module

import numpy as np

from rigwatch.pipeline.core.errors import InputError, Unmeasurable
from rigwatch.pipeline.core.settings import Layout
from rigwatch.pipeline.geometry.stereo_layout import check_shape, unpack_picture
from rigwatch.pipeline.metrics.arrays import check_pair, check_size
from rigwatch.pipeline.metrics.composite import Reading, siqe_statistics
from rigwatch.pipeline.metrics.model import BLEND, STEREO360, VIEWPORTS, Model
from rigwatch.pipeline.metrics.registry import METRICS, PAIR_METRICS, Metric, known_metrics

_MIN_SIDE = 8


class Views:
    """The pictures that a panorama was stitched from. Keep it to score several panoramas of one scene."""

    def __init__(self, pictures: Sequence[np.ndarray]) -> None:
        self._pictures = pictures

    @cached_property
    def statistics(self) -> np.ndarray:
        return siqe_statistics(self._pictures)


class Comparison:
    """Metrics that share their work, such as a blend and its parts, do it once."""

    def __init__(
        self,
        reference: np.ndarray | Views,
        test: np.ndarray,
        layout: Layout | None = None,
        model: Model | None = None,
    ) -> None:
        self._reference, self._test, self._layout, self._model = reference, test, layout, model
        self._done: dict[str, Reading] = {}

    def read(self, name: str) -> Reading:
        """Raises Unmeasurable where the metric has no value."""
        if self._model is None or name != predicted_metric(self._model):
            reading = self._measure(METRICS[name])
            return replace(reading, value=reading.parts["qoe"]) if name == "stereo360_qoe" else reading
        sources = self._model.metrics or (name,)
        readings = [self._measure(METRICS[source]) for source in sources]
        features = model_features(sources, readings)
        parts = {} if name == BLEND else readings[0].parts
        return Reading(self._model.predict(features), parts, features, not self._model.in_range(features))

    def _measure(self, metric: Metric) -> Reading:
        if metric.implementation not in self._done:
            check_size(self._test, metric.name, _MIN_SIDE)
            self._done[metric.implementation] = self._compute(metric)
        reading = self._done[metric.implementation]
        if metric.name == "stereo360_qoe" and "qoe" not in reading.parts:
            raise InputError("stereo360_qoe needs two eyes: set the layout")
        return reading

    def _compute(self, metric: Metric) -> Reading:
        module, name = metric.implementation.split(":")
        function: Callable[..., float | Reading]
        function = getattr(import_module(f"rigwatch.pipeline.metrics.{module}"), name)
        if metric.takes == "picture":
            return _as_reading(function(self._test))
        if metric.takes == "views":
            views = self._reference if isinstance(self._reference, Views) else Views([self._reference])
            return _as_reading(function(views.statistics, self._test))
        if isinstance(self._reference, Views):
            raise InputError(f"{metric.name} takes one reference picture; only SIQE takes several")
        if metric.name != "lvi":
            check_pair(self._reference, self._test, metric.name)
        references, tests = (self._eyes(picture, metric) for picture in (self._reference, self._test))
        if metric.takes == "eyes":
            return _as_reading(function(references, tests))
        reading = _mean([_as_reading(function(*pair)) for pair in zip(references, tests, strict=True)])
        perfect = metric.ideal is not None and math.isclose(reading.value, metric.ideal, abs_tol=1e-6)
        if perfect and (_is_flat(self._reference) or _is_flat(self._test)):
            raise Unmeasurable("flat", f"The picture is flat, so {metric.name} has nothing to compare.")
        return reading

    def _eyes(self, picture: np.ndarray, metric: Metric) -> Sequence[np.ndarray]:
        height, width = picture.shape[:2]
        layout = self._layout
        if metric.takes == "eyes":
            layout = layout or _FULL_RESOLUTION_LAYOUTS.get(round(width / height, 1))
            if layout is None and not 1.3 <= width / height <= 2.7:
                raise InputError(f"A {width}x{height} picture is not one 2:1 panorama: set the layout.")
            check_shape(width, height, layout, spherical=True)
        return unpack_picture(picture, layout) if layout else (picture,)


_FULL_RESOLUTION_LAYOUTS: dict[float, Layout] = {1.0: "top_bottom", 4.0: "side_by_side"}


def model_features(names: Sequence[str], readings: Sequence[Reading]) -> np.ndarray:
    """What a model takes: one metric's own features, or the values of those in a blend."""
    if (features := readings[0].features) is None:
        return np.array([reading.value for reading in readings])
    return features[:VIEWPORTS] if names[0] == STEREO360 else features


def predicted_metric(model: Model) -> str:
    """The name under which a model's score is given."""
    return "stereo360_qoe" if model.kind == STEREO360 and model.feature_count > VIEWPORTS else model.kind


def metrics_to_read(names: Iterable[str], model: Model | None) -> tuple[str, ...]:
    """Check the names against the table and the model, and add the model's own score."""
    known = known_metrics(names)
    if model is None:
        for name in known:
            if METRICS[name].needs_model:
                other = "use siqe_index or " if name == "siqe" else ""
                raise InputError(f"{name} needs a model: {other}give one that `rigwatch fit` made")
        if not known:
            raise InputError("name at least one metric")
        return known
    if unknown := [name for name in model.metrics if name not in PAIR_METRICS]:
        raise InputError(f"the model blends {unknown[0][:40]!r}, which is not a metric of two pictures")
    own = predicted_metric(model)
    fitting = [name for name in known if _model_kind(name) == model.kind]
    others = [name for name in known if name not in fitting]
    unserved = [name for name in others if METRICS[name].needs_model or not fitting]
    if unserved:
        raise InputError(f"the model is of the wrong kind: it is a {model.kind} model, not for {unserved[0]}")
    return tuple(dict.fromkeys((*known, own)))


def model_kind_for(names: Sequence[str]) -> str:
    """The kind of model that these metrics' features make."""
    if BLEND in names or (len(names) > 1 and not set(names) <= set(PAIR_METRICS)):
        raise InputError(
            "fit takes clarity, siqe, stereo360 or stereo360_qoe alone, or other metrics to blend"
        )
    return _model_kind(names[0])


def _model_kind(name: str) -> str:
    return {"views": "siqe", "eyes": STEREO360}.get(METRICS[name].takes, BLEND)


def _as_reading(result: float | Reading) -> Reading:
    return result if isinstance(result, Reading) else Reading(float(result))


def _mean(eyes: Sequence[Reading]) -> Reading:
    shared = [name for name in eyes[0].parts if all(name in eye.parts for eye in eyes)]
    parts = {name: sum(eye.parts[name] for eye in eyes) / len(eyes) for name in shared}
    return Reading(sum(eye.value for eye in eyes) / len(eyes), parts)


def _is_flat(picture: np.ndarray) -> bool:
    return bool((picture == picture[0, 0]).all())
