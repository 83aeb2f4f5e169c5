"""`rigwatch demo`: the real agent on generated cameras."""

import shutil
import signal
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from rigwatch.agent.config.types import DEFAULT_LISTEN, Config, parse_listen

_WELCOME = """\
Open {url}/ for the status page. The gauges are at {url}/metrics.
The first faults show after about 25 s, and then come and go. Press Ctrl-C to stop.
Photos by danielbuechele and vultilion on Flickr, CC BY 2.0, from scikit-learn's samples."""


@click.command()
@click.option(
    "--listen", metavar="HOST:PORT", default=DEFAULT_LISTEN, show_default=True, help="Where to serve."
)
def command(listen: str) -> None:
    """Watch generated cameras of all six kinds, whose faults come and go. It needs no network."""
    address = parse_listen(listen)
    if sys.stderr.isatty():
        click.echo("Drawing and encoding the cameras...", err=True)
    from rigwatch.agent.supervisor.run import run_agent
    from rigwatch.agent.tools.demo.clips import write_demo

    # Until the agent takes over the signal, it must still leave no clips behind.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with TemporaryDirectory(prefix="rigwatch-demo-") as folder:
        config = Config(write_demo(Path(folder)), address)
        run_agent(
            config,
            on_ready=lambda url: click.echo(_WELCOME.format(url=url.rstrip("/"))),
            on_forced_exit=lambda: shutil.rmtree(folder),
        )
