"""The format of stored state: a ZIP archive of one JSON document and the arrays and bytes it points to."""

import io
import json
import zipfile
from dataclasses import dataclass
from typing import Any

import numpy as np

from rigwatch.pipeline.core.observation import State

VERSION = 2
MAX_BYTES = 256 << 20
_DOCUMENT = "state.json"


class DamagedState(ValueError):
    """The archive cannot be read."""


class NewerState(ValueError):
    """The archive was written in a later version of the format."""


@dataclass(frozen=True)
class Snapshot:
    rig: str
    epoch: float
    """The Unix time at which the timeline of `state` began."""
    state: State


def pack(snapshot: Snapshot) -> bytes:
    """Raises ValueError if the state is too large or holds what the format cannot."""
    buffer = io.BytesIO()
    attachments: dict[str, list[str | int]] = {}

    def detach(value: Any, path: list[str | int]) -> Any:
        if isinstance(value, dict):
            if not all(isinstance(key, str) for key in value):
                raise ValueError(f"the keys at {path} are not all text")
            return {key: detach(item, [*path, key]) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [detach(item, [*path, index]) for index, item in enumerate(value)]
        if isinstance(value, np.ndarray | bytes):
            attachments[_attach(archive, len(attachments), value)] = path
            return None
        return value.item() if isinstance(value, np.generic) else value

    with zipfile.ZipFile(buffer, "w") as archive:
        document = {"version": VERSION, "rig": snapshot.rig, "epoch": snapshot.epoch}
        document |= {"state": detach(snapshot.state, []), "attachments": attachments}
        archive.writestr(_DOCUMENT, json.dumps(document))
    if buffer.tell() > MAX_BYTES:
        raise ValueError(f"the state is larger than {MAX_BYTES >> 20} MB")
    return buffer.getvalue()


def unpack(data: bytes) -> Snapshot:
    """Raises NewerState or DamagedState."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return _read(archive)
    except NewerState:
        raise
    except Exception as error:
        # ZIP, JSON and NPY readers have a dozen ways between them to reject bytes.
        raise DamagedState(f"{type(error).__name__}: {error}") from None


def _attach(archive: zipfile.ZipFile, number: int, value: np.ndarray | bytes) -> str:
    name = f"{number}.bin" if isinstance(value, bytes) else f"{number}.npy"
    with archive.open(name, "w") as member:
        if isinstance(value, bytes):
            member.write(value)
        else:
            np.lib.format.write_array(member, value, allow_pickle=False)
    return name


def _read(archive: zipfile.ZipFile) -> Snapshot:
    if archive.getinfo(_DOCUMENT).file_size > MAX_BYTES:
        raise ValueError("the document is too large")
    document = json.loads(archive.read(_DOCUMENT))
    if document["version"] > VERSION:
        raise NewerState(f"it has version {document['version']}, and this release reads {VERSION}")
    if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
        raise ValueError("the archive is too large")
    for name, path in document["attachments"].items():
        keys: list[Any] = ["state", *path]
        holder = document
        for key in keys[:-1]:
            holder = holder[key]
        content = archive.read(name)
        is_array = name.endswith(".npy")
        holder[keys[-1]] = (
            np.lib.format.read_array(io.BytesIO(content), allow_pickle=False) if is_array else content
        )
    return Snapshot(document["rig"], float(document["epoch"]), document["state"])
