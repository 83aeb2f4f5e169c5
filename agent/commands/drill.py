"""`rigwatch drill`: would it notice on my camera?"""

from collections.abc import Iterator, Sequence
from typing import Any

import click
from tabulate import tabulate
from tqdm import tqdm

from rigwatch.agent.commands.source_options import rigs_from_options, source_options
from rigwatch.agent.tools.drill.capture import capture
from rigwatch.agent.tools.drill.cases import cases_for
from rigwatch.agent.tools.drill.clip_encoder import ClipEncoder
from rigwatch.agent.tools.drill.outcome import Outcome
from rigwatch.agent.tools.drill.scene import Case, Scene
from rigwatch.agent.tools.drill.trial import run_cases
from rigwatch.pipeline.catalog.faults import FAULTS
from rigwatch.pipeline.core.errors import InputError
from rigwatch.pipeline.core.readings import Incident, RigStatus


@click.command()
@source_options
@click.option(
    "--fault",
    "faults",
    multiple=True,
    metavar="NAME",
    type=click.Choice(list(FAULTS), case_sensitive=False),
    help="Inject only this fault. Can be repeated. By default every fault and every harmless change.",
)
def command(faults: tuple[str, ...], **options: Any) -> None:
    """Inject faults into your own footage, and see which are caught.

    It reads the first 30 s of each SOURCE, which should be healthy, and changes only a copy.
    """
    for number, rig in enumerate(rigs_from_options(**options)):
        with tqdm(desc=f"Reading {rig.name}", bar_format="{desc}...", leave=False, disable=None):
            status, scenes = capture(rig)
        plans = [(scene, _chosen(scene, faults)) for scene in scenes]
        for fault in faults:
            if not any(case.fault == fault for _, cases in plans for case in cases):
                raise InputError(f"{rig.name}: {_why_not(fault, status.kind)}")
        clip_encoder = ClipEncoder()
        trials = (outcome for scene, cases in plans for outcome in run_cases(scene, cases, clip_encoder))
        total = sum(len(cases) for _, cases in plans)
        outcomes = list(tqdm(trials, rig.name, total, unit="trial", leave=False, disable=None))
        click.echo("\n" * bool(number) + "\n".join(_report(status, outcomes)))


def _chosen(scene: Scene, faults: Sequence[str]) -> list[Case]:
    return [
        case for case in cases_for(scene) if not faults or case.fault in faults or case.name == "untouched"
    ]


def _why_not(fault: str, kind: str) -> str:
    if kind not in FAULTS[fault].kinds:
        return f"{fault} is not a fault of the kind {kind}, but of {', '.join(FAULTS[fault].kinds)}"
    if fault == "degraded":
        return "degraded needs a --reference"
    return f"{fault} cannot be injected into this footage; the manual's page on drills says what each needs"


def _report(status: RigStatus, outcomes: list[Outcome]) -> Iterator[str]:
    several = len(status.cameras) > 1
    faulty = sorted(
        (each for each in outcomes if each.fault), key=lambda each: [*FAULTS].index(each.fault or "")
    )
    harmless = [each for each in outcomes if not each.fault]
    rows = [
        (
            each.fault or "(harmless)",
            each.case,
            _result(each),
            "" if each.delay is None else f"{each.delay:.1f}",
            _names(each.others, several),
        )
        for each in (*faulty, *harmless)
    ]
    yield f"{status.rig} ({status.kind})\n"
    yield tabulate(rows, ("fault", "change", "result", "seconds", "other alarms"), disable_numparse=True)
    yield (
        f"\nCaught {sum(each.caught for each in faulty)} of {len(faulty)} faults in time. "
        f"False alarms in {sum(bool(each.others) for each in harmless)} of {len(harmless)} harmless trials."
    )
    verdict = "alarms, so the table cannot be relied on:" if status.incidents else "no alarm."
    yield f"The footage as it is ({status.duration:.0f} s): {verdict}"
    for incident in status.incidents:
        yield f"  {_names([incident], several)} at {incident.raised:.1f} s. {incident.detail}"


def _result(outcome: Outcome) -> str:
    if outcome.error:
        return f"failed: {outcome.error.strip().splitlines()[-1]}"
    if not outcome.fault:
        return "FALSE ALARM" if outcome.others else "quiet"
    if outcome.delay is None:
        return "MISSED"
    return ("caught" if outcome.caught else "LATE") + (", NOT CLEARED" if outcome.stuck else "")


def _names(incidents: Sequence[Incident], with_camera: bool) -> str:
    names = (f"{each.fault} ({each.camera or 'rig'})" if with_camera else each.fault for each in incidents)
    return ", ".join(dict.fromkeys(names))
