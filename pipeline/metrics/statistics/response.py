"""Which metrics follow a distortion and not the scene, and which repeat each other.

After the study of Avcıbaş, Sankur and Sayood (2002).
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from rigwatch.pipeline.metrics.statistics.agreement import rank_correlation

MAP_SIDE = 6
_MAP_STEPS = 2000


@dataclass(frozen=True)
class Response:
    f: float | None
    """The variance between strengths over that between scenes. None where the scenes do not differ at all."""
    p: float
    srocc: float
    """Against the strength, since F ignores the order."""


def response(values: np.ndarray, strengths: np.ndarray) -> Response | None:
    """One-way analysis of variance. None where the values never vary, or are too few."""
    groups = [values[strengths == strength] for strength in np.unique(strengths)]
    if not 2 <= len(groups) < len(values) or is_constant(values):
        return None
    srocc = rank_correlation(values, strengths)
    if all(is_constant(group) for group in groups):
        return Response(None, 0.0, srocc)
    result = stats.f_oneway(*groups)
    return Response(float(result.statistic), float(result.pvalue), srocc)


def is_constant(values: np.ndarray) -> bool:
    return bool(np.ptp(values) <= 1e-9 * max(np.abs(values).max(), 1e-3))


def correlations(profiles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pearson's and Spearman's matrices, for a row of values for each metric."""
    return np.atleast_2d(np.corrcoef(profiles)), np.atleast_2d(np.corrcoef(stats.rankdata(profiles, axis=1)))


def self_organizing_map(profiles: np.ndarray) -> np.ndarray:
    """The row and column of each metric on a Kohonen map. Metrics on nearby nodes behave alike."""
    inputs = stats.zscore(profiles, axis=1)
    rng = np.random.default_rng(0)
    grid = np.array(list(np.ndindex(MAP_SIDE, MAP_SIDE)))
    nodes = rng.normal(inputs.mean(axis=0), 0.1, (len(grid), inputs.shape[1]))

    def nearest(vector: np.ndarray) -> np.ndarray:
        return grid[np.square(nodes - vector).sum(axis=1).argmin()]

    for rate, radius in np.geomspace((0.5, 3), (0.01, 0.5), _MAP_STEPS):
        vector = inputs[rng.integers(len(inputs))]
        pull = rate * np.exp(-np.square(grid - nearest(vector)).sum(axis=1) / (2 * radius**2))
        nodes += pull[:, None] * (vector - nodes)
    return np.array([nearest(vector) for vector in inputs])
