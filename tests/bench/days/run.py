"""The section of the accuracy run that plays real days."""

from functools import partial

import click
from tabulate import tabulate

from rigwatch.agent.tools.drill.forking import in_forks
from tests.bench.days import trials
from tests.bench.days.webcams import HELD_OUT, webcams

PARTS = ("plays", "plays-10", "plays-1", "snapshots", "outages", "sudden", "growing", "lasting")
_DAY = 24 * trials.HOUR
_LONG_PLAY, _LONG_INTERVAL = 72 * trials.HOUR, 60
_SHORT_PLAYS = {10: (8, 2 * trials.HOUR), 1: (2, 0.5 * trials.HOUR)}
"""For each frame interval, their number and length. They begin where the picture is about to change most."""
_TRIALS = 12


def run_days(data, parts, names, half, share, jobs, verbose):
    """`share` shortens the plays and thins the trials."""
    chosen = [
        webcam
        for webcam in webcams(data)
        if (not names or any(name in webcam.name for name in names))
        and half in (None, "held-out" if webcam.name in HELD_OUT else "tuning")
    ]
    count = max(round(_TRIALS * share), 1)
    watches = {
        part: {f"A frame every {every} s": partial(_plays, every, share)}
        for part, every in (("plays", _LONG_INTERVAL), ("plays-10", 10), ("plays-1", 1))
    } | {
        "snapshots": {"Snapshots as they are": lambda webcam: [trials.watch(webcam, None)]},
    }
    tries = {
        "outages": {
            "Return, known for seconds": lambda webcam: trials.outages(webcam, count, with_history=False),
            "Return, known for a day": lambda webcam: trials.outages(webcam, count, with_history=True),
        },
        "sudden": {"Sudden": lambda webcam: trials.injected(webcam, 10, count, growing=False)},
        "growing": {"Growing over 2 h": lambda webcam: trials.injected(webcam, 60, count, growing=True)},
        "lasting": {"One incident for a day": lambda webcam: trials.lasting(webcam, 90, max(count // 6, 1))},
    }
    for kinds, row, headers in ((watches, _watched_row, _WATCHED), (tries, _tried_row, _TRIED)):
        rows = []
        for title, trial in (item for part in parts or PARTS for item in kinds.get(part, {}).items()):
            results = in_forks([partial(_listed, trial, webcam, verbose) for webcam in chosen], jobs)
            rows.append((title, *row([each for own in results for each in own])))
        if rows:
            click.echo(f"\n{tabulate(rows, headers, 'github', disable_numparse=True)}\n")


def _listed(trial, webcam, verbose):
    results = list(trial(webcam))
    for each in results:
        for line in (
            each.lines if isinstance(each, trials.Watched) else [each.line] * (verbose or not each.passed)
        ):
            click.echo(line)
    return results


def _plays(every, share, webcam):
    if every == _LONG_INTERVAL:
        yield trials.watch(webcam, every, 0, _LONG_PLAY * share)
        return
    count, seconds = _SHORT_PLAYS[every]
    for first in webcam.greatest_changes(max(round(count * share), 1), apart=seconds):
        yield trials.watch(webcam, every, first, seconds)


_WATCHED = (
    "",
    "Healthy frames",
    "Camera-days",
    "False alarms",
    "A camera-day",
    "In alarm",
    "Longest",
    "Measurable",
)
_TRIED = ("", "Faults named", "Healthy and quiet")


def _watched_row(results):
    days, frames = sum(each.seconds for each in results) / _DAY, max(sum(each.frames for each in results), 1)
    false = [seconds for each in results for seconds in each.false]
    return (
        frames,
        f"{days:.2f}" if days else "",
        len(false),
        f"{len(false) / days:.2f}" if days else "",
        f"{sum(each.in_alarm for each in results) / frames:.2%}",
        f"{max(false, default=0) / 60:.0f} min",
        f"{sum(each.measurable for each in results) / frames:.1%}",
    )


def _tried_row(results):
    faults, healthy = (
        [each.passed for each in results if bool(each.harm) is harmed] for harmed in (True, False)
    )
    return f"{sum(faults)}/{len(faults)}", f"{sum(healthy)}/{len(healthy)}" if healthy else ""
