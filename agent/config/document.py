"""YAML as plain text, lists and mappings that know their lines.

No value gets a type here, so `01`, `no` and `1:30` stay as written until the schema says what they are.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from rigwatch.agent.secrets import redact

MAX_DEPTH = 16
MAX_VALUES = 1_000_000
"""With every alias counted as all that it stands for."""

PLACEHOLDER = re.compile("\ue000(.*?)\ue001")
"""What `${...}` becomes before parsing, as YAML would trip over its braces inside `{...}` or `[...]`."""

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class Mistake(Exception):
    def __init__(self, line: int | None, message: str) -> None:
        super().__init__(message)
        self.line = line


class Null(str):
    """An unquoted `null`, `~` or nothing."""


class Entries(dict[str, Any]):
    def __init__(self) -> None:
        super().__init__()
        self.lines: dict[str | int, int] = {}


class Items(list[Any]):
    def __init__(self) -> None:
        super().__init__()
        self.lines: dict[str | int, int] = {}


def parse(text: str) -> Any:
    # Text pasted from a web page has no-break spaces where YAML needs plain ones.
    text = re.sub(r"(?m)^[ \xa0-]+|:\xa0", lambda match: match[0].replace("\xa0", " "), text)
    marked = re.sub(r"\$(\$\{)|\$\{([^{}\n]*)\}", lambda match: match[1] or f"\ue000{match[2]}\ue001", text)
    try:
        return _Builder(yaml.parse(marked, _LOADER)).document()
    except yaml.MarkedYAMLError as error:
        # The error's own text quotes the line, and with it any password.
        line = min(error.problem_mark.line, text.rstrip().count("\n")) if error.problem_mark else 0
        indented_by_tab = re.match(r" *\t", text.split("\n")[line])
        problem = (
            "indent with spaces, not tabs"
            if indented_by_tab
            else re.sub(r" '.{3,}'", "", error.problem or "")
        )
        raise Mistake(line + 1, f"this is not valid YAML: {problem}") from None
    except yaml.YAMLError:
        raise Mistake(None, "this is not valid YAML: it holds a control character") from None


def line_at(document: Any, path: tuple[str | int, ...]) -> int | None:
    """The line of the value at this path, or of as much of the path as exists."""
    line = None
    for step in path:
        if not isinstance(document, Entries | Items) or step not in document.lines:
            break
        line, document = document.lines[step], document[step]  # type: ignore[index]
    return line


class _Builder:
    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._values = 0
        self._deepest = 0

    def document(self) -> Any:
        found: list[Any] = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and not isinstance(value := self._value(event, 1), Null):
                if found:
                    raise Mistake(_line(event), "a second document begins here; a config is one document")
                found.append(value)
        return found[0] if found else Entries()

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise Mistake(
                    _line(event), "an alias has no anchor before it; quote a value that starts with *"
                )
            value, count, height = self._anchors[event.anchor]
            self._count(event, count, depth + height)
            return value
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            raise Mistake(_line(event), "YAML tags are not read; quote a value that starts with !")
        before, deepest, self._deepest = self._values, self._deepest, 0
        self._count(event, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            is_null = not event.style and event.value.lower() in ("", "~", "null")
            value = Null(event.value) if is_null else event.value
        else:
            value = self._entries(depth) if isinstance(event, yaml.MappingStartEvent) else self._items(depth)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before, self._deepest - depth
        self._deepest = max(self._deepest, deepest)
        return value

    def _count(self, event: Any, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise Mistake(_line(event), f"values are nested more than {MAX_DEPTH} deep")
        if self._values > MAX_VALUES:
            raise Mistake(
                _line(event), f"there are more than {MAX_VALUES:,} values, counting those of aliases"
            )

    def _items(self, depth: int) -> Items:
        items = Items()
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.lines[len(items)] = _line(event)
            items.append(self._value(event, depth + 1))
        return items

    def _entries(self, depth: int) -> Entries:
        entries = Entries()
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            key = self._value(event, depth + 1)
            if not isinstance(key, str):
                raise Mistake(_line(event), "a key must be text")
            if key in entries:
                raise Mistake(
                    _line(event), f"'{redact(key)}' is given twice, first on line {entries.lines[key]}"
                )
            entries[key], entries.lines[key] = self._value(next(self._events), depth + 1), _line(event)
        if "<<" in entries:
            _merge(entries)
        return entries


def _merge(entries: Entries) -> None:
    merged, line = entries.pop("<<"), entries.lines.pop("<<")
    for other in merged if isinstance(merged, Items) else [merged]:
        if not isinstance(other, Entries):
            raise Mistake(line, "<< takes a mapping or a list of mappings")
        for key in other:
            if key not in entries:
                entries[key], entries.lines[key] = other[key], other.lines[key]


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
