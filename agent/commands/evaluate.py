"""`rigwatch evaluate`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from rigwatch.agent.tools.analysis.outputs import output_file, refuse_overlap
from rigwatch.agent.tools.study import options

if TYPE_CHECKING:
    from rigwatch.pipeline.core.settings import Layout


@click.command("evaluate")
@click.argument("scores", type=options.INPUT, metavar="SCORES.csv")
@options.metric_option("The metrics, or all (by default, psnr and ssim).")
@options.model_option
@options.layout_option
@options.target_option
@options.json_option
@click.option("--plot", type=options.OUTPUT, metavar="OUT.png", help="Plot the scores against each metric.")
def command(
    scores: Path,
    metrics: list[str],
    model: Path | None,
    layout: Layout | None,
    target: str,
    as_json: bool,
    plot: Path | None,
) -> None:
    """Measure how well metrics agree with opinion scores.

    SCORES.csv has the columns test, reference and score, with paths relative to the file. For clarity
    alone, it needs no reference.
    """
    request = options.request_from_options(metrics, layout, model)
    from rigwatch.agent.tools.study.rated import files_of, read_rated

    rated = read_rated(scores, target, request.needs_reference)
    refuse_overlap([plot], [scores, model, *files_of(rated)])
    from rigwatch.agent.tools.study.evaluate import evaluate, print_evaluation

    with output_file(plot) as plot_file:
        evaluation = evaluate(rated, request)
        if plot and plot_file:
            from rigwatch.agent.tools.study.plots import agreement_plot

            plot_file.buffer.write(agreement_plot(evaluation, target, plot))
    print_evaluation(evaluation, as_json)
