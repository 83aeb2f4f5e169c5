"""`rigwatch watch`"""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from rigwatch.agent.commands.source_options import rigs_from_options, source_options
from rigwatch.agent.config.loading import load_config
from rigwatch.agent.config.types import DEFAULT_LISTEN, Config, parse_listen
from rigwatch.agent.supervisor.shards import Shard
from rigwatch.pipeline.core.errors import InputError

log = logging.getLogger(__name__)


@click.command()
@source_options
@click.option(
    "--follow", is_flag=True, default=None, help="Watch a folder for new pictures, and do not loop it."
)
@click.option(
    "--config",
    "config_file",
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE",
    help="A YAML file of rigs, in place of SOURCEs. SIGHUP reads it again.",
)
@click.option(
    "--listen", metavar="HOST:PORT", help=f"Where to serve the readings ({DEFAULT_LISTEN} by default)."
)
@click.option(
    "--state-dir",
    type=click.Path(path_type=Path, readable=False),
    metavar="DIR",
    help="Keep baselines and incidents here, so that they survive a restart.",
)
@click.option("--shard", metavar="I/N", help="Watch only part I of N of the rigs, counting from 0.")
@click.option("--ray", "ray_address", metavar="ADDRESS", help="Run the workers on this Ray cluster.")
def command(
    config_file: Path | None,
    listen: str | None,
    state_dir: Path | None,
    shard: str | None,
    ray_address: str | None,
    **options: Any,
) -> None:
    """Watch live sources and serve their readings. A file is played in real time, in a loop."""
    if config_file and any(value is not False and value not in (None, ()) for value in options.values()):
        raise InputError(
            "with --config, the sources and their options go in the file, not on the command line"
        )
    if not config_file and not options["sources"]:
        raise InputError("give at least one SOURCE, or --config FILE")
    part = Shard() if shard is None else Shard.parse(shard)

    def read() -> Config:
        config = load_config(config_file) if config_file else Config(rigs_from_options(**options))
        rigs = tuple(rig for rig in config.rigs if part.holds(rig.name))
        if shard:
            log.info(
                "Shard %d of %d has %d of the %d rigs.", part.index, part.count, len(rigs), len(config.rigs)
            )
        address = config.listen if listen is None else parse_listen(listen)
        return replace(config, rigs=rigs, listen=address, state_dir=state_dir or config.state_dir)

    config = read()
    # Imported late, so that help and mistakes are answered at once.
    from rigwatch.agent.supervisor.run import run_agent

    run_agent(config, reread=read if config_file else None, ray_address=ray_address)
