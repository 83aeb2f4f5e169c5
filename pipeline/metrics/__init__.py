"""Picture quality metrics on NumPy arrays.

`measure` and `explain` reach every metric by the name that the command line uses. Each published method is
also a module of plain functions here, and none of them is loaded until it is used.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from rigwatch.pipeline.core.errors import InputError, Unmeasurable

if TYPE_CHECKING:
    import numpy as np

__all__ = ["InputError", "Unmeasurable", "clarity", "explain", "explain_clarity", "measure", "metric_names"]


def metric_names() -> tuple[str, ...]:
    from rigwatch.pipeline.metrics.registry import METRICS

    return tuple(METRICS)


def clarity(picture: np.ndarray, *, model: Mapping[str, Any] | None = None) -> float:
    """How good a grey or RGB picture is in itself, from 0 to 1. `model` is a parsed model file."""
    return float(explain_clarity(picture, model=model)["clarity"])


def explain_clarity(picture: np.ndarray, *, model: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """`clarity`, the main `reason` if that is low (or None), and the traits that it rests on."""
    from rigwatch.pipeline.metrics.no_reference.assessment import assess, frame_of
    from rigwatch.pipeline.metrics.no_reference.model import ClarityModel

    return assess(frame_of(picture), model=None if model is None else ClarityModel.from_json(model)).to_json()


def measure(
    metric: str,
    reference: np.ndarray | Sequence[np.ndarray],
    test: np.ndarray,
    *,
    layout: Literal["side_by_side", "top_bottom"] | None = None,
    model: Mapping[str, Any] | None = None,
) -> float:
    """One metric of a test picture against its reference.

    Pictures are grey (height, width) or RGB (height, width, 3), on a scale of 0 to 255. For SIQE the
    reference is the list of views and the test their panorama. `layout` says how two eyes are packed, and
    `model` is a parsed model file. Raises Unmeasurable where there is no value, and InputError for misuse.
    """
    return next(iter(explain(metric, reference, test, layout=layout, model=model).values()))


def explain(
    metric: str,
    reference: np.ndarray | Sequence[np.ndarray],
    test: np.ndarray,
    *,
    layout: Literal["side_by_side", "top_bottom"] | None = None,
    model: Mapping[str, Any] | None = None,
) -> dict[str, float]:
    """As `measure`, but gives the value under the metric's name, followed by any parts that it has."""
    from rigwatch.pipeline.metrics.comparison import Comparison, Views, metrics_to_read
    from rigwatch.pipeline.metrics.model import Model

    fitted = None if model is None else Model.from_json(model)
    if metric.strip().lower() in ("", "all"):
        raise InputError("name exactly one metric")
    if layout not in (None, "side_by_side", "top_bottom"):
        raise InputError("the layout must be side_by_side or top_bottom")
    name = metrics_to_read([metric], fitted)[0]
    original = Views(reference) if isinstance(reference, Sequence) else reference
    reading = Comparison(original, test, layout, fitted).read(name)
    return {name: reading.value, **reading.parts}
