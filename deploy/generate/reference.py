"""The reference pages of the manual."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

from deploy.generate.rules import AGENT_RULES
from deploy.generate.thresholds import thresholds_of
from rigwatch.agent.config.schema import json_schema
from rigwatch.exporters.series import AGENT_SERIES, PAIR_PREFIX, PREFIX, RIG_SERIES, Series
from rigwatch.exporters.wording import alert_name
from rigwatch.pipeline.catalog.faults import FAULTS, HIDES, Fault
from rigwatch.pipeline.catalog.kinds import KINDS
from rigwatch.pipeline.catalog.measures import MEASURES

Schema = dict[str, Any]

_SECTIONS = {
    "Rig": "A rig",
    "Defaults": "For all rigs, under `defaults`, or for one",
    "FaultSettings": "A fault, under `faults`",
    "Region": "A region, under `ignore`",
    "Mute": "A time of the week, under `mute`",
    "TlsFiles": "`tls`",
    "Mqtt": "`mqtt`",
}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_TYPES = {"string": "text", "boolean": "true or false", "integer": "whole number", "number": "number"}


def settings_page() -> str:
    schema = json_schema()
    groups = schema["$defs"]
    parts = [
        "Every key of the config file. Editors can check a file against "
        "[`deploy/config.schema.json`](../../deploy/config.schema.json). "
        "`rigwatch check FILE` also checks what a schema cannot.",
        "## Top level",
        _keys(schema),
    ]
    for name in sorted(groups, key=list(_SECTIONS).index):
        inherited = groups["Defaults"]["properties"] if name == "Rig" else ()
        parts += [f"## {_SECTIONS[name]}", _keys(groups[name], inherited)]
    return _page("Settings", parts)


def series_page() -> str:
    measures = ((f"`{m.name}`", f"`{PREFIX}{m.series}`", m.meaning) for m in MEASURES.values())
    parts = [
        "What `/metrics` holds. Every series of a rig also carries the rig's `labels`. "
        "Those of a rig as a whole have an empty `camera`. A camera that is down keeps `rigwatch_camera_up`, "
        "its faults and its counters, and loses the rest.",
        "## Rigs and cameras",
        _series(RIG_SERIES.values()),
        "## Measures",
        "Each is a smoothed gauge with the labels `rig` and `camera`, and is absent while it has no value. "
        f"A measure of an overlap starts with `{PAIR_PREFIX}` in place of `{PREFIX}`, and has a label "
        'such as `pair="left/centre"` in place of `camera`.',
        _table(("In JSON", "Gauge", "Meaning"), measures),
        "## The agent",
        "On Linux the usual `process_` series are there too. They describe the supervisor alone.",
        _series(AGENT_SERIES.values()),
    ]
    return _page("Series", parts)


def faults_page() -> str:
    rows = ((f"[`{f.name}`](#{f.name})", f.summary, f.severity, _kinds(f)) for f in FAULTS.values())
    parts = [_table(("Fault", "Meaning", "Severity", "Kinds"), rows), "## Runbook for faults"]
    parts.append(
        "Follow the alert's `rig_url` first: that page shows the normal and the present picture, "
        "and the reading that raised the fault. A cause hides its side effects on the same camera."
    )
    for fault in FAULTS.values():
        parts += [f"### {fault.name}", f"`{alert_name(fault.name)}`: {fault.summary}. {fault.remedy}"]
        if thresholds := thresholds_of(fault.name):
            parts += ["Raised, at sensitivity 1, by:", "\n".join(f"- {each}" for each in thresholds)]
        if hidden := [f"`{name}`" for name in FAULTS if name in HIDES[fault.name]]:
            parts.append(
                f"It hides {'every other fault' if len(hidden) == len(FAULTS) - 1 else ', '.join(hidden)}."
            )
    parts.append("## Runbook for the other alerts")
    for rule in AGENT_RULES:
        when = f"after {rule.wait} of" if rule.wait else "on"
        parts += [f"### {rule.name}", f"Severity {rule.severity}, {when} `{rule.expression}`.", rule.runbook]
    return _page("Faults and runbook", parts)


def _kinds(fault: Fault) -> str:
    return "all" if len(fault.kinds) == len(KINDS) else ", ".join(f"`{kind}`" for kind in fault.kinds)


def _series(rows: Iterable[Series]) -> str:
    cells = ((f"`{s.name}`", s.type, ", ".join(f"`{label}`" for label in s.labels), s.meaning) for s in rows)
    return _table(("Series", "Type", "Labels", "Meaning"), cells)


def _keys(group: Schema, leave_out: Iterable[str] = ()) -> str:
    def default(name: str, key: Schema) -> str:
        if name in group.get("required", ()):
            return "required"
        return (
            "" if key.get("default") in (None, []) else f"`{json.dumps(key['default']).replace(chr(34), '')}`"
        )

    rows = (
        (f"`{name}`", _values(key), default(name, key), key["description"])
        for name, key in group["properties"].items()
        if name not in leave_out
    )
    return _table(("Key", "Takes", "Default", "Meaning"), rows)


def _values(key: Schema) -> str:
    """What a key takes, in words."""
    if "enum" in key:
        return ", ".join(f"`{value}`" for value in key["enum"] if value is not None)
    if "anyOf" in key:
        return " or ".join(_values(option) for option in key["anyOf"] if option.get("type") != "null")
    if "$ref" in key or key["type"] == "object":
        return "mapping"
    if key["type"] == "array":
        return "list" + (f" of at most {key['maxItems']:,}" if "maxItems" in key else "")
    bounds = ", ".join(f"{sign} {key[bound]:g}" for bound, sign in _BOUNDS.items() if bound in key)
    return f"{_TYPES[key['type']] if isinstance(key['type'], str) else 'text'} {bounds}".strip()


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Iterable[str]) -> str:
        return "| " + " | ".join(" ".join(cell.replace("|", "\\|").split()) for cell in cells) + " |"

    return "\n".join([line(headings), "|---" * len(headings) + "|", *map(line, rows)])


def _page(title: str, parts: Iterable[str]) -> str:
    return "\n\n".join([f"# {title}", "<!-- Written by `make generate`. Do not edit. -->", *parts]) + "\n"
