"""`rigwatch analyze`."""

import json
from pathlib import Path
from typing import Any

import click

from rigwatch.agent.commands.source_options import rigs_from_options, source_options
from rigwatch.agent.tools.analysis.outputs import output_file, refuse_overlap

_INTERRUPTED = 130
_OUTPUT = click.Path(dir_okay=False, path_type=Path)


@click.command("analyze")
@source_options
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@click.option("--frames", type=_OUTPUT, metavar="OUT.jsonl", help="Write the measures of every frame.")
@click.option("--report", type=_OUTPUT, metavar="OUT.html", help="Write a report with plots and pictures.")
@click.option("--fail-on-fault", is_flag=True, help="Exit with status 1 if any fault is found.")
def command(
    as_json: bool, frames: Path | None, report: Path | None, fail_on_fault: bool, **options: Any
) -> int:
    """Read recordings once and report their faults.

    A SOURCE is a video file, a folder of pictures, a URL or a device. A live one is read until Ctrl-C.
    """
    rigs = rigs_from_options(**options)
    refuse_overlap([frames, report], [each.path for rig in rigs for each in rig.streams])
    # Imported here so that help and mistakes in the arguments load no numerical library.
    from rigwatch.agent.tools.analysis.run import analyze_all
    from rigwatch.agent.tools.analysis.summary import summary
    from rigwatch.exporters.shape import document, rig_json

    with output_file(report) as report_file:
        with output_file(frames) as frames_file:
            statuses, html, interrupted = analyze_all(rigs, frames_file, report is not None)
        if report_file and html:
            report_file.write(html)
    if as_json:
        click.echo(json.dumps(document(map(rig_json, statuses)), indent=2))
    else:
        click.echo("\n\n".join(map(summary, statuses)))
    if interrupted:
        return _INTERRUPTED
    return int(fail_on_fault and any(status.incidents for status in statuses))
