"""The trials on real days. Each gives a row, and says what went wrong in `failures`."""

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from rigwatch.agent.tools.drill.forking import in_fork
from tests.bench.days.camera import Camera
from tests.bench.days.harms import HARMS, posed

HOUR = 3600
_RETURN_SECONDS = 14
_GROWTH, _NOTICE = 2 * HOUR, 2 * HOUR
_LASTING = 24 * HOUR
_SUDDEN_FRAMES = 6


@dataclass
class Watched:
    """A stretch of a real camera, with whatever its labels say."""

    seconds: float = 0.0
    frames: int = 0
    """Those that are healthy by the labels. So are the next three."""
    in_alarm: int = 0
    measurable: int = 0
    false: list = field(default_factory=list)
    """The length of each false incident, in seconds."""
    lines: list = field(default_factory=list)


@dataclass
class Tried:
    harm: str | None
    passed: bool
    line: str


def watch(webcam, every, first=0, seconds=math.inf):
    """A play at true pace, or with `every` None, the snapshots as they are."""
    clock, last = webcam.played if every else webcam.taken, len(webcam.files) - 1
    times = np.arange(clock[first], clock[last], every) if every else clock[first:]
    times = times[times - times[0] <= seconds]
    camera, watched, false = Camera(every), Watched(), set()

    def excused(time):
        # A fade shows both of its ends, and an alarm takes a few snapshots to clear.
        index = int(np.searchsorted(clock, time, "right")) - 1
        return webcam.excused(index - (not every), index + bool(every)), index

    for number, time in enumerate(times):
        camera.show(webcam.faded(time) if every else webcam.picture(first + number), time - times[0])
        allowed, index = excused(time)
        wrong = {each.number for each in camera.monitor.incidents.open() if each.fault not in allowed}
        false |= wrong
        if webcam.is_well(index) and (not every or webcam.is_well(min(index + 1, last))):
            watched.seconds += every or 0
            watched.frames += 1
            watched.in_alarm += bool(wrong)
            watched.measurable += camera.status.measurable
    for each in camera.incidents:
        allowed, index = excused(each.raised + times[0])
        length = (times[-1] - times[0] if each.end is None else each.end) - each.start
        verdict = "FALSE" if each.fault not in allowed else "late " if each.number in false else "true "
        watched.false += [length] * (each.fault not in allowed)
        watched.lines.append(
            f"{verdict} {webcam.name} every {every} | {each.fault} at {webcam.files[index].stem} "
            f"for {length / 60:.0f} min: {each.detail}"
        )
    return watched


def outages(webcam, count, with_history):
    """Returns after 2 to 12 hours, healthy and with a fault. It was known for seconds, or for a day."""
    rng = np.random.default_rng(len(webcam.files) + with_history)
    well = [index for index in range(len(webcam.files)) if webcam.is_well(index)]
    known = 24 * HOUR * with_history
    pairs = [
        (before, after)
        for before in well
        for after in well
        if known <= webcam.taken[before] <= known + 48 * HOUR
        and 2 * HOUR <= webcam.taken[after] - webcam.taken[before] <= 12 * HOUR
    ]
    history, shown = Camera(), 0
    for number, (before, after) in enumerate(sorted(map(tuple, rng.permutation(pairs)[:count]))):
        if with_history:
            for index in range(shown, before + 1):
                history.show(posed(webcam.picture(index)), webcam.taken[index])
            shown, camera = before + 1, history
        else:
            camera = _shown(Camera(1), posed(webcam.picture(before)))
        state, names = camera.monitor.dump() | {"incidents": []}, list(HARMS)
        for harm in (None, *(names[(len(well) + 2 * number + each) % len(names)] for each in (0, 1))):
            picture = webcam.picture(after)
            returned = _shown(
                Camera(1, state), partial(HARMS[harm][1], picture, 1) if harm else posed(picture)
            )
            where = f"{webcam.name} {webcam.files[before].stem} to {webcam.files[after].stem}"
            yield _tried(harm, returned.incidents, where)


def injected(webcam, every, count, growing):
    """Faults that begin at hours spread over the second day, or the second half of a shorter play."""
    last = next((i for i in range(len(webcam.files)) if "moved" in webcam.states[i]), len(webcam.files)) - 1
    end = min(webcam.played[last], 48 * HOUR) - _GROWTH - _NOTICE
    camera, names, time = Camera(every), list(HARMS), 0.0
    for number, onset in enumerate(np.linspace(min(end / 2, 24 * HOUR), end, count)):
        while time < onset:
            # The first hours are skimmed, as snapshots.
            camera.show(posed(webcam.faded(time)), time)
            time += every if onset - time < 0.2 * HOUR else 0.1 * HOUR
        first, final = np.searchsorted(webcam.played, [onset, onset + (_GROWTH + HOUR) * growing])
        if all(webcam.is_well(index) for index in range(first - 1, final + 1)):
            harm = names[(len(webcam.files) + 7 * number) % len(names)]
            yield in_fork(partial(_inject, camera, webcam, every, time, harm, growing))


def lasting(webcam, every, count):
    """A cover or a move that stays for a day must be one incident, and end when it is put right."""
    names = [name for name, (fault, _) in HARMS.items() if fault in {"obstructed", "moved"}]
    onsets = np.linspace(3 * HOUR, 20 * HOUR, count + 2)[1:-1]
    for number, onset in enumerate(onsets[onsets + _LASTING + _NOTICE < webcam.played[-1]]):
        first, final = np.searchsorted(webcam.played, [onset, onset + _LASTING + _NOTICE])
        if any("moved" in states for states in webcam.states[: final + 1]):
            continue
        onset = webcam.played[next(index for index in range(first, final) if webcam.is_well(index))]
        harm, camera = names[(len(webcam.files) + 5 * number) % len(names)], Camera(every)
        fault, apply = HARMS[harm]
        for time in [
            *np.arange(0, onset - 0.2 * HOUR, 0.1 * HOUR),
            *np.arange(onset - 0.2 * HOUR, onset + _LASTING + _NOTICE, every),
        ]:
            picture = webcam.faded(time)
            camera.show(apply(picture, 1) if onset <= time < onset + _LASTING else posed(picture), time)
        found = [each for each in camera.incidents if each.fault in {"obstructed", "moved"}]
        spans = [
            (each.fault, round((each.start - onset) / 60), each.end and round((each.end - onset) / 60))
            for each in found
        ]
        passed = [each.fault for each in found] == [fault] and (found[0].end or 0) >= onset + _LASTING - every
        yield Tried(
            harm,
            passed,
            f"{'ok  ' if passed else 'FAIL'} {webcam.name} {onset / HOUR:.0f} h | {harm}: minutes {spans}",
        )


def _inject(camera, webcam, every, onset, harm, growing):
    (fault, apply), earlier = HARMS[harm], len(camera.incidents)
    seconds = _GROWTH + _NOTICE if growing else _SUDDEN_FRAMES * every
    for elapsed in np.arange(0, seconds, every):
        progress = min(float(elapsed) / _GROWTH, 1) if growing else 1
        camera.show(apply(webcam.faded(onset + elapsed), progress), onset + elapsed)
        if any(each.fault == fault for each in camera.incidents[earlier:]):
            break
    stem = webcam.files[int(np.searchsorted(webcam.played, onset))].stem
    return _tried(
        harm, camera.incidents[earlier:], f"{webcam.name} {stem}, after {math.ceil(elapsed / 60)} min"
    )


def _shown(camera, picture):
    for time in range(_RETURN_SECONDS):
        camera.show(picture() if callable(picture) else picture, time)
    return camera


def _tried(harm, incidents, where):
    faults = [each.fault for each in incidents]
    passed = HARMS[harm][0] in faults if harm else not faults
    details = "" if passed else " ".join(each.detail for each in incidents)
    return Tried(
        harm, passed, f"{'ok  ' if passed else 'FAIL'} {where} | {harm or 'healthy'}: {faults} {details}"
    )
