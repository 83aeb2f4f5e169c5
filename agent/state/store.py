"""Where each rig's latest archive is kept: in memory until it is safely on disk, if there is a disk."""

import hashlib
import logging
import os
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rigwatch.agent.state.archive import MAX_BYTES, DamagedState, NewerState, unpack
from rigwatch.pipeline.core.observation import State

log = logging.getLogger(__name__)

_RETRY_SECONDS = 30.0
_STATE = ".state"


def file_name(rig: str, suffix: str = _STATE) -> str:
    """Readable, and safe on any file system. The digest tells apart names that look alike."""
    slug = re.sub(r"[^a-z0-9]+", "-", rig.lower()).strip("-")[:40] or "rig"
    return f"{slug}-{hashlib.sha256(rig.encode(errors='surrogatepass')).hexdigest()[:16]}{suffix}"


@contextmanager
def read_versioned(data: bytes, version: int) -> Iterator[State]:
    """The state of an archive that has a version of its own. Whatever its reader trips over is damage."""
    state = unpack(data).state
    try:
        if (found := state["version"]) <= version:
            yield state
            return
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        raise DamagedState(f"{type(error).__name__}: {error}") from None
    raise NewerState(f"it has version {found}, and this release reads {version}")


class StateStore:
    """Writes on a thread of its own, so a slow, full or read-only disk holds nothing up."""

    def __init__(
        self, folder: Path | None, suffix: str = _STATE, check: Callable[[bytes], object] = unpack
    ) -> None:
        """`check` raises NewerState or DamagedState for a file that cannot be used."""
        self._folder, self._suffix, self._check = folder, suffix, check
        self._others: list[StateStore] = []
        self._changed = threading.Condition()
        self._held: dict[str, bytes] = {}
        self._unwritten: set[str] = set()
        self._left_alone: set[str] = set()
        self._failing: set[str] = set()
        self._closing = False
        self._errors = 0
        self._writer = threading.Thread(target=self._write_until_closed, name="state", daemon=True)
        self._writer.start()

    @property
    def errors(self) -> int:
        return self._errors + sum(other.errors for other in self._others)

    def beside(self, suffix: str, check: Callable[[bytes], object]) -> "StateStore":
        """A store for another kind of file in the same folder. It closes with this one."""
        self._others.append(StateStore(self._folder, suffix, check))
        return self._others[-1]

    def load(self, rig: str) -> bytes | None:
        """The rig's latest archive, if it has one that can be read. This may wait for the disk."""
        with self._changed:
            if rig in self._held or self._folder is None:
                return self._held.get(rig)
        path = self._folder / file_name(rig, self._suffix)
        try:
            with path.open("rb") as file:
                data = file.read(MAX_BYTES + 1)
            self._check(data)
        except (FileNotFoundError, NotADirectoryError):
            pass
        except DamagedState as error:
            self.set_aside(rig, str(error))
        except (NewerState, OSError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            log.warning("%s is left alone, and %r is not stored in this run: %s", path, rig, cause)
            self._left_alone.add(rig)
            self._errors += 1
        else:
            return data
        return None

    def save(self, rig: str, data: bytes) -> None:
        with self._changed:
            self._held[rig] = data
            if self._folder is not None and rig not in self._left_alone:
                self._unwritten.add(rig)
                self._changed.notify()

    def set_aside(self, rig: str, cause: str) -> None:
        """Give up a damaged state. One such file is kept for each rig."""
        with self._changed:
            self._held.pop(rig, None)
            self._unwritten.discard(rig)
        self._errors += 1
        outcome = "dropped"
        if self._folder is not None and rig not in self._left_alone:
            path = self._folder / file_name(rig, self._suffix)
            with suppress(OSError):
                outcome = f"set aside as {path.replace(_sibling(path, '.damaged'))}"
        log.warning("The stored state of %r is damaged (%s). It is %s.", rig, cause, outcome)

    def release(self, rig: str) -> None:
        """Free the memory of a rig that is no longer watched. Its file stays."""
        with self._changed:
            self._failing.discard(rig)
            if rig not in self._unwritten:
                self._held.pop(rig, None)

    def close(self, timeout: float) -> None:
        """Write what is left, for at most this long."""
        deadline = time.monotonic() + timeout
        for store in (self, *self._others):
            with store._changed:
                store._closing = True
                store._changed.notify()
        for store in (self, *self._others):
            store._writer.join(max(deadline - time.monotonic(), 0))

    def _write_until_closed(self) -> None:
        while True:
            with self._changed:
                if not self._changed.wait_for(lambda: self._unwritten or self._closing, _RETRY_SECONDS):
                    self._unwritten |= self._failing
                closing = self._closing
                rigs = list(self._unwritten | self._failing if closing else self._unwritten)
            for rig in rigs:
                self._write(rig)
            if rigs and self._folder is not None:
                _sync_folder(self._folder)
            if closing:
                return

    def _write(self, rig: str) -> None:
        with self._changed:
            data = self._held.get(rig)
        if data is None or self._folder is None:
            self._failing.discard(rig)
            return
        try:
            _replace_atomically(self._folder / file_name(rig, self._suffix), data)
        except OSError as error:
            if not self._failing:
                log.warning("Cannot store state in %s: %s. Watching goes on.", self._folder, error.strerror)
            self._errors += 1
            written = False
        else:
            written = True
        with self._changed:
            (self._failing.discard if written else self._failing.add)(rig)
            if self._held.get(rig) is data:
                self._unwritten.discard(rig)
                if written:
                    del self._held[rig]


def _sibling(path: Path, suffix: str) -> Path:
    return path.with_name(path.name.removesuffix(_STATE) + suffix)


def _sync_folder(folder: Path) -> None:
    """Until then, a power cut can undo a rename. Windows and some network file systems cannot do it."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _replace_atomically(path: Path, data: bytes) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    # A fixed name, so that writes cut short by a kill never pile up.
    partial = _sibling(path, ".partial")
    try:
        partial.unlink(missing_ok=True)
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError:
        with suppress(OSError):
            partial.unlink()
        raise
