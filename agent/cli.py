"""The `rigwatch` command. It loads only the command that is run, so that help is instant."""

import gc
import io
import logging
import os
import sys
from importlib import import_module

import click

from rigwatch.agent.secrets import redact
from rigwatch.pipeline.core.errors import InputError, Unmeasurable

COMMANDS = {
    "demo": "Watch generated cameras whose faults come and go.",
    "watch": "Watch live sources and serve their readings.",
    "analyze": "Read recordings once and report their faults.",
    "drill": "Inject faults into your own footage, and see which are caught.",
    "check": "Validate a config file without opening any source.",
    "import": "Write a config from that of another camera system.",
    "discover": "Find ONVIF cameras, and write a config for them.",
    "notify": "Send a test message to a config's notification services.",
    "score": "Say how good pictures or recordings are, with no reference.",
    "compare": "Score a picture or video against its reference.",
    "evaluate": "Measure how well metrics agree with opinion scores.",
    "fit": "Fit a model that predicts opinion scores.",
    "ratings": "Turn viewers' raw ratings into opinion scores.",
    "sensitivity": "Rank metrics by how they respond to distortions.",
}

_NEED_POSIX = ("demo", "watch")
"""They hand sockets to their workers and are steered by signals."""


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        if cmd_name in _NEED_POSIX and sys.platform == "win32":
            raise InputError(f"{cmd_name} does not run on Windows. Run it under WSL or in Docker.")
        command: click.Command = import_module(f"rigwatch.agent.commands.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="rigwatch", message="rigwatch %(version)s")
def cli() -> None:
    """Watch cameras and camera rigs, and tell Prometheus which one has gone bad and why."""


def main() -> None:
    # Work is spread over processes, and native thread pools would only fight them.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"):
        os.environ.setdefault(variable, "1")
    # Each of these takes a tenth of the start: the search for plugins, and collecting while modules load.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    gc.set_threshold(10_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A camera's name may not fit the terminal's encoding.
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    try:
        status = cli.main(prog_name="rigwatch", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message(), err=True)
        status = 2
    except (click.ClickException, InputError, Unmeasurable) as error:
        message = redact(error.format_message()) if isinstance(error, click.ClickException) else str(error)
        click.echo(f"rigwatch: {' '.join(message.split())}", err=True)
        status = 2
    except click.Abort:
        status = 130
    gc.freeze()  # Collecting every loaded module on the way out costs a tenth of a short run.
    sys.exit(status or 0)
