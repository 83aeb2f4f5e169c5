"""From the programme to files that the agent plays like any others."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from rigwatch.agent.config.types import RigConfig
from rigwatch.agent.sources.source import Source
from rigwatch.agent.tools.demo.programme import Act, programme
from rigwatch.agent.tools.demo.town import PERIOD
from rigwatch.agent.tools.drill.clip_encoder import ClipEncoder, Take
from rigwatch.agent.tools.drill.coding import write_clip
from rigwatch.agent.tools.drill.forking import CAN_FORK, ForkError, in_fork
from rigwatch.agent.tools.drill.scene import Coded
from rigwatch.pipeline.core.errors import InputError


def write_demo(folder: Path) -> tuple[RigConfig, ...]:
    """In a process of its own, or the agent would keep the 400 MB that drawing takes."""

    def write() -> tuple[RigConfig, ...]:
        return write_rigs(programme(), folder)

    try:
        return in_fork(write) if CAN_FORK else write()
    except ForkError as error:
        raise InputError(f"cannot write the demo's clips: {str(error).strip().splitlines()[-1]}") from None


def write_rigs(acts: list[Act], folder: Path) -> tuple[RigConfig, ...]:
    # Drawing and encoding release the interpreter's lock.
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return tuple(pool.map(lambda act: _write_rig(act, folder / act.scene.name), acts))


def _write_rig(act: Act, folder: Path) -> RigConfig:
    """One period is encoded for each state, and the loop is put together from their packets."""
    scene, clip_encoder = act.scene, ClipEncoder()
    takes = [Take(scene), *(Take(scene, replace(case, seconds=PERIOD)) for case in act.faults)]
    periods = {
        letter: clip_encoder.film(take, [0, PERIOD]).by_name()
        for letter, take in zip(".ab", takes, strict=False)
    }

    def write(name: str, _: list[Coded]) -> Source:
        coded = [
            each._replace(time=each.time + number * PERIOD)
            for number, letter in enumerate(act.schedule)
            for each in periods[letter][name]
        ]
        return Source.parse(str(write_clip(coded, folder / f"{name}.ts")))

    files = clip_encoder.film(takes[0], [0, PERIOD]).map(write)
    return RigConfig(
        scene.name, files.sources, scene.kind, files.references, {"site": "demo"}, scene.settings
    )
