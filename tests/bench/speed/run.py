"""The command. Each module in `sections` is a section: its `run(bench)` yields lines to print."""

import os
import pkgutil
import platform
import sys
import traceback
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import av
import click
import cv2

from rigwatch.pipeline.catalog.kinds import KINDS
from tests.bench.speed import sections
from tests.bench.speed.clips import SMALL
from tests.bench.speed.measure import analysis

_FIRST = ("kinds", "keyframes", "small", "filters", "live", "scale", "fleet", "length", "large")
_FOUND = {module.name for module in pkgutil.iter_modules(sections.__path__)}
SECTIONS = [*(name for name in _FIRST if name in _FOUND), *sorted(_FOUND - set(_FIRST))]


@dataclass(frozen=True)
class Bench:
    data: Path | None
    kinds: tuple[str, ...]
    seconds: int
    profile: bool


@click.command()
@click.argument("data", required=False, type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--section", "chosen", multiple=True, type=click.Choice(SECTIONS))
@click.option("--kind", "kinds", multiple=True, type=click.Choice(list(KINDS)))
@click.option("--seconds", type=click.IntRange(18), default=60, help="Of video to time, in steps of 6.")
@click.option("--profile", is_flag=True, help="In the section `kinds`, also show where the time goes.")
def main(data, chosen, kinds, seconds, profile):
    """Measure CPU time and memory, on footage from DATA where it has some, else on generated footage."""
    bench, failed = Bench(data, kinds or tuple(KINDS), seconds, profile), False
    click.echo(f"{_processor()}, {os.cpu_count()} cores, Python {platform.python_version()}, ", nl=False)
    click.echo(f"PyAV {av.__version__}, OpenCV {cv2.__version__}")
    with TemporaryDirectory() as scratch:
        analysis(SMALL, SMALL.write(scratch, 6))  # It leaves the bytecode.
    for name in chosen or SECTIONS:
        try:
            module = import_module(f"{sections.__name__}.{name}")
            click.echo(f"\n## {name}: {module.__doc__.splitlines()[0]}\n")
            for line in module.run(bench):
                click.echo(line)
        except Exception:
            traceback.print_exc()
            failed = True
    sys.exit(failed)


def _processor():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next((line.split(":")[1].strip() for line in lines if "model name" in line), platform.machine())
