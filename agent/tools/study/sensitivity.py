"""The study of Avcıbaş, Sankur and Sayood (2002) on a user's own pictures."""

import io
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from rigwatch.agent.tools.study.pairs import read_all, values_of
from rigwatch.agent.tools.study.parallel import on_all_cores
from rigwatch.agent.tools.study.pictures import pictures_in, read_picture
from rigwatch.pipeline.core.errors import InputError, Unmeasurable
from rigwatch.pipeline.metrics.arrays import check_size, to_bytes
from rigwatch.pipeline.metrics.comparison import Comparison
from rigwatch.pipeline.metrics.registry import METRICS, PAIR_METRICS, known_metrics
from rigwatch.pipeline.metrics.statistics import response as statistics

MAX_SIDE = 1280
NEAR_DUPLICATE = 0.98
_MIN_SIDE = 32
_LEVELS = 4


def _blur(picture: np.ndarray, sigma: float) -> np.ndarray:
    return cv2.GaussianBlur(picture, (0, 0), sigma)


def _noise(picture: np.ndarray, sigma: float) -> np.ndarray:
    rng = np.random.default_rng([int(picture.sum()), int(sigma)])
    return to_bytes(picture + sigma * rng.standard_normal(picture.shape, np.float32))


def _jpeg(picture: np.ndarray, quality: float) -> np.ndarray:
    file = io.BytesIO()
    Image.fromarray(picture).save(file, "JPEG", quality=int(quality))
    return np.asarray(Image.open(file))


DISTORTIONS: dict[str, tuple[Callable[[np.ndarray, float], np.ndarray], tuple[float, ...]]] = {
    "blur": (_blur, (0.5, 1, 2, 4)),
    "noise": (_noise, (2, 5, 10, 20)),
    "compression": (_jpeg, (80, 50, 25, 10)),
}
"""Each with its strengths, mildest first: σ in pixels, σ in grey levels, and JPEG quality."""


@dataclass(frozen=True)
class Likeness:
    """Of the metrics that have a value on every picture and are not constant."""

    names: tuple[str, ...]
    pearson: np.ndarray
    spearman: np.ndarray
    places: np.ndarray

    def near_duplicates(self) -> list[tuple[str, str, float]]:
        rows, columns = np.nonzero(np.triu(self.spearman >= NEAR_DUPLICATE, 1))
        pairs = [
            (self.names[i], self.names[j], float(self.spearman[i, j]))
            for i, j in zip(rows, columns, strict=True)
        ]
        return sorted(pairs, key=lambda pair: -pair[2])


def study_metrics(names: Sequence[str]) -> tuple[str, ...]:
    known = known_metrics(names) or PAIR_METRICS
    if unfit := [name for name in known if name not in PAIR_METRICS]:
        raise InputError(f"{unfit[0]} needs more than two plain pictures, so it cannot be studied here")
    return known


def study_pictures(paths: Sequence[Path]) -> list[Path]:
    files = [file for path in paths for file in (pictures_in(path) if os.path.isdir(path) else [path])]
    distinct = list({os.path.realpath(file): file for file in files}.values())
    if len(distinct) < 2:
        _prepared(distinct[0])
        raise InputError("the study needs at least two pictures, to tell the distortion from the scene")
    return distinct


class Study:
    def __init__(self, pictures: Sequence[Path], metrics: Sequence[str]) -> None:
        jobs = list(product(pictures, DISTORTIONS))
        values = np.array(on_all_cores(partial(_measure, metrics), jobs, "pictures"), float)
        shaped = values.reshape(len(pictures), len(DISTORTIONS), _LEVELS, len(metrics))
        self.values = dict(zip(metrics, np.moveaxis(shaped, -1, 0), strict=True))
        """For each metric, by picture, distortion and strength. NaN where it has no value."""

    def responses(self) -> dict[str, dict[str, statistics.Response | None]]:
        """Each metric's response to each distortion, in the order of their mean rank by F."""
        found = {
            name: {distortion: _response(values[:, index]) for index, distortion in enumerate(DISTORTIONS)}
            for name, values in self.values.items()
        }
        ranks = dict.fromkeys(found, 0)
        for distortion in DISTORTIONS:
            strengths = {name: _strength(responses[distortion]) for name, responses in found.items()}
            for name, own in strengths.items():
                ranks[name] += sum(other > own for other in strengths.values())
        return {name: found[name] for name in sorted(found, key=ranks.__getitem__)}

    def likeness(self) -> Likeness | None:
        profiles = {
            name: _badness(name, values.ravel())
            for name, values in self.values.items()
            if np.isfinite(values).all() and not statistics.is_constant(values)
        }
        if len(profiles) < 2:
            return None
        table = np.array(list(profiles.values()))
        return Likeness(
            tuple(profiles), *statistics.correlations(table), statistics.self_organizing_map(table)
        )


def _measure(metrics: Sequence[str], job: tuple[Path, str]) -> list[list[float | None]]:
    picture = _prepared(job[0])
    distort, strengths = DISTORTIONS[job[1]]
    comparisons = (Comparison(picture, distort(picture, strength)) for strength in strengths)
    return [list(values_of(read_all(comparison, metrics)).values()) for comparison in comparisons]


def _prepared(path: Path) -> np.ndarray:
    picture = to_bytes(read_picture(path))
    if (scale := MAX_SIDE / max(picture.shape)) < 1:
        size = [max(1, round(side * scale)) for side in picture.shape[1::-1]]
        picture = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
    try:
        check_size(picture, "the study", _MIN_SIDE)
    except Unmeasurable as refusal:
        raise InputError(f"{path}: {refusal}") from None
    if (picture == picture[0, 0]).all():
        raise InputError(f"{path}: the picture is flat, so blur and compression cannot change it")
    return picture


def _response(values: np.ndarray) -> statistics.Response | None:
    known = np.isfinite(values)
    return statistics.response(values[known], np.nonzero(known)[1])


def _strength(response: statistics.Response | None) -> float:
    return -1.0 if response is None else np.inf if response.f is None else response.f


def _badness(name: str, values: np.ndarray) -> np.ndarray:
    return {"higher": -values, "lower": values, "nearer 1": np.abs(values - 1)}[METRICS[name].better]
