"""`rigwatch score`."""

from pathlib import Path

import click

from rigwatch.agent.tools.study import options


@click.command("score")
@click.argument("sources", nargs=-1, required=True, metavar="PICTURE_OR_VIDEO...")
@options.model_option
@options.json_option
def command(sources: tuple[str, ...], model: Path | None, as_json: bool) -> None:
    """Say how good pictures or recordings are, with no reference.

    It gives each one's clarity, from 0 to 1, worst first, and the main reason for a low one. A video or a
    folder of pictures gets the median over its frames.
    """
    for source in sources:
        options.existing(source, "`rigwatch analyze`")
    from rigwatch.agent.config.model_files import read_model
    from rigwatch.agent.tools.study.score import print_scores, score
    from rigwatch.pipeline.metrics.no_reference.model import ClarityModel

    print_scores(score(sources, ClarityModel.from_json(read_model(model)) if model else None), as_json)
