"""`rigwatch check`."""

from pathlib import Path

import click

from rigwatch.agent.config.loading import load_config
from rigwatch.agent.config.types import RigConfig


@click.command("check")
@click.argument("config")
def command(config: str) -> None:
    """Validate a config file without opening any source, and list its rigs."""
    rigs = load_config(Path(config)).rigs
    click.echo("\n".join(map(_describe, rigs)))
    unverified = sum(source.uses_tls and not source.tls_verify for rig in rigs for source in rig.streams)
    if unverified:
        click.echo(
            f"The certificates of {unverified} {'source' if unverified == 1 else 'sources'} are not "
            "verified, which is the default. Set tls_verify or tls_ca_file to change that."
        )
    click.echo(f"The config is valid: {len(rigs)} {'rig' if len(rigs) == 1 else 'rigs'}.")


def _describe(rig: RigConfig) -> str:
    streams = [
        f"{source}" if name == rig.name else f"{name}={source}" for name, source in rig.sources.items()
    ]
    streams += [f"reference {source}" for source in rig.references.values()]
    return f"{rig.name} ({rig.kind or 'camera, unless tagged otherwise'}): {', '.join(streams)}"
