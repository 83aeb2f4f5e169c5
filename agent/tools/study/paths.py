"""Paths that were written on another system."""

import os
from pathlib import Path

from rigwatch.agent.tools.study.tables import fold


def locate(text: str, base: Path) -> Path | None:
    """The file or folder, allowing for backslashes and for the letter case that Windows and macOS ignore."""
    if os.path.exists(base / text):
        return base / text
    path = base
    for part in Path(text.replace("\\", "/")).parts:
        if not os.path.exists(path / part):
            alike = [name for name in _listing(path) if fold(name) == fold(part)]
            if len(alike) != 1:
                return None
            part = alike[0]
        path /= part
    return path


def _listing(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError:
        return []
