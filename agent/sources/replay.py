"""Telling old video from new.

A relay whose camera is gone greets each connection with what it last had. Timestamps do not show that, as
each connection has its own, so the packets themselves are recognised.
"""

import time
import zlib
from array import array
from collections.abc import Callable

OLD_VIDEO = "The server only repeats video that it sent before, so its own source has stopped."

_REMEMBERED_PACKETS = 2048
_TELLING_BYTES = 128
"""The end of a packet. Its start differs by the parameter sets that a server puts before a first one."""
_DOUBT_SECONDS = 3.0
"""A server's cache is through by then. What goes on repeating is a loop, and plays live."""
_HELD_BACK_PACKETS = 2
"""FFmpeg keeps the last of a stream that stalls, so a replay may be this much shorter or longer."""


class Replays:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._marks = array("I")
        self._expected = array("I")
        self._began: float | None = None
        self._proven = False
        self._spare = 0
        self.replaying = False
        """All packets of this connection so far were old."""

    def connect(self) -> None:
        self._proven = self.replaying and (self._proven or len(self._expected) <= _HELD_BACK_PACKETS)
        self._began, self.replaying = None, False

    def is_old(self, data: memoryview) -> bool:
        mark = zlib.crc32(data[-_TELLING_BYTES:])
        if self._began is None:
            self._began = self._clock()
            self._expected = self._since_last(mark)
            self.replaying, self._spare = bool(self._expected), _HELD_BACK_PACKETS
        if self.replaying:
            is_early = self._clock() - self._began < _DOUBT_SECONDS
            if self._expected:
                self.replaying = (is_early or self._proven) and self._expected.pop() == mark
            else:
                self.replaying, self._spare = is_early and self._spare > 0, self._spare - 1
        if not self.replaying:
            self._marks.append(mark)
            if len(self._marks) > 2 * _REMEMBERED_PACKETS:
                del self._marks[:_REMEMBERED_PACKETS]
        return self.replaying

    def _since_last(self, mark: int) -> array:
        """The marks from the newest back to the last one like this, if there is one."""
        backwards = self._marks[::-1]
        return backwards[: backwards.index(mark) + 1 if mark in backwards else 0]
