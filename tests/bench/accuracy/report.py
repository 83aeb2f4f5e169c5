"""The tables."""

import statistics
from collections import Counter
from typing import NamedTuple

from tabulate import tabulate

from rigwatch.agent.tools.drill.outcome import Outcome
from rigwatch.pipeline.catalog.faults import FAULTS


class Row(NamedTuple):
    title: str
    """Of the tables that it counts in."""
    outcome: Outcome
    half: str
    variant: str
    rival: Outcome | None = None


def report(rows):
    for title in dict.fromkeys(row.title for row in rows):
        own = [row for row in rows if row.title == title]
        yield f"\n## {title}\n"
        yield _summary(own)
        if any(row.outcome.fault for row in own):
            yield f"\n{_by_fault(own)}\n\nRaised (columns) against injected (rows), in trials:\n"
            yield _confusion([row.outcome for row in own])


def _share(count, total):
    return f"{count}/{total} ({count / total:.1%})" if total else "-"


def _summary(rows):
    groups = {half: [r.outcome for r in rows if r.half == half] for half in ("tuning", "held-out")}
    for variant in dict.fromkeys(row.variant for row in rows):
        groups[variant] = [row.outcome for row in rows if row.variant == variant]
    groups["all"] = [row.outcome for row in rows]
    groups["FFmpeg's filters"] = [row.rival for row in rows if row.rival]
    headers = (
        "",
        "caught in time",
        "no other fault",
        "cleared",
        "harmless, quiet",
        "camera-hours",
        "false alarms/h",
    )
    lines = [(name, *_totals(outcomes)) for name, outcomes in groups.items() if outcomes]
    return tabulate(lines, headers, "github", disable_numparse=True)


def _totals(outcomes):
    faulty, harmless = (
        [each for each in outcomes if each.fault],
        [each for each in outcomes if not each.fault],
    )
    ended = [each for each in faulty if each.right and each.expected.must_clear]
    hours = sum(each.camera_seconds for each in harmless) / 3600
    return (
        _share(sum(each.caught for each in faulty), len(faulty)),
        _share(sum(not each.others for each in faulty), len(faulty)),
        _share(sum(not each.stuck for each in ended), len(ended)),
        _share(sum(each.passed for each in harmless), len(harmless)),
        f"{hours:.2f}",
        f"{sum(len(each.incidents) for each in harmless) / hours:.1f}" if hours else "-",
    )


def _by_fault(rows):
    lines = []
    for fault in FAULTS:
        outcomes = [row.outcome for row in rows if row.outcome.fault == fault]
        rivals = [row.rival for row in rows if row.rival and row.rival.fault and row.outcome.fault == fault]
        delays = [each.delay for each in outcomes if each.delay is not None]
        if outcomes:
            lines.append(
                (
                    fault,
                    _share(sum(each.caught for each in outcomes), len(outcomes)),
                    f"{statistics.median(delays):.1f}" if delays else "-",
                    f"{max(delays):.1f}" if delays else "-",
                    _share(sum(each.caught for each in rivals), len(rivals)),
                )
            )
    headers = ("fault", "caught in time", "median seconds", "most seconds", "FFmpeg's filters")
    return tabulate(lines, headers, "github", disable_numparse=True)


def _confusion(outcomes):
    counts = Counter(
        (each.fault or "harmless", raised)
        for each in outcomes
        for raised in {incident.fault for incident in each.incidents} or {"nothing"}
    )
    injected = [name for name in (*FAULTS, "harmless") if any(name == row for row, _ in counts)]
    raised = [name for name in (*FAULTS, "nothing") if any(name == column for _, column in counts)]
    lines = [(row, *(counts[row, column] or "" for column in raised)) for row in injected]
    return tabulate(lines, ("", *raised), "github")
