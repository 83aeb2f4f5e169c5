"""An M3U playlist."""

import os
import re
from pathlib import Path

from rigwatch.agent.tools.importing.address import Address, with_variables
from rigwatch.agent.tools.importing.findings import Camera, Findings
from rigwatch.pipeline.core.errors import InputError

_TITLE = re.compile(r'#EXTINF:(?:[^",]|"[^"]*")*+,(.*)', re.IGNORECASE)
_NAME = re.compile(r'tvg-name="([^"]*)"', re.IGNORECASE)
_HLS = re.compile(r"^#EXT-X-(TARGETDURATION|STREAM-INF)", re.MULTILINE)
_HEADERS = re.compile(r"\|[\w-]+=.*")


def read(path: Path, content: str) -> Findings:
    if _HLS.search(content):
        raise InputError(f"{path}: this is one HLS stream, not a list of cameras; watch it by its URL")
    findings, name = Findings("an M3U playlist"), ""
    for number, line in enumerate(map(str.strip, content.split("\n")), 1):
        if line.upper().startswith("#EXTINF"):
            if name:
                findings.skip(name, "no address follows its title")
            titles = (match[1].strip() for match in (_TITLE.match(line), _NAME.search(line)) if match)
            name = next(filter(None, titles), "")
        elif line and not line.startswith("#"):
            address = Address.parse(with_variables(_HEADERS.sub("", line)))
            notes = ["The playlist's HTTP headers are not sent."] if _HEADERS.search(line) else []
            if address.scheme or line.startswith(("/", "${")):
                findings.cameras.append(Camera(name, address, notes))
            elif os.path.exists(path.parent / line):
                findings.cameras.append(Camera(name, Address(tail=os.path.abspath(path.parent / line))))
            else:
                findings.skip(name or f"line {number}", "it is neither a URL nor a file beside the playlist")
            name = ""
    if name:
        findings.skip(name, "no address follows its title")
    return findings
