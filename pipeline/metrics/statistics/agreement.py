"""How well a metric agrees with opinion scores, by the protocol of the Video Quality Experts Group."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

from rigwatch.pipeline.core.errors import InputError

MIN_POINTS = 3
_MIN_POINTS_FOR_CURVE = 10


@dataclass(frozen=True)
class Curve:
    """The five-parameter logistic of Sheikh, Sabir and Bovik (2006), from a metric to the opinion scale."""

    centre: float
    spread: float
    parameters: tuple[float, ...]

    @property
    def is_line(self) -> bool:
        return self.parameters[0] == 0

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return _logistic((values - self.centre) / self.spread, *self.parameters)


@dataclass(frozen=True)
class Agreement:
    n: int
    srocc: float
    """The rank correlations keep their sign. The rest is measured after the curve, which has none."""
    krocc: float
    plcc: float
    rmse: float
    mae: float
    outlier_ratio: float
    curve: Curve


def agreement(values: np.ndarray, scores: np.ndarray, deviations: np.ndarray | None = None) -> Agreement:
    """Compare a metric's values with the scores of the same pictures.

    An outlier is off by more than twice its own rating deviation, or without `deviations` twice that of all
    the scores.
    """
    values, scores = np.asarray(values, float), np.asarray(scores, float)
    if len(values) < MIN_POINTS:
        raise InputError(f"a correlation needs {MIN_POINTS} rows with a value, and there are {len(values)}")
    for what, numbers in (("value", values), ("score", scores)):
        if np.ptp(numbers) <= 1e-12 * np.abs(numbers).max():
            raise InputError(f"every row has the same {what}, so there is no correlation")
    curve = fit_curve(values, scores)
    mapped = curve(values)
    errors = np.abs(mapped - scores)
    return Agreement(
        n=len(values),
        srocc=rank_correlation(values, scores),
        krocc=float(stats.kendalltau(values, scores, method="asymptotic").statistic),
        plcc=float(np.corrcoef(mapped, scores)[0, 1]) if np.ptp(mapped) > 0 else 0.0,
        rmse=float(np.sqrt(np.mean(errors**2))),
        mae=float(errors.mean()),
        outlier_ratio=float(np.mean(errors > 2 * (scores.std() if deviations is None else deviations))),
        curve=curve,
    )


def rank_correlation(a: np.ndarray, b: np.ndarray) -> float:
    """Spearman's correlation, with ties averaged."""
    return float(np.corrcoef(stats.rankdata(a), stats.rankdata(b))[0, 1])


def fit_curve(values: np.ndarray, scores: np.ndarray) -> Curve:
    """Least squares. It is a straight line for under ten points, or where the logistic does no better."""
    centre, spread = float(values.mean()), float(values.std())
    x = (values - centre) / spread
    slope = float(np.mean(x * (scores - scores.mean())))
    candidates = [(0.0, 1.0, 0.0, slope, float(scores.mean()))]
    if len(x) >= _MIN_POINTS_FOR_CURVE:
        start = (np.copysign(np.ptp(scores), slope), 1, 0, 0, scores.mean())
        # The optimum often lies at infinity, so a search that runs out of steps still has a good answer.
        found, *_ = optimize.leastsq(
            lambda b: _logistic(x, *b) - scores, start, maxfev=3000, full_output=True
        )
        if np.isfinite(found).all():
            candidates.append(tuple(found.tolist()))
    return Curve(centre, spread, min(candidates, key=lambda b: np.square(_logistic(x, *b) - scores).sum()))


def _logistic(x: np.ndarray, *parameters: float) -> np.ndarray:
    height, steepness, middle, slope, offset = parameters
    return height * (special.expit(steepness * (x - middle)) - 0.5) + slope * x + offset
