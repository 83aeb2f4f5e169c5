"""`rigwatch compare`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from rigwatch.agent.tools.analysis.outputs import output_file, refuse_overlap
from rigwatch.agent.tools.study import options
from rigwatch.pipeline.core.errors import InputError

if TYPE_CHECKING:
    from rigwatch.pipeline.core.settings import Layout


@click.command("compare")
@click.argument("reference")
@click.argument("test")
@options.metric_option("The metrics, or all (by default, psnr and ssim).")
@options.model_option
@options.layout_option
@options.json_option
@click.option("--frames", type=options.OUTPUT, metavar="OUT.jsonl", help="Write the values of every frame.")
@click.option("--map", "map_path", type=options.OUTPUT, metavar="OUT.png", help="Show where the two differ.")
def command(
    reference: str,
    test: str,
    metrics: list[str],
    model: Path | None,
    layout: Layout | None,
    as_json: bool,
    frames: Path | None,
    map_path: Path | None,
) -> None:
    """Score a picture or video against its reference.

    Videos are paired by time and scored by the mean over their frames. For SIQE, REFERENCE is a folder of
    the views that TEST was stitched from.
    """
    for_streams = "`rigwatch analyze` with --reference"
    paths = options.existing(reference, for_streams), options.existing(test, for_streams)
    refuse_overlap([frames, map_path], [*paths, model])
    request = options.request_from_options(metrics, layout, model)
    if request.clarity_model:
        raise InputError("a clarity model needs no reference: use `rigwatch score`")
    if map_path and request.takes_views:
        raise InputError("--map needs two pictures of one size, so it does not go with SIQE")
    from rigwatch.agent.tools.study.compare import compare, print_results
    from rigwatch.agent.tools.study.pairs import Pair

    pair = Pair(*paths, request)
    with output_file(frames) as frames_file, output_file(map_path) as map_file:
        results = compare(pair, frames_file, map_file.buffer if map_file else None)
    print_results(results, pair.notes, as_json)
