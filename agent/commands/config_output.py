"""The options and the output of the commands that write a config."""

import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from rigwatch.agent.tools.analysis.outputs import output_file
from rigwatch.agent.tools.importing.findings import Findings
from rigwatch.agent.tools.importing.writer import NOTIFY_VARIABLE, Draft
from rigwatch.pipeline.core.errors import InputError

_OPTIONS = (
    click.option(
        "--out",
        type=click.Path(path_type=Path),
        metavar="CONFIG",
        help="Write the config here, not to standard output.",
    ),
    click.option("--force", is_flag=True, help="Replace the --out file if it exists."),
    click.option(
        "--notify", is_flag=True, help=f"Send alerts with pictures to the Apprise URL in {NOTIFY_VARIABLE}."
    ),
)


def output_options(function: Callable[..., Any]) -> Callable[..., Any]:
    for option in reversed(_OPTIONS):
        function = option(function)
    return function


def write_config(find: Callable[[], Findings], out: Path | None, force: bool, notify: bool) -> None:
    out = None if str(out) == "-" else out
    if out and out.is_file() and not force:
        raise InputError(f"{out}: this file exists; choose another name, or replace it with --force")
    with output_file(out) as file:
        draft = Draft(find(), notify)
        if file:
            file.write(draft.config())
        else:
            # As bytes, since the terminal's encoding may not hold every name.
            click.echo(draft.config().encode(), nl=False)
    click.echo(draft.report(), err=True)
    if out:
        click.echo(f"\nThen run: rigwatch watch --config {shlex.quote(str(out))}", err=True)
