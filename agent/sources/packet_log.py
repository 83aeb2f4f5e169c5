"""The account of packets: which have yet to give a picture, and which have yet to be reported."""

from collections import deque
from dataclasses import dataclass

from rigwatch.pipeline.sample.frame import Packet

_MOST_UNREPORTED = 10_000
_PARSER_DELAY = 2
"""FFmpeg flags a break between two packets this many packets ahead of the second."""
_LONGEST_DELAY = 40
"""No decoder holds a picture back for more packets than this."""


@dataclass(slots=True)
class Entry:
    serial: int
    time: float
    size: int
    keyframe: bool
    damaged: bool = False
    owes_picture: bool = True
    after_jump: bool = False
    outsized: bool = False


class PacketLog:
    def __init__(self, numbered: bool) -> None:
        self._numbered = numbered
        self.times_in_decoding_order = False
        """Set for a stream with no presentation times, as in AVI: pictures then take the times in turn."""
        self._unreported: deque[Entry] = deque(maxlen=_MOST_UNREPORTED)
        self._decoding: dict[int, Entry] = {}
        self._suspects: deque[Entry] = deque()
        self._last_lost = -2

    def arrive(self, entry: Entry, broken_in_transport: bool = False) -> None:
        """The counters of MPEG-TS also break at a splice, which shows by the keyframe that comes next."""
        self._unreported.append(entry)
        if entry.after_jump:
            self._suspects.clear()
        elif self._suspects and entry.serial - self._suspects[0].serial == _PARSER_DELAY:
            suspect = self._suspects.popleft()
            if not entry.keyframe:
                self.mark_damaged(suspect)
        if broken_in_transport:
            self._suspects.append(entry)

    def await_picture(self, entry: Entry) -> None:
        self._decoding[entry.serial] = entry
        if len(self._decoding) > _LONGEST_DELAY:
            self._write_off(next(iter(self._decoding.values())))

    def settle(self, serial: int | None, first: bool = False) -> Entry | None:
        """A picture came out. Gives its packet, and writes off the packets that it overtook.

        Those before the `first` picture of a stream that was joined midway must not hand on their times.
        """
        entry = self._decoding.pop(serial, None) if serial is not None else None
        if entry is None:
            self.times_in_decoding_order = True
            return None
        for other in list(self._decoding.values()):
            starts_afresh = entry.keyframe or (first and self.times_in_decoding_order)
            if (starts_afresh and other.serial < entry.serial) or (
                other.time < entry.time and not self.times_in_decoding_order
            ):
                self._write_off(other)
        if self.times_in_decoding_order and self._decoding:
            earliest = min(self._decoding.values(), key=lambda other: other.time)
            if earliest.time < entry.time:
                entry.time, earliest.time = earliest.time, entry.time
        return entry

    def forget_awaited(self) -> None:
        self._decoding.clear()

    def mark_damaged(self, entry: Entry) -> None:
        """Damage that shows only after its packet was reported goes on the latest one."""
        if not entry.damaged and self._unreported:
            entry.damaged = True
            if entry.serial < self._unreported[0].serial:
                self._unreported[-1].damaged = True

    def report(self, before: int | None = None) -> tuple[Packet, ...]:
        """The packets since the last report, without those from the serial number `before` on."""
        packets, unreported = [], self._unreported
        while unreported and (before is None or unreported[0].serial < before):
            e = unreported.popleft()
            packets.append(Packet(e.time, e.size, e.keyframe, e.damaged, self._numbered, e.outsized))
        return tuple(packets)

    def _write_off(self, entry: Entry) -> None:
        del self._decoding[entry.serial]
        if entry.owes_picture:
            # A single packet without a picture is normal: a second field, or a frame that is never shown.
            if entry.serial == self._last_lost + 1:
                self.mark_damaged(entry)
            self._last_lost = entry.serial
