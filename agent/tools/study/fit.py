"""The work of `rigwatch fit`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import click
import numpy as np

from rigwatch.agent.tools.study.evaluate import STATISTICS
from rigwatch.agent.tools.study.pairs import Request
from rigwatch.agent.tools.study.parallel import on_all_cores
from rigwatch.agent.tools.study.printing import print_json, print_table, warn
from rigwatch.agent.tools.study.rated import Rated, measure_rated
from rigwatch.pipeline.core.errors import InputError
from rigwatch.pipeline.core.settings import Layout
from rigwatch.pipeline.metrics.comparison import model_features, model_kind_for, predicted_metric
from rigwatch.pipeline.metrics.composite import Reading
from rigwatch.pipeline.metrics.model import BLEND, Model
from rigwatch.pipeline.metrics.no_reference import fitting
from rigwatch.pipeline.metrics.no_reference.model import CLARITY, ClarityModel
from rigwatch.pipeline.metrics.no_reference.traits import Traits
from rigwatch.pipeline.metrics.registry import known_metrics
from rigwatch.pipeline.metrics.statistics import regression
from rigwatch.pipeline.metrics.statistics.agreement import agreement

_SPREAD = {"median": 50, "low": 5, "high": 95}


def request_to_fit(metrics: Iterable[str], layout: Layout | None) -> Request:
    names = known_metrics(metrics)
    if not names:
        raise InputError("name at least one metric")
    model_kind_for(names)
    return Request(names, layout)


def fit(rated: Sequence[Rated], request: Request, target: str, splits: int) -> Model:
    """The model of all the rows, with the results of others that were each tested on unseen scenes."""
    kind = model_kind_for(request.metrics)
    regression.check_scenes(np.array([each.scene for each in rated]))
    examples = _examples(rated, request)
    masks = regression.scene_splits(kind, examples.scenes, splits)
    model = regression.fit_model(kind, examples)
    outcomes = on_all_cores(partial(regression.try_split, kind, examples), masks, "splits")
    tested = [outcome for outcome in outcomes if outcome]
    if len(tested) < len(outcomes):
        warn(f"{len(outcomes) - len(tested)} of {len(outcomes)} splits had too few distinct rows to test on")
    held_out = {
        name: {
            label: float(np.percentile([getattr(each, name) for each in tested], percent))
            for label, percent in _SPREAD.items()
        }
        for name in (STATISTICS if tested else ())
    }
    training = {
        **model.training,
        "target": target,
        "layout": request.layout,
        "rows": len(examples.scores),
        "scenes": len(np.unique(examples.scenes)),
        "splits": len(tested),
        "held_out": held_out,
    }
    return replace(model, metrics=request.metrics if kind == BLEND else (), training=training)


def fit_traits(rated: Sequence[Rated], target: str) -> ClarityModel:
    """The `clarity` model of all the rows, with its result on each row when that row's scene is left out."""
    for each in rated:
        if not 0 <= each.score <= 1:
            raise each.row.error(
                f"clarity is fitted to scores from 0 (worst) to 1 (best), not {each.score:g}"
            )
    results = measure_rated(rated, Request((CLARITY,)))
    rows = [
        (Traits(**reading.parts), each.score, each.scene)
        for each, result in zip(rated, results, strict=True)
        if isinstance(reading := result[CLARITY], Reading)
    ]
    if (count := len({scene for *_, scene in rows})) < fitting.FOLDS:
        raise InputError(f"fitting clarity needs at least {fitting.FOLDS} scenes, not {count}")
    traits, ratings, scenes = zip(*rows, strict=True)
    scores = np.array(ratings)
    tested = agreement(fitting.held_out_scores(traits, scores, scenes), scores)
    training = {
        "target": target,
        "rows": len(rows),
        "scenes": count,
        "folds": fitting.FOLDS,
        "cross_validated": {name: round(getattr(tested, name), 4) for name in STATISTICS},
    }
    return replace(fitting.fit_clarity(traits, scores), training=training)


def print_fit(model: Model | ClarityModel, as_json: bool) -> None:
    if isinstance(model, ClarityModel):
        _print_clarity_fit(model.training, as_json)
        return
    name, training = predicted_metric(model), model.training
    if as_json:
        medians = {statistic: spread["median"] for statistic, spread in training["held_out"].items()}
        print_json(metrics={name: {"n": training["rows"], **medians}}, training=training)
        return
    click.echo(f"Fitted {name} to {training['rows']} rows of {training['scenes']} scenes.")
    if training["held_out"]:
        click.echo(f"On unseen scenes, over {training['splits']} splits:\n")
        rows = [(statistic, *spread.values()) for statistic, spread in training["held_out"].items()]
        print_table(("", "median", "5%", "95%"), rows)


def _print_clarity_fit(training: Mapping[str, Any], as_json: bool) -> None:
    tested = training["cross_validated"]
    if as_json:
        print_json(metrics={CLARITY: {"n": training["rows"], **tested}}, training=training)
        return
    click.echo(f"Fitted {CLARITY} to {training['rows']} rows of {training['scenes']} scenes.\n")
    print_table(("", f"on unseen scenes, in {training['folds']} folds"), tested.items())


def _examples(rated: Sequence[Rated], request: Request) -> regression.Examples:
    features, kept = [], []
    for each, results in zip(rated, measure_rated(rated, request), strict=True):
        readings = [result for result in results.values() if isinstance(result, Reading)]
        if len(readings) == len(results):
            features.append(model_features(request.metrics, readings))
            kept.append(each)
    if not kept:
        raise InputError("no row has a value for every metric, so there is nothing to fit")
    if not np.ptp(features, axis=0).any():
        raise InputError("the metrics have the same value on every row, so there is nothing to fit")
    scores, scenes = np.array([each.score for each in kept]), np.array([each.scene for each in kept])
    return regression.Examples(np.array(features), scores, scenes)
