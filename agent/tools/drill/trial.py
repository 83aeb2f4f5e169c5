"""Playing cases to the real pipeline."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

from rigwatch.agent.config.types import RigConfig
from rigwatch.agent.sources.source import Source
from rigwatch.agent.tools import offline
from rigwatch.agent.tools.drill.clip_encoder import ClipEncoder, Streams, Take, lead_seconds, stage
from rigwatch.agent.tools.drill.forking import CAN_FORK, ForkError, in_fork
from rigwatch.agent.tools.drill.outcome import Expectation, Outcome
from rigwatch.agent.tools.drill.playback import Playback
from rigwatch.agent.tools.drill.scene import Case, Coded, Recording, Scene

_AFTERMATH = 2.5
"""How much longer than the hold the return to normal is watched, as it can raise an alarm of its own."""
_WITHIN_AT_AUTO = 14.0


def run_cases(
    scene: Scene, cases: Iterable[Case], clip_encoder: ClipEncoder | None = None
) -> Iterator[Outcome]:
    """Try each case on a monitor that has just learned the scene. Cases with a `prepare` come in groups."""
    groups: dict[Callable[[Scene], Scene] | None, list[Case]] = defaultdict(list)
    for case in cases:
        groups[case.prepare].append(case)
    for prepare, group in groups.items():
        yield from _run_group(prepare(scene) if prepare else scene, group, clip_encoder or ClipEncoder())


def run_recording(recording: Recording) -> Outcome:
    sources = {name: Source.parse(path) for name, path in recording.files.items()}
    rig = RigConfig(recording.name, sources, recording.kind, settings=recording.settings)
    with offline.Recording(rig) as opened:
        deque(opened.samples(), maxlen=0)
        status = opened.monitor.status()
    judged = max(status.duration - recording.settings.baseline_seconds, 0) * len(status.cameras)
    expected = Expectation(recording.faults, (*status.cameras, None), recording.onset)
    return Outcome(recording.name, recording.kind, "as recorded", expected, status.incidents, judged, status)


def _run_group(scene: Scene, cases: list[Case], clip_encoder: ClipEncoder) -> Iterator[Outcome]:
    lead, playback = clip_encoder.film(Take(scene), [0, lead_seconds(scene)]), None
    for case in cases:
        if playback is None or not CAN_FORK:
            playback = Playback(scene, lead)
        take = stage(scene, case)
        blank = Outcome(scene.name, scene.kind, case.name, _expectation(take, case))
        trial = partial(_try, playback, take, clip_encoder.film(take, clip_encoder.cuts(take)[1:]), blank)
        try:
            yield in_fork(trial) if CAN_FORK else trial()
        except ForkError as error:
            yield replace(blank, error=str(error))


def _expectation(take: Take, case: Case) -> Expectation:
    faults = (case.fault, *case.also) if case.fault else ()
    cameras = case.blame or case.changed(take.scene)
    within = max(case.within, _WITHIN_AT_AUTO) if take.scene.setup.settings.rate == "auto" else case.within
    return Expectation(faults, cameras, take.onset + case.delay, within, case.ends)


def _try(playback: Playback, take: Take, rest: Streams[list[Coded]], blank: Outcome) -> Outcome:
    scene, monitor, status, time = take.scene, playback.monitor, None, 0.0
    quiet_from = take.end + scene.settings.hold_seconds + _AFTERMATH
    for time in playback.resume(take, rest):
        if status is None and time >= take.end - 1.5 / scene.fps:
            status = monitor.status()
            if not blank.expected.must_clear:
                break
        if time >= quiet_from and not (
            monitor.incidents.open() or any(map(monitor.suspects, (*scene.footage, None)))
        ):
            break
    judged = (time - lead_seconds(scene)) * len(scene.footage)
    return replace(blank, incidents=monitor.incidents.all(), camera_seconds=judged, status=status)
