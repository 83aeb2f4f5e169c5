"""100 live sub-streams at `rate: auto` on one core, of which a tenth then go out of focus at once."""

import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from tests.bench.speed.clips import SMALL
from tests.bench.speed.measure import table
from tests.bench.speed.watching import count, load_of, served_clip, watch
from tests.support.agent import Agent
from tests.support.rtsp import RtspServer

_GROUPS, _CAMERAS = 10, 100
"""The cameras of a group show one stream, and each group has its keyframes at another moment."""
_SETTLING = 35
_BLURRED = replace(SMALL, blur=0.01)


def run(bench):
    one = watch(SMALL, 1, "auto")
    with TemporaryDirectory() as scratch:
        clips = {f"group{n}": _clip(SMALL, n, Path(scratch, f"{n}")) for n in range(_GROUPS)}
        blurred = _clip(_BLURRED, 0, Path(scratch, "blurred"))
        with RtspServer(**clips) as server:
            rigs = [{"name": f"rig{n}", "source": server.url(f"group{n % _GROUPS}")} for n in range(_CAMERAS)]
            config = {"workers": 1, "defaults": {"rate": "auto"}, "rigs": rigs}
            with _on_one_core(Agent(Path(scratch), config=config), server) as agent:
                agent.wait_for(lambda: time.sleep(3) or count(agent, "rigwatch_camera_up") >= _CAMERAS, 120)
                time.sleep(_SETTLING)
                healthy = load_of(agent)
                server.play("group0", blurred)
                troubled = load_of(agent)
    rows = [
        (name, f"{load.cores:.2f}", f"{load.megabytes:.0f}", f"{load.lag:.1f}", load.health)
        for name, load in (("healthy", healthy), ("a tenth blurred", troubled))
    ]
    yield table(rows, SMALL.describe(), "cores", "MB", "worst lag, s", "state")
    each = (healthy.megabytes - one.megabytes) / (_CAMERAS - 1)
    yield f"\nEach further camera adds {each:.1f} MB."


def _clip(material, group, path):
    [coded] = material.period().values()
    turn = group * 2 * material.fps // _GROUPS
    return served_clip(coded[turn:] + coded[:turn], path, material.fps)


@contextmanager
def _on_one_core(agent, server):
    """The supervisor and its worker share the first core. All else keeps to the others."""
    this = psutil.Process()
    first, *others = cores = this.cpu_affinity()
    for thread in psutil.Process(server.pid).threads():
        psutil.Process(thread.id).cpu_affinity(others or cores)
    this.cpu_affinity([first])
    try:
        with agent:
            this.cpu_affinity(others or cores)
            yield agent
    finally:
        this.cpu_affinity(cores)
