"""Where each rig's latest archive is kept: in memory until it is safely on disk, if there is a disk."""

import hashlib
import logging
import os
import re
import threading
from contextlib import suppress
from pathlib import Path

from rigwatch.agent.state.archive import MAX_BYTES, DamagedState, NewerState, unpack

log = logging.getLogger(__name__)

_RETRY_SECONDS = 30.0


def file_name(rig: str) -> str:
    """Readable, and safe on any file system. The digest tells apart names that look alike."""
    slug = re.sub(r"[^a-z0-9]+", "-", rig.lower()).strip("-")[:40] or "rig"
    return f"{slug}-{hashlib.sha256(rig.encode(errors='surrogatepass')).hexdigest()[:16]}.state"


class StateStore:
    """Writes on a thread of its own, so a slow, full or read-only disk holds nothing up."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._changed = threading.Condition()
        self._held: dict[str, bytes] = {}
        self._unwritten: set[str] = set()
        self._left_alone: set[str] = set()
        self._failing: set[str] = set()
        self._closing = False
        self.errors = 0
        self._writer = threading.Thread(target=self._write_until_closed, name="state", daemon=True)
        self._writer.start()

    def load(self, rig: str) -> bytes | None:
        """The rig's latest archive, if it has one that can be read. This may wait for the disk."""
        with self._changed:
            if rig in self._held or self._folder is None:
                return self._held.get(rig)
        path = self._folder / file_name(rig)
        try:
            with path.open("rb") as file:
                data = file.read(MAX_BYTES + 1)
            unpack(data)
        except (FileNotFoundError, NotADirectoryError):
            pass
        except DamagedState as error:
            self.set_aside(rig, str(error))
        except (NewerState, OSError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            log.warning("%s is left alone, and %r is not stored in this run: %s", path, rig, cause)
            self._left_alone.add(rig)
            self.errors += 1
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
        self.errors += 1
        outcome = "dropped"
        if self._folder is not None and rig not in self._left_alone:
            path = self._folder / file_name(rig)
            with suppress(OSError):
                outcome = f"set aside as {path.replace(path.with_suffix('.damaged'))}"
        log.warning("The stored state of %r is damaged (%s). It is %s.", rig, cause, outcome)

    def release(self, rig: str) -> None:
        """Free the memory of a rig that is no longer watched. Its file stays."""
        with self._changed:
            self._failing.discard(rig)
            if rig not in self._unwritten:
                self._held.pop(rig, None)

    def close(self, timeout: float) -> None:
        """Write what is left, for at most this long."""
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._writer.join(timeout)

    def _write_until_closed(self) -> None:
        while True:
            with self._changed:
                if not self._changed.wait_for(lambda: self._unwritten or self._closing, _RETRY_SECONDS):
                    self._unwritten |= self._failing
                closing = self._closing
                rigs = list(self._unwritten | self._failing if closing else self._unwritten)
            for rig in rigs:
                self._write(rig)
            if closing:
                return

    def _write(self, rig: str) -> None:
        with self._changed:
            data = self._held.get(rig)
        if data is None or self._folder is None:
            self._failing.discard(rig)
            return
        try:
            _replace_atomically(self._folder / file_name(rig), data)
        except OSError as error:
            if not self._failing:
                log.warning("Cannot store state in %s: %s. Watching goes on.", self._folder, error.strerror)
            self.errors += 1
            written = False
        else:
            written = True
        with self._changed:
            (self._failing.discard if written else self._failing.add)(rig)
            if self._held.get(rig) is data:
                self._unwritten.discard(rig)
                if written:
                    del self._held[rig]


def _replace_atomically(path: Path, data: bytes) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    # A fixed name, so that writes cut short by a kill never pile up.
    partial = path.with_suffix(".partial")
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
