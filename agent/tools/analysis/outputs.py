"""Files that appear whole or not at all."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from rigwatch.agent.secrets import shown
from rigwatch.pipeline.core.errors import InputError


def refuse_overlap(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    taken = {os.path.realpath(path) for path in inputs if path}
    for path in filter(None, outputs):
        if os.path.realpath(path) in taken:
            raise InputError(f"{path}: this file is also a source or another output; choose another name")
        taken.add(os.path.realpath(path))


@contextmanager
def output_file(path: Path | None) -> Iterator[TextIO | None]:
    """Opens at once, so that a bad path costs no waiting. An earlier file survives a failure."""
    if path is None or str(path) == "-":
        yield sys.stdout if path else None
        return
    in_place = path.exists() and not path.is_file()
    target = Path(os.path.realpath(path))
    draft = path if in_place else target.with_name(f".rigwatch-{os.getpid()}-{target.name[-100:]}")
    try:
        with draft.open("w", encoding="utf-8", errors="replace") as file:
            yield file
        if not in_place:
            draft.replace(target)
    except OSError as error:
        raise InputError(f"{shown(str(path))}: cannot be written: {error.strerror}") from None
    finally:
        if not in_place:
            with suppress(OSError):
                draft.unlink()
