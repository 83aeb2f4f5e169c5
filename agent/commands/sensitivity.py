"""`rigwatch sensitivity`."""

from pathlib import Path

import click

from rigwatch.agent.tools.analysis.outputs import output_file, refuse_overlap
from rigwatch.agent.tools.study import options
from rigwatch.pipeline.core.errors import InputError


@click.command("sensitivity")
@click.argument("pictures", nargs=-1, required=True, type=options.INPUT, metavar="PICTURE...")
@options.metric_option("The metrics to rank (by default, all).")
@options.json_option
@click.option(
    "--plot", type=options.OUTPUT, metavar="OUT.png", help="Plot which metrics are near-duplicates."
)
def command(pictures: tuple[Path, ...], metrics: list[str], as_json: bool, plot: Path | None) -> None:
    """Rank metrics by how they respond to distortions.

    Each picture is blurred, made noisy and compressed at four strengths. A metric ranks high when it follows
    the strength and not the scene, so give at least two different pictures, or a folder of them.
    """
    from rigwatch.agent.tools.study.sensitivity import Study, study_metrics, study_pictures
    from rigwatch.agent.tools.study.sensitivity_report import print_study

    names, paths = study_metrics(metrics), study_pictures(pictures)
    refuse_overlap([plot], paths)
    with output_file(plot) as plot_file:
        study = Study(paths, names)
        likeness = study.likeness()
        if plot and plot_file:
            if likeness is None:
                raise InputError("--plot needs two metrics that vary and have a value on every picture")
            from rigwatch.agent.tools.study.plots import likeness_plot

            plot_file.buffer.write(likeness_plot(likeness, plot))
    print_study(study, likeness, as_json)
