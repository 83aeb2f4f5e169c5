"""The metrics whose result has several parts, brought to one shape."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field

import numpy as np

from rigwatch.pipeline.metrics.arrays import to_gray_bytes


@dataclass(frozen=True)
class Reading:
    value: float
    parts: Mapping[str, float] = field(default_factory=dict)
    """The factors and side readings that explain the value."""
    features: np.ndarray | None = None
    """What a model takes."""
    extrapolated: bool = False
    """A model gave the value far outside its training data."""


def read_clarity(test: np.ndarray) -> Reading:
    from rigwatch.pipeline.metrics.no_reference.assessment import assess, frame_of

    return assess(frame_of(test)).reading()


def read_miqm(reference: np.ndarray, test: np.ndarray) -> Reading:
    from rigwatch.pipeline.metrics.miqm import miqm

    parts = _known(asdict(miqm(reference, test)))
    return Reading(parts.pop("miqm"), parts)


def read_lvi(reference: np.ndarray, test: np.ndarray) -> Reading:
    from rigwatch.pipeline.metrics.lvi import lvi, mapped_scores

    result = lvi(to_gray_bytes(reference), to_gray_bytes(test))
    geometry = {"roll_degrees": result.pose.roll_degrees, "shear": result.pose.shear}
    parts = mapped_scores(result.lvi, **geometry)
    return Reading(parts.pop("lvi"), {**parts, **geometry, "gain": result.gain})


def siqe_statistics(pictures: Sequence[np.ndarray]) -> np.ndarray:
    """The pooled features of one side: all the views, or the panorama."""
    from rigwatch.pipeline.metrics.siqe import picture_features

    return picture_features(to_gray_bytes(picture) for picture in pictures)


def read_siqe(view_statistics: np.ndarray, panorama: np.ndarray) -> Reading:
    from rigwatch.pipeline.metrics.siqe import siqe_index

    stitched = siqe_statistics([panorama])
    return Reading(siqe_index(view_statistics, stitched), features=view_statistics - stitched)


def read_viewports(references: Sequence[np.ndarray], tests: Sequence[np.ndarray]) -> Reading:
    from rigwatch.pipeline.metrics.viewport_model import viewport_model

    result = viewport_model([to_gray_bytes(eye) for eye in references], [to_gray_bytes(eye) for eye in tests])
    stereo = len(result.eyes) == 2
    parts = {
        "quality": result.quality,
        "qoe": result.qoe,
        "depth_entropy": result.depth_entropy,
        **(dict(zip(("left", "right"), result.eyes, strict=True)) if stereo else {}),
        "worst_quality": result.worst_quality,
        "worst_longitude": result.worst.longitude,
        "worst_latitude": result.worst.latitude,
    }
    return Reading(result.quality, _known(parts), result.features(depth=stereo))


def _known(parts: Mapping[str, float | None]) -> dict[str, float]:
    return {name: float(value) for name, value in parts.items() if value is not None}
