"""`rigwatch import`."""

from pathlib import Path

import click

from rigwatch.agent.commands.config_output import output_options, write_config
from rigwatch.agent.tools.analysis.outputs import refuse_overlap
from rigwatch.agent.tools.importing.address import is_place
from rigwatch.agent.tools.importing.formats import read_file
from rigwatch.agent.tools.importing.relay import Route
from rigwatch.pipeline.core.errors import InputError


@click.command("import")
@click.argument("file", type=click.Path(path_type=Path))
@output_options
@click.option("--relay", metavar="HOST[:PORT]", help="Where Frigate, go2rtc or MediaMTX runs, if not here.")
@click.option("--direct", is_flag=True, help="Read the cameras themselves, not the relay's restreams.")
def command(file: Path, out: Path | None, force: bool, notify: bool, relay: str | None, direct: bool) -> None:
    """Write a config from a Frigate, go2rtc or MediaMTX config, an M3U playlist or a CSV.

    Passwords are not copied: the config names environment variables for them. No stream is opened.
    """
    if relay is not None and not is_place(relay):
        raise InputError("--relay takes HOST or HOST:PORT, such as frigate.example:8554")
    refuse_overlap([out], [file])
    write_config(lambda: read_file(file, Route(relay or "", direct)), out, force, notify)
