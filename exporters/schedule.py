"""Weekly times at which faults are muted."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, tzinfo
from zoneinfo import ZoneInfo

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_MINUTES = 24 * 60
_DASH = r"\s*(?:[-–]|\bto\b)\s*"
_CLOCK = r"([01]?[0-9]|2[0-4])(?:[:.]([0-5][0-9]))?"


@dataclass(frozen=True)
class Window:
    faults: frozenset[str]
    days: frozenset[int]
    """On which it begins, with 0 for Monday."""
    minutes: tuple[int, int]
    """Its start and end on the local clock. An end that is not after the start is on the next day."""
    zone: tzinfo | None = None
    """None for that of this machine."""

    def covers(self, unix_time: float) -> bool:
        local = datetime.fromtimestamp(unix_time, self.zone)
        start, end = self.minutes
        end += _DAY_MINUTES if end <= start else 0
        minute = local.hour * 60 + local.minute
        return any(
            (local.weekday() - days_ago) % len(DAYS) in self.days
            and start <= minute + days_ago * _DAY_MINUTES < end
            for days_ago in (0, 1)
        )


def muted_at(windows: Iterable[Window], unix_time: float) -> frozenset[str]:
    return frozenset().union(*(window.faults for window in windows if window.covers(unix_time)))


def parse_days(text: str) -> frozenset[int]:
    """Such as `mon-fri` or `Saturday, Sunday`. A range may run over the weekend."""
    days: set[int] = set()
    for part in re.split(r"[\s,;]+", re.sub(_DASH, "-", text.lower()).strip(" ,;")):
        first, dash, last = part.partition("-")
        start, end = _day(first), _day(last if dash else first)
        days.update((start + step) % len(DAYS) for step in range((end - start) % len(DAYS) + 1))
    return frozenset(days)


def parse_hours(text: str) -> tuple[int, int]:
    """Such as `19:00-07:00` or `9-17`."""
    if match := re.fullmatch(_CLOCK + _DASH + _CLOCK, text.strip().lower()):
        start, end = (int(match[group]) * 60 + int(match[group + 1] or 0) for group in (1, 3))
        if start < _DAY_MINUTES and end <= _DAY_MINUTES:
            return start, end
    raise ValueError("it must be a start and an end on the 24-hour clock, such as 19:00-07:00")


def parse_zone(name: str) -> tzinfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            "this machine knows no such time zone; write one like Europe/Berlin, or install tzdata"
        ) from None


def _day(word: str) -> int:
    matches = [number for number, day in enumerate(DAYS) if day.startswith(word)]
    if len(matches) != 1:
        raise ValueError("it must be days of the week, such as mon-fri or sat, sun")
    return matches[0]
