"""Fitting the `clarity` model to people's ratings."""

from collections.abc import Sequence

import numpy as np
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GroupKFold

from rigwatch.pipeline.metrics.no_reference.model import HARMS, ClarityModel, harms_of
from rigwatch.pipeline.metrics.no_reference.traits import Traits

FOLDS = 10
_KNOT_SHARES = (0.02, 0.33, 0.67, 0.9, 0.99)
_RIDGE = 3.0
_SCORE_MARGIN = 0.01


def fit_clarity(traits: Sequence[Traits], scores: np.ndarray) -> ClarityModel:
    """Ridge regression of the scores' log-odds on ramps of each harm, none of which may reward it."""
    amounts = np.array([list(harms_of(each).values()) for each in traits])
    knots = np.quantile(amounts, _KNOT_SHARES, axis=0).T
    spreads = np.maximum(amounts.std(axis=0), 1e-3)[:, None]
    ramps = (np.clip(amounts[..., None], knots[:, :-1], knots[:, 1:]) - knots[:, :-1]) / spreads
    ramps = ramps.reshape(len(amounts), -1)
    scores = np.clip(scores, _SCORE_MARGIN, 1 - _SCORE_MARGIN)
    target = np.log(scores / (1 - scores)) + amounts @ [harm.least_slope for harm in HARMS.values()]
    # Log-odds stretch the ends of the scale. Most pictures are good ones, and lie close together.
    weights = 4 * scores**2 * (1 - scores)
    centre, mean = np.average(ramps, axis=0, weights=weights), np.average(target, weights=weights)
    # The ridge is added as rows, since scikit-learn solves exactly for positive slopes only without one.
    ridge = np.eye(ramps.shape[1])
    regression = LinearRegression(positive=True, fit_intercept=False).fit(
        np.vstack([centre - ramps, ridge]),
        np.concatenate([target - mean, 0 * centre]),
        np.concatenate([weights, _RIDGE * ridge.diagonal()]),
    )
    rises = regression.coef_.reshape(len(HARMS), -1) * np.diff(knots) / spreads
    losses = np.pad(rises.cumsum(axis=1), ((0, 0), (1, 0)))
    curves = dict(zip(HARMS, zip(knots, losses, strict=True), strict=True))
    return ClarityModel(float(mean + centre @ regression.coef_), curves)


def held_out_scores(traits: Sequence[Traits], scores: np.ndarray, scenes: Sequence[str]) -> np.ndarray:
    """Each picture's clarity by a model that saw nothing of its scene."""
    predicted = np.zeros(len(scores))
    for train, test in GroupKFold(FOLDS).split(scores, groups=scenes):
        model = fit_clarity([traits[index] for index in train], scores[train])
        predicted[test] = [model.score(traits[index]) for index in test]
    return predicted
