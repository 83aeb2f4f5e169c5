"""The work of `rigwatch evaluate`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rigwatch.agent.tools.study.pairs import Request
from rigwatch.agent.tools.study.printing import print_json, print_table, warn
from rigwatch.agent.tools.study.rated import Rated, measure_rated
from rigwatch.pipeline.core.errors import InputError
from rigwatch.pipeline.metrics.composite import Reading
from rigwatch.pipeline.metrics.statistics.agreement import Agreement, agreement

STATISTICS = ("srocc", "plcc", "krocc", "rmse", "mae", "outlier_ratio")


@dataclass(frozen=True)
class Verdict:
    """One metric on the rows where it has a value."""

    values: np.ndarray
    scores: np.ndarray
    agreement: Agreement | None
    own_deviations: bool

    def to_json(self) -> dict[str, object]:
        found: dict[str, object] = {name: getattr(self.agreement, name, None) for name in STATISTICS}
        if self.agreement:
            found["mapping"] = "linear" if self.agreement.curve.is_line else "logistic"
            found["outlier_deviation"] = "row" if self.own_deviations else "table"
        return {"n": len(self.values), **found}


def evaluate(rated: Sequence[Rated], request: Request) -> dict[str, Verdict]:
    """Raises InputError if no metric can be correlated with the scores."""
    results = measure_rated(rated, request)
    own_deviations = rated[0].deviation is not None
    verdicts, problems = {}, []
    for name in request.metrics:
        rows = [
            (reading.value, each.score, each.deviation or 0.0, reading.extrapolated)
            for each, result in zip(rated, results, strict=True)
            if isinstance(reading := result[name], Reading)
        ]
        values, scores, deviations, extrapolated = np.array(rows, float).reshape(-1, 4).T
        if extrapolated.any():
            warn(f"{name} is out of its model's range on {np.count_nonzero(extrapolated)} rows")
        try:
            found = agreement(values, scores, deviations if own_deviations else None)
        except InputError as error:
            found = None
            problems.append(f"{name}: {error}")
        verdicts[name] = Verdict(values, scores, found, own_deviations)
    if len(problems) == len(verdicts):
        raise InputError(problems[0])
    for problem in problems:
        warn(problem)
    return verdicts


def print_evaluation(verdicts: Mapping[str, Verdict], as_json: bool) -> None:
    found = {name: verdict.to_json() for name, verdict in verdicts.items()}
    if as_json:
        print_json(metrics=found)
        return
    columns = ("n", *STATISTICS, "mapping")
    print_table(("metric", *columns), [(name, *map(each.get, columns)) for name, each in found.items()])
