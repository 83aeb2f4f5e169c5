"""The times that pictures are named by."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

_DATE_AND_TIME = re.compile(
    r"(?<!\d)(?P<year>(?:19|20)\d\d)[-_.]?(?P<month>\d\d)[-_.]?(?P<day>\d\d)(?:[T_ .-]| at |__| - )?"
    r"(?P<hour>\d\d)[-_.:h]?(?P<minute>\d\d)(?:[-_.:m]?(?P<second>\d\d)(?:[-_.,]?(?P<fraction>\d{3}(?:\d{3})?)|\.(?P<decimals>\d+))?)?"
    r"(?P<zone>Z|\+\d\d:?\d\d|-\d\d:?[03]0)?(?!\d)",
    re.IGNORECASE | re.ASCII,
)
_UNIX_TIME = re.compile(r"(?<!\d)([12]\d{9})(?:\.(\d+)|(\d{3}|\d{6}|\d{9}))?(?!\d)", re.ASCII)
_SHORTEST_STEP = 0.002
"""Closer than this, what follows the seconds is a counter and not their fraction."""
_FIELDS = ("year", "month", "day", "hour", "minute", "second")


def time_in(name: str) -> float | None:
    """Unix time. A name without a zone is taken as UTC, as only the differences are used."""
    if match := _DATE_AND_TIME.search(name):
        try:
            year, month, day, hour, minute, second = (int(match[field] or 0) for field in _FIELDS)
            moment = datetime(year, month, day, hour, minute, second, tzinfo=_zone(match["zone"]))
        except ValueError:
            pass
        else:
            return moment.timestamp() + float(f"0.{match['fraction'] or match['decimals'] or 0}")
    match = _UNIX_TIME.search(name)
    return float(f"{match[1]}.{match[2] or match[3] or 0}") if match else None


def by_named_time(paths: Sequence[Path]) -> list[tuple[float, Path]] | None:
    """The pictures in order of time, or None unless their names give them times of their own.

    A few others, such as a `latest.jpg`, are left out. Pictures of one second share it evenly.
    """
    sharing: dict[float, list[Path]] = {}
    for path in paths:
        if (time := time_in(path.stem)) is not None:
            sharing.setdefault(time, []).append(path)
    if 2 * sum(map(len, sharing.values())) <= len(paths) or len(sharing) == 1 < len(paths):
        return None
    times = sorted(sharing)
    if times[-1] - times[0] < _SHORTEST_STEP * (len(times) - 1):
        return None
    return [
        (time + min(following - time, 1.0) * index / len(sharing[time]), path)
        for time, following in zip(times, [*times[1:], times[-1] + 1], strict=True)
        for index, path in enumerate(sharing[time])
    ]


def _zone(text: str | None) -> timezone:
    if not text or text in "Zz":
        return UTC
    offset = timedelta(hours=int(text[1:3]), minutes=int(text[-2:]))
    return timezone(-offset if text[0] == "-" else offset)
