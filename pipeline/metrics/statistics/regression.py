"""Fitting a model to opinion scores, and testing it only on scenes that it has not seen."""

import math
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from sklearn import config_context
from sklearn.model_selection import GroupKFold
from sklearn.svm import SVR

from rigwatch.pipeline.core.errors import InputError
from rigwatch.pipeline.metrics.model import STEREO360, Model, scale_features
from rigwatch.pipeline.metrics.statistics.agreement import Agreement, agreement

MIN_SCENES = 3
_COSTS = (1, 10, 100, 1000)
_GAMMAS = (0.01, 0.03, 0.09, 0.3, 1)
_FOLDS = 4


@dataclass(frozen=True)
class Examples:
    """A row for each rated picture."""

    features: np.ndarray
    scores: np.ndarray
    scenes: np.ndarray

    def subset(self, rows: np.ndarray) -> "Examples":
        return Examples(self.features[rows], self.scores[rows], self.scenes[rows])


def check_scenes(scenes: np.ndarray) -> None:
    if (count := len(np.unique(scenes))) < MIN_SCENES:
        raise InputError(f"a fit needs {MIN_SCENES} scenes to test on unseen ones, and there are {count}")


def fit_model(kind: str, examples: Examples) -> Model:
    """Choose the SVR's cost and gamma by cross-validation over these scenes, then fit on them all."""
    if np.ptp(examples.scores) == 0:
        raise InputError("every row has the same score, so there is nothing to fit")
    folds = GroupKFold(min(_FOLDS, len(np.unique(examples.scenes))))
    parts = [
        (examples.subset(train), examples.subset(test))
        for train, test in folds.split(examples.features, groups=examples.scenes)
    ]

    def error(choice: tuple[float, float]) -> float:
        return sum(
            float(np.square(_fit(kind, train, *choice).predict_rows(test.features) - test.scores).sum())
            for train, test in parts
        )

    return _fit(kind, examples, *min(product(_COSTS, _GAMMAS), key=error))


def scene_splits(kind: str, scenes: np.ndarray, count: int) -> list[np.ndarray]:
    """Masks of the rows to test on: every possible split, or `count` of them if there are more."""
    check_scenes(scenes)
    names = np.unique(scenes)
    held_out = max(1, round(len(names) * (1 / 3 if kind == STEREO360 else 1 / 5)))
    if math.comb(len(names), held_out) <= count:
        return [np.isin(scenes, chosen) for chosen in combinations(names, held_out)]
    rng = np.random.default_rng(0)
    return [np.isin(scenes, rng.choice(names, held_out, replace=False)) for _ in range(count)]


def try_split(kind: str, examples: Examples, tested: np.ndarray) -> Agreement | None:
    """Scale, tune and fit without the tested rows. None where they are too few or alike to correlate."""
    test = examples.subset(tested)
    try:
        return agreement(fit_model(kind, examples.subset(~tested)).predict_rows(test.features), test.scores)
    except InputError:
        return None


def _fit(kind: str, examples: Examples, cost: float, gamma: float) -> Model:
    low, high = examples.features.min(axis=0), examples.features.max(axis=0)
    # A tube of 0.1 suits scales from 1..5 upwards. On 0..1 it would swallow a fifth of the range.
    epsilon = min(0.1, float(np.ptp(examples.scores)) / 20)
    with config_context(assume_finite=True, skip_parameter_validation=True):
        svr = SVR(C=cost, gamma=gamma, epsilon=epsilon)
        svr.fit(scale_features(examples.features, low, high), examples.scores)
    return Model(
        kind=kind,
        gamma=gamma,
        rho=-float(svr.intercept_[0]),
        feature_low=low,
        feature_high=high,
        coefficients=svr.dual_coef_[0],
        support_vectors=svr.support_vectors_,
        training={"cost": cost, "epsilon": epsilon},
    )
