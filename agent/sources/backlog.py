"""The packets since the last keyframe that nobody has asked for yet, and whether they can go on waiting."""

import math
from collections import deque
from statistics import median_high

import av

from rigwatch.agent.sources.packet_log import Entry

_KEYFRAME_SPACING = 1.5
"""Keyframes that come sooner after the last decoded one wait like any packet."""
_LONGEST_GAP = 4.5
"""With rarer keyframes, faults would be named too late, so all is decoded."""
_OVERDUE = 1.2
_SHORTEST_MAX_WAIT = 2.4
_REMEMBERED_GAPS = 3
_MOST_PACKETS = 1200

_JUMP_RATIO, _JUMP_SHARE = 2.0, 0.15
"""Over the largest packet of a usual keyframe interval, and of the keyframe's own size."""
_QUIET_SHARE = 0.15  # Of that packet. An interval with none larger may show a picture that has frozen.
_REMEMBERED_PEAKS = 31


class Backlog:
    def __init__(self) -> None:
        self.packets: deque[tuple[av.Packet, Entry | None]] = deque()
        self.needed_until = math.inf
        """Every picture is wanted until one of this time has been given. After that, only keyframes."""
        self._latest = self._shown = self._hinted = self._wanted_keyframe = self._intra = -math.inf
        self._gaps: deque[float] = deque(maxlen=_REMEMBERED_GAPS)
        self._max_wait = -math.inf

    @property
    def is_needed(self) -> bool:
        return self._shown < self.needed_until

    @property
    def can_wait(self) -> bool:
        """Only on keyframes that give a picture by themselves, which those of gradual refresh do not."""
        return (
            self._shown >= self.needed_until
            and self._shown >= self._hinted
            and self._intra >= self._wanted_keyframe
            and self._latest - self._intra <= self._max_wait
            and len(self.packets) < _MOST_PACKETS
        )

    @property
    def first_serial(self) -> int | None:
        return next((entry.serial for _, entry in self.packets if entry), None)

    def note_packet(self, entry: Entry) -> None:
        self._latest = entry.time
        if entry.keyframe and entry.time - self._intra >= _KEYFRAME_SPACING:
            self._wanted_keyframe = entry.time
        if entry.damaged or entry.outsized or entry.after_jump:
            self._hinted = entry.time

    def note_picture(self, time: float, intra: bool) -> None:
        self._shown = time
        if intra:
            if self._intra > -math.inf:
                self._gaps.append(time - self._intra)
                gap = max(self._gaps)
                self._max_wait = max(_OVERDUE * gap, _SHORTEST_MAX_WAIT) if gap <= _LONGEST_GAP else -math.inf
            self._intra = time


class SizeJumps:
    """Predicted pictures that suddenly take many more bytes, or next to none, show a change undecoded."""

    def __init__(self) -> None:
        self._peaks: deque[int] = deque(maxlen=_REMEMBERED_PEAKS)
        self._peak = 0
        self._limit = math.inf

    def is_jump(self, size: int, keyframe: bool) -> bool:
        if not keyframe:
            self._peak = max(self._peak, size)
            return size > self._limit
        if not self._peak:
            return False
        was_quiet = bool(self._peaks) and self._peaks[-1] < _QUIET_SHARE * median_high(self._peaks)
        self._peaks.append(self._peak)
        usual = median_high(self._peaks)
        self._peak, self._limit = 0, max(_JUMP_RATIO * usual, _JUMP_SHARE * size)
        return self._peaks[-1] < _QUIET_SHARE * usual and not was_quiet
