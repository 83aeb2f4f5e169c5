"""A spreadsheet's CSV: names with URLs, or with the parts of URLs."""

import csv
import os
import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from rigwatch.agent.tools.importing.address import Address, escape, with_variables
from rigwatch.agent.tools.importing.findings import Camera, Findings
from rigwatch.agent.tools.importing.values import is_off
from rigwatch.agent.tools.study.tables import Row, find_table
from rigwatch.pipeline.core.errors import InputError

_LINK = r"(rtsp|stream|video|feed)*(url|uri|link|source|address)?"
_HEADINGS = {
    "name": ("name", "", "title|label", "id|channel|location|description"),
    "url": (
        rf"(rtsp|url)?(sub|low|secondary)(res)?{_LINK}",
        rf"(rtsp|url)?(main|high|primary)?(res)?{_LINK}",
    ),
    "host": (r"ip(v4)?(address|addr)?|host(name)?", "address"),
    "port": ("rtspport", "port"),
    "path": (r"(rtsp)?sub(stream)?path", r"(rtsp|stream|main|mainstream|url)?path", "stream"),
    "scheme": ("protocol|scheme",),
    "user": (r"(rtsp)?(user(name|id)?|login|account)",),
    "password": (r"(rtsp)?(pass(word|wd)?|pwd?)",),
    "enabled": ("enabled?|active",),
}
"""For each role its headings, the best first, without `camera` and all that is no letter or digit."""

_URL = re.compile(r"[A-Za-z][\w+.-]{0,15}://|\$\{\w+\}(/|$)")
_HOST = re.compile(r"(\S+@)?([\w.-]+|\[?[0-9A-Fa-f:]+\]?|\$\{\w+\})(:\d+)?(/\S*)?")
_PLAIN_NAME = re.compile(r"[^@/=:&?]+")
_SEPARATORS = "\t;,|"


def read(path: Path, content: str) -> Findings:
    findings = Findings("a table")
    if table := find_table(path, content, _is_header):
        columns = {role: _columns(role, table.columns) for role in _HEADINGS}
        unread = [each for each in table.columns if not any(each in known for known in columns.values())]
        if not columns["name"] and table.columns[0] in unread:
            columns["name"] = [unread.pop(0)]
        if unread:
            findings.notes.append(f"These columns were not read: {', '.join(unread)}.")
        for row in table.rows:
            _read_row(row, columns, findings)
    else:
        _read_without_header(content, findings)
    if not table and not findings.cameras:
        raise InputError(
            f"{path}: this is no Frigate, go2rtc or MediaMTX config, no M3U playlist, "
            "and no CSV with URLs or a column named url or ip"
        )
    return findings


def _columns(role: str, headings: Collection[str]) -> list[str]:
    plain = {
        heading: re.sub(r"^\W*(camera|cam|device)s?|[\W_]", "", heading) for heading in headings if heading
    }
    return [
        heading
        for pattern in _HEADINGS[role]
        for heading in plain
        if re.fullmatch(pattern, plain[heading]) and (plain[heading] or role == "name")
    ]


def _is_header(headings: Collection[str]) -> bool:
    """A title may be one of the words too, and a row split at the wrong separator is one cell."""
    if any(_URL.search(heading) for heading in headings):
        return False
    sources = _columns("url", headings) + _columns("host", headings)
    return bool(sources) and (len(headings) > 1 or sources == ["url"]) and not re.search("[;\t|]", sources[0])


def _read_row(row: Row, columns: dict[str, list[str]], findings: Findings) -> None:
    def cells(role: str) -> list[str]:
        return [cell for column in columns[role] if (cell := row.get(column))]

    def cell(role: str) -> str:
        return with_variables(next(iter(cells(role)), ""))

    name = next(iter(cells("name")), "")
    urls = [each for each in cells("url") + cells("host") if _URL.match(each)]
    files = [
        each for each in cells("url") if each.startswith("/dev/") or os.path.isfile(row.file.parent / each)
    ]
    hosts = [each for each in cells("host") if _HOST.fullmatch(each)]
    hosts += [each for each in cells("url") if _HOST.fullmatch(each) and re.search(r"\d\.\d|\.\w+[:/]", each)]
    if is_off(cell("enabled")):
        findings.skip(name or f"row {row.line}", "it is marked as not enabled")
        return
    if urls and not (hosts and urls[0].startswith("${")):
        address = Address.parse(with_variables(urls[0]))
    elif files:
        address = Address(tail=os.path.abspath(row.file.parent / files[0]))
    elif hosts:
        address = Address.parse(f"{cell('scheme').rstrip(':/') or 'rtsp'}://{with_variables(hosts[0])}")
        path = cell("path") or next((with_variables(each) for each in cells("url") if each[0] == "/"), "")
        tail = f"/{path.lstrip('/')}" if path else address.tail
        address = replace(address, port=address.port or re.sub(r"[.,]0+$", "", cell("port")), tail=tail)
    else:
        findings.skip(name or f"row {row.line}", "it has no URL or host")
        return
    if address.scheme and not address.password:
        address = replace(
            address, user=address.user or escape(cell("user")), password=escape(cell("password"))
        )
    is_bare = not urls and address.scheme and not address.tail
    notes = ["Its row has no path, which most cameras need: `rigwatch discover` can ask."] if is_bare else []
    findings.cameras.append(Camera(name, address, notes))


def _read_without_header(content: str, findings: Findings) -> None:
    """With no heading to go by, only a row's first cell or its only other cell is taken for a name."""
    numbered = enumerate(map(str.strip, content.split("\n")), 1)
    lines = {number: line for number, line in numbered if "://" in line and not line.startswith("#")}
    splits = ([_cells(line, separator) for line in lines.values()] for separator in _SEPARATORS)
    rows = max(splits, key=lambda split: sum(map(_is_well_split, split)))
    for (number, line), cells in zip(lines.items(), rows, strict=True):
        if not _is_well_split(cells):
            cells = [line.strip(f'{_SEPARATORS} "')]
        if url := next((cell for cell in cells if _URL.match(cell)), None):
            name = cells[0] if cells[0] != url else cells[1] if cells[1:] and not cells[2:] else ""
            findings.cameras.append(Camera(name, Address.parse(with_variables(url))))
        else:
            findings.skip(f"line {number}", "no cell of it is a URL")
    if any(len(cells) > 2 for cells in rows):
        findings.notes.append("No heading was known, so only names and URLs were read, and no logins.")


def _cells(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []
    return [cell.strip() for cell in cells if cell.strip()]


def _is_well_split(cells: list[str]) -> bool:
    """Whether there are several cells, and none is a piece of the URL before it."""
    first = next((index for index, cell in enumerate(cells) if _URL.match(cell)), None)
    if first is None or not cells[1:]:
        return False
    return all(_URL.match(cell) or _PLAIN_NAME.fullmatch(cell) for cell in cells[first + 1 : first + 2])
