"""Names, numbers and times as people read them."""

import math
import re
from datetime import UTC, datetime
from urllib.parse import urlencode


def encodable(text: str) -> str:
    """The text with any byte that was not UTF-8, as a file name can hold, spelled out."""
    return text.encode("utf-8", "backslashreplace").decode()


def alert_name(fault: str) -> str:
    return "Rigwatch" + fault.title().replace("_", "")


def subject_name(rig: str, camera: str | None) -> str:
    return rig if camera in (None, rig) else f"{rig} / {camera}"


def natural_order(name: str) -> list[str]:
    """A key that sorts `gate 9` before `Gate 10`."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"([0-9]+)", name.casefold())]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(share: float) -> str:
    """Rounded down, so that only a whole is 100%."""
    return f"{math.floor(share * 1000 + 1e-9) / 10:g}%"


def query(**values: object) -> str:
    """A URL's query, with its question mark, of those values that are set."""
    given = {name: value for name, value in values.items() if value not in (None, "")}
    return "?" + urlencode(given)


def number(value: float) -> str:
    """About three significant digits and at most four decimals, with no negative zero."""
    if not math.isfinite(value):
        return "–"
    if abs(value) < 5e-5:
        return "0"
    decimals = min(4, max(0, 2 - math.floor(math.log10(abs(value)))))
    return f"{round(value, decimals):.10g}"


def length_of_time(seconds: float) -> str:
    """In its largest one or two units, such as `40 s` or `3 h 5 min`."""
    minutes, seconds = divmod(max(0, round(seconds)), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    if days:
        return f"{days} d {hours} h"
    if hours:
        return f"{hours} h {minutes} min"
    if minutes >= 10 or (minutes and not seconds):
        return f"{minutes} min"
    return f"{minutes} min {seconds} s" if minutes else f"{seconds} s"


def position(seconds: float) -> str:
    """A place in a recording, as a player shows it."""
    minutes, tenths = divmod(max(0, round(seconds * 10)), 600)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{tenths / 10:04.1f}" if hours else f"{minutes}:{tenths / 10:04.1f}"


def timestamp(unix_time: float) -> str:
    """RFC 3339, in UTC."""
    return datetime.fromtimestamp(unix_time, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
