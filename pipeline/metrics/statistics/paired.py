"""Scores from paired comparisons, by the model of Bradley and Terry (1952)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rigwatch.pipeline.core.errors import InputError

MAX_ITEMS = 2000
_MAX_ROUNDS = 10_000
_SETTLED = 1e-9


@dataclass(frozen=True)
class Contest:
    """How often each of two items was preferred. A tie is half a win each way."""

    first: str
    second: str
    first_wins: float
    second_wins: float = 0.0


@dataclass(frozen=True)
class Strength:
    score: float
    """The log of the odds of being preferred to the best item, which has 0."""
    interval: float
    """Half the width of the 95% confidence interval. Items whose intervals overlap are not told apart."""
    n: int


@dataclass(frozen=True)
class PairedStudy:
    strengths: dict[str, Strength]
    warnings: tuple[str, ...]


def bradley_terry(contests: Sequence[Contest]) -> PairedStudy:
    """The maximum-likelihood scores, best first."""
    from scipy.sparse.csgraph import connected_components

    items, wins = _tally(contests)
    counts = (wins + wins.T).sum(axis=1)
    groups, labels = connected_components(wins, directed=False)
    if groups > 1:
        apart = items[int(np.argmax(labels != labels[0]))]
        raise InputError(f"no chain of comparisons connects {items[0]!r} with {apart!r}")
    warnings: tuple[str, ...] = ()
    if connected_components(wins, connection="strong")[0] > 1:
        wins = wins + 0.5 * (wins + wins.T > 0)
        warnings = ("some items never won or never lost, so each compared pair got half a win each way",)
    scores = _log_strengths(wins)
    chance = 1 / (1 + np.exp(scores - scores[:, None]))
    shared = (wins + wins.T) * chance * (1 - chance)
    # Adding a constant lifts the one zero eigenvalue, which a pseudo-inverse can mistake for a tiny one.
    covariance = np.linalg.inv(np.diag(shared.sum(axis=1)) - shared + 1 / len(items)) - 1 / len(items)
    intervals = 1.96 * np.sqrt(np.diag(covariance))
    strengths = {
        items[i]: Strength(float(scores[i]), float(intervals[i]), round(counts[i]))
        for i in np.argsort(-scores, kind="stable")
    }
    return PairedStudy(strengths, warnings)


def _tally(contests: Sequence[Contest]) -> tuple[list[str], np.ndarray]:
    items = list(dict.fromkeys(item for contest in contests for item in (contest.first, contest.second)))
    if not 2 <= len(items) <= MAX_ITEMS:
        raise InputError(f"paired comparisons need 2 to {MAX_ITEMS} items, and there are {len(items)}")
    index = {item: position for position, item in enumerate(items)}
    wins = np.zeros((len(items), len(items)))
    for contest in contests:
        wins[index[contest.first], index[contest.second]] += contest.first_wins
        wins[index[contest.second], index[contest.first]] += contest.second_wins
    return items, wins


def _log_strengths(wins: np.ndarray) -> np.ndarray:
    """At the maximum each item's wins and losses are equally surprising, so step towards that balance."""
    winners, losers = np.nonzero(wins)
    counts, scores = wins[winners, losers], np.zeros(len(wins))
    for _ in range(_MAX_ROUNDS):
        upsets = counts / (1 + np.exp(scores[winners] - scores[losers]))
        step = np.log(np.bincount(winners, upsets, len(wins)) / np.bincount(losers, upsets, len(wins))) / 2
        scores += step
        if np.ptp(step) < _SETTLED:
            break
    return scores - scores.max()
