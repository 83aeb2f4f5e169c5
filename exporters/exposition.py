"""Gauges and counters as text.

The encoders of prometheus_client check every name on every line, which would be most of a scrape's cost.
"""

from collections.abc import Iterable
from functools import cache

from prometheus_client import Metric
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4
from prometheus_client.openmetrics.exposition import CONTENT_TYPE_LATEST as OPENMETRICS


def content_type_for(accept: str) -> str:
    return OPENMETRICS if "application/openmetrics-text" in accept else CONTENT_TYPE_PLAIN_0_0_4


def expose(families: Iterable[Metric], content_type: str) -> bytes:
    """Names must be plain ones that need no quoting, and values must be finite."""
    is_openmetrics = content_type == OPENMETRICS

    @cache
    def label(pair: tuple[str, str]) -> str:
        return f'{pair[0]}="{_escaped(pair[1], quotes=True)}"'

    lines = []
    for family in families:
        name = family.name + ("_total" if family.type == "counter" and not is_openmetrics else "")
        lines.append(f"# HELP {name} {_escaped(family.documentation, quotes=is_openmetrics)}\n")
        lines.append(f"# TYPE {name} {family.type}\n")
        for sample in family.samples:
            labels = f"{{{','.join(map(label, sorted(sample.labels.items())))}}}" if sample.labels else ""
            lines.append(f"{sample.name}{labels} {float(sample.value)}\n")
    return "".join([*lines, "# EOF\n" if is_openmetrics else ""]).encode()


def _escaped(text: str, quotes: bool) -> str:
    text = text.replace("\\", r"\\").replace("\n", r"\n")
    return text.replace('"', r"\"") if quotes else text
