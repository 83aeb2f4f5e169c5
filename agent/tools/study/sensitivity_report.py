"""The result of `rigwatch sensitivity`, as tables or JSON."""

from dataclasses import asdict

import click
import numpy as np

from rigwatch.agent.tools.study.printing import print_json, print_table, warn
from rigwatch.agent.tools.study.sensitivity import DISTORTIONS, NEAR_DUPLICATE, Likeness, Study
from rigwatch.pipeline.metrics.statistics.response import Response


def print_study(study: Study, likeness: Likeness | None, as_json: bool) -> None:
    for name, values in study.values.items():
        if gaps := np.count_nonzero(np.isnan(values)):
            warn(f"{name} has no value on {gaps} of the {values.size} distorted pictures")
    responses = study.responses()
    if as_json:
        metrics = {
            name: {"rank": rank} | {distortion: each and asdict(each) for distortion, each in found.items()}
            for rank, (name, found) in enumerate(responses.items(), 1)
        }
        strengths = {name: levels for name, (_, levels) in DISTORTIONS.items()}
        print_json(metrics=metrics, strengths=strengths, likeness=likeness and _likeness_json(likeness))
        return
    headers = [f"{distortion} {what}" for distortion in DISTORTIONS for what in ("F", "srocc")]
    rows = [
        (name, *(cell for each in found.values() for cell in _cells(each)))
        for name, found in responses.items()
    ]
    print_table(("metric", *headers), rows)
    click.echo("\nBest first. A high F means that the metric follows the distortion and not the scene.")
    if likeness and (pairs := likeness.near_duplicates()):
        click.echo(f"\nNear-duplicates, with a rank correlation of {NEAR_DUPLICATE} or more:")
        for name in likeness.names:
            if alike := [second for first, second, _ in pairs if first == name]:
                click.echo(f"  {name}: {', '.join(alike)}")


def _cells(response: Response | None) -> tuple[object, object]:
    if response is None:
        return None, None
    return "perfect" if response.f is None else response.f, response.srocc


def _likeness_json(likeness: Likeness) -> dict[str, object]:
    return {
        "metrics": likeness.names,
        "pearson": likeness.pearson.tolist(),
        "spearman": likeness.spearman.tolist(),
        "map": likeness.places.tolist(),
        "near_duplicates": [[first, second] for first, second, _ in likeness.near_duplicates()],
    }
