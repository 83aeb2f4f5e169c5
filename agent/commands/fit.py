"""`rigwatch fit`."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rigwatch.agent.tools.analysis.outputs import output_file, refuse_overlap
from rigwatch.agent.tools.study import options

if TYPE_CHECKING:
    from rigwatch.pipeline.core.settings import Layout


@click.command("fit")
@click.argument("scores", type=options.INPUT, metavar="SCORES.csv")
@options.metric_option("clarity, siqe, stereo360, stereo360_qoe, or the metrics to blend.", required=True)
@click.option("--out", type=options.OUTPUT, required=True, metavar="MODEL.json", help="The model to write.")
@options.layout_option
@options.target_option
@click.option(
    "--splits",
    type=click.IntRange(1, 10_000),
    default=1000,
    metavar="N",
    help="The most splits by scene to test on (by default, 1000).",
)
@click.option("--credit", metavar="TEXT", help="Whose ratings these are, to be kept in the model.")
@options.json_option
def command(
    scores: Path,
    metrics: list[str],
    out: Path,
    layout: Layout | None,
    target: str,
    splits: int,
    credit: str | None,
    as_json: bool,
) -> None:
    """Fit a model that predicts opinion scores, and test it on scenes that it has not seen.

    SCORES.csv has the columns test, reference, score and scene, with paths relative to the file. Without
    scenes, each reference counts as one. For clarity it needs no reference, and scores from 0 to 1.
    """
    from rigwatch.agent.tools.study.fit import fit, fit_traits, print_fit, request_to_fit
    from rigwatch.agent.tools.study.rated import files_of, read_rated

    request = request_to_fit(metrics, layout)
    rated = read_rated(scores, target, request.needs_reference)
    refuse_overlap([out], [scores, *files_of(rated)])
    with output_file(out) as file:
        model = fit(rated, request, target, splits) if request.needs_reference else fit_traits(rated, target)
        if credit:
            model = replace(model, training={"credit": credit, **model.training})
        print(json.dumps(model.to_json(), allow_nan=False), file=file)
    print_fit(model, as_json)
