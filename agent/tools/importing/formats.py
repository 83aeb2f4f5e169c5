"""Telling a file's format from what it holds."""

import re
from pathlib import Path

from rigwatch.agent.config.document import Mistake, parse
from rigwatch.agent.config.loading import MAX_BYTES
from rigwatch.agent.text_files import read_text
from rigwatch.agent.tools.importing import frigate, go2rtc, mediamtx, playlist, spreadsheet
from rigwatch.agent.tools.importing.findings import Findings
from rigwatch.agent.tools.importing.relay import Route
from rigwatch.agent.tools.importing.values import at
from rigwatch.pipeline.core.errors import InputError

_MOST_LINES = 200_000
_PLAYLIST = re.compile(r"^[ \t]*#EXT(M3U|INF)", re.IGNORECASE | re.MULTILINE)
_CONFIG = re.compile(
    r"""\A\s*\{|^ *["']?(cameras|go2rtc|streams|paths|rigs)["']? *: *([#&{].*)?$""", re.I | re.M
)
_LONE_VARIABLE = re.compile(r"^ *\$\{[^{}\n]*\} *(#.*)?$", re.MULTILINE)
"""go2rtc lets a variable stand for whole lines."""


def read_file(path: Path, route: Route) -> Findings:
    if path.suffix.lower() in (".xlsx", ".xls", ".ods", ".numbers"):
        raise InputError(f"{path}: a workbook cannot be read; save its sheet as CSV")
    content, suffix = re.sub("[\ue000\ue001]", "", read_text(path, MAX_BYTES)), path.suffix.lower()
    if content.count("\n") > _MOST_LINES:
        raise InputError(f"{path}: the file has more than the limit of {_MOST_LINES:,} lines")
    if _PLAYLIST.search(content) or suffix in (".m3u", ".m3u8"):
        return playlist.read(path, content)
    if suffix in (".yml", ".yaml", ".json") or (suffix not in (".csv", ".tsv") and _CONFIG.search(content)):
        return _read_config(path, content, route)
    return spreadsheet.read(path, content)


def _read_config(path: Path, content: str, route: Route) -> Findings:
    try:
        config = parse(_LONE_VARIABLE.sub("", frigate.with_dollars(content)))
    except Mistake as mistake:
        raise InputError(f"{path}{f', line {mistake.line}' if mistake.line else ''}: {mistake}") from None
    if at(config, "cameras"):
        return frigate.read(config, route)
    if at(config, "streams") or at(config, "go2rtc", "streams"):
        return go2rtc.read(at(config, "go2rtc") or config, route)
    if at(config, "paths"):
        return mediamtx.read(config, route)
    if at(config, "rigs"):
        raise InputError(f"{path}: this is a rigwatch config already")
    raise InputError(f"{path}: it has no `cameras` (Frigate), `streams` (go2rtc) or `paths` (MediaMTX)")
