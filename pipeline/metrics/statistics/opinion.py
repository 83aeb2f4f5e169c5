"""Mean opinion scores from raw ratings, with the viewer screening of ITU-R BT.500."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from rigwatch.pipeline.core.errors import InputError

Panel = Mapping[str, Mapping[str, float]]
"""For each item, each viewer's standardised rating."""


@dataclass(frozen=True)
class Rating:
    viewer: str
    item: str
    value: float
    session: str = ""


@dataclass(frozen=True)
class Opinion:
    score: float
    """About 0 to 100, where 50 is the average item. It keeps the direction of the ratings."""
    n: int
    deviation: float | None
    """None with a single rating, as is the interval."""
    interval: float | None
    """Half the width of the 95% confidence interval."""


@dataclass(frozen=True)
class OpinionStudy:
    opinions: dict[str, Opinion]
    rejected: tuple[str, ...]
    """The viewers whom screening left out."""
    warnings: tuple[str, ...]


def opinion_scores(ratings: Iterable[Rating]) -> OpinionStudy:
    """Standardise each sitting, screen the viewers once, and average the rest."""
    panel, warnings = _standardize(ratings)
    viewers = {viewer for votes in panel.values() for viewer in votes}
    if not viewers:
        raise InputError("no viewer gave two different ratings in one sitting, so there is nothing to score")
    rejected = erratic_viewers(panel)
    if rejected == viewers:
        warnings.append("screening would reject every viewer, so all are kept")
        rejected = set()
    opinions = {}
    for item, votes in panel.items():
        if kept := [100 * (z + 3) / 6 for viewer, z in votes.items() if viewer not in rejected]:
            opinions[item] = _opinion(kept)
        else:
            warnings.append(f"{item!r} has no score: all of its ratings were left out")
    return OpinionStudy(opinions, tuple(sorted(rejected)), tuple(warnings))


def erratic_viewers(panel: Panel) -> set[str]:
    """Those who are often far from the others, and about as often above as below."""
    rated, above, below = Counter[str](), Counter[str](), Counter[str]()
    for votes in panel.values():
        rated.update(votes.keys())
        values = np.array(list(votes.values()))
        if len(values) < 2 or np.ptp(values) < 1e-9:
            continue
        offsets = values - values.mean()
        kurtosis = np.mean(offsets**4) / np.mean(offsets**2) ** 2
        limit = values.std(ddof=1) * (2 if 2 <= kurtosis <= 4 else math.sqrt(20))
        above.update(viewer for viewer, offset in zip(votes, offsets, strict=True) if offset >= limit)
        below.update(viewer for viewer, offset in zip(votes, offsets, strict=True) if offset <= -limit)
    return {
        viewer
        for viewer, far in (above + below).items()
        if far / rated[viewer] > 0.05 and abs(above[viewer] - below[viewer]) / far < 0.3
    }


def _standardize(ratings: Iterable[Rating]) -> tuple[Panel, list[str]]:
    """A viewer who rated an item more than once counts once, with the mean."""
    sessions: dict[tuple[str, str], list[Rating]] = defaultdict(list)
    repeats: dict[str, dict[str, list[float]]] = {}
    for rating in ratings:
        sessions[rating.viewer, rating.session].append(rating)
        repeats.setdefault(rating.item, defaultdict(list))
    warnings = []
    for (viewer, session), given in sessions.items():
        values = np.array([rating.value for rating in given])
        if np.ptp(values) == 0:
            where = f" in sitting {session!r}" if session else ""
            warnings.append(f"the ratings of {viewer!r}{where} never vary, and are left out")
            continue
        for rating, z in zip(given, (values - values.mean()) / values.std(ddof=1), strict=True):
            repeats[rating.item][viewer].append(z)
    panel = {item: {viewer: fmean(zs) for viewer, zs in votes.items()} for item, votes in repeats.items()}
    return panel, warnings


def _opinion(values: list[float]) -> Opinion:
    if len(values) == 1:
        return Opinion(values[0], 1, None, None)
    deviation = float(np.std(values, ddof=1))
    return Opinion(fmean(values), len(values), deviation, 1.96 * deviation / math.sqrt(len(values)))
