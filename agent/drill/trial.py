"""Playing cases to the real pipeline."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from rigwatch.agent.drill.forking import CAN_FORK, ForkError, in_fork
from rigwatch.agent.drill.outcome import Expectation, Outcome
from rigwatch.agent.drill.playback import play
from rigwatch.agent.drill.scene import Case, Recording, Scene
from rigwatch.agent.drill.studio import Files, Studio, Take, lead_seconds, stage
from rigwatch.pipeline.monitor import RigMonitor
from rigwatch.pipeline.settings import RigSetup

_AFTERMATH = 2.5
"""How much longer than the hold the return to normal is watched, as it can raise an alarm of its own."""


def run_cases(scene: Scene, cases: Iterable[Case], studio: Studio | None = None) -> Iterator[Outcome]:
    """Try each case on a monitor that has just learned the scene. Cases with a `prepare` come in groups."""
    groups: dict[Callable[[Scene], Scene] | None, list[Case]] = defaultdict(list)
    for case in cases:
        groups[case.prepare].append(case)
    for prepare, group in groups.items():
        yield from _run_group(prepare(scene) if prepare else scene, group, studio or Studio())


def run_recording(recording: Recording) -> Outcome:
    sources = tuple(recording.files)
    monitor = RigMonitor(RigSetup(recording.name, recording.kind, sources, (), recording.settings), True)
    for _ in play(monitor, Files({name: Path(path) for name, path in recording.files.items()}, {})):
        pass
    status = monitor.status()
    judged = max(status.duration - recording.settings.baseline_seconds, 0) * len(status.cameras)
    expected = Expectation(recording.faults, (*status.cameras, None), recording.onset)
    return Outcome(recording.name, recording.kind, "as recorded", expected, status.incidents, judged, status)


def _run_group(scene: Scene, cases: list[Case], studio: Studio) -> Iterator[Outcome]:
    with TemporaryDirectory(prefix="rigwatch-drill-") as scratch:
        lead = studio.write_part(Take(scene), Path(scratch, "lead"), [0, lead_seconds(scene)])
        monitor = None
        for case in cases:
            if monitor is None or not CAN_FORK:
                monitor = RigMonitor(scene.setup, keep_all_incidents=True)
                for _ in play(monitor, lead):
                    pass
            take = stage(scene, case)
            files = studio.write_part(take, Path(scratch, "case"), studio.cuts(take)[1:])
            blank = Outcome(scene.name, scene.kind, case.name, _expectation(take, case))
            trial = partial(_try, monitor, take, files, blank)
            try:
                yield in_fork(trial) if CAN_FORK else trial()
            except ForkError as error:
                yield replace(blank, error=str(error))


def _expectation(take: Take, case: Case) -> Expectation:
    faults = (case.fault, *case.also) if case.fault else ()
    cameras = case.blame or case.changed(take.scene)
    return Expectation(faults, cameras, take.onset + case.delay, case.within, case.ends)


def _try(monitor: RigMonitor, take: Take, files: Files, blank: Outcome) -> Outcome:
    scene, status, time = take.scene, None, 0.0
    quiet_from = take.end + scene.settings.hold_seconds + _AFTERMATH
    for time in play(monitor, files, lead_seconds(scene)):
        if status is None and time >= take.end - 1.5 / scene.fps:
            status = monitor.status()
        if time >= take.end - 1.5 / scene.fps and not blank.expected.must_clear:
            break
        if time >= quiet_from and not any(map(monitor.suspects, (*scene.footage, None))):
            break
    judged = (time - lead_seconds(scene)) * len(scene.footage)
    return replace(blank, incidents=monitor.incidents.all(), camera_seconds=judged, status=status)
