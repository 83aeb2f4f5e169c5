"""NAL units and their bits, as H.264 and HEVC share them."""

from collections.abc import Iterator
from contextlib import suppress

import av

_START_CODE = b"\0\0\1"
_LONGEST_HEADER = 4096


class Malformed(Exception):
    """A header is cut short, holds an impossible value or names a parameter set that has not come."""


class Bits:
    def __init__(self, escaped: bytes) -> None:
        data = escaped.replace(b"\0\0\3", b"\0\0")
        self._value = int.from_bytes(data)
        self._left = 8 * len(data)

    def take(self, count: int) -> int:
        if count > self._left:
            raise Malformed
        self._left -= count
        taken = self._value >> self._left
        self._value -= taken << self._left
        return taken

    def unsigned(self, most: int = 2**32) -> int:
        """An Exp-Golomb code, ue(v)."""
        zeros = self._left - self._value.bit_length()
        value = self.take(2 * zeros + 1) - 1
        if value > most:
            raise Malformed
        return value

    def signed(self) -> int:
        code = self.unsigned()
        return (code + 1) // 2 if code % 2 else -code // 2

    def skip_codes(self, count: int) -> None:
        for _ in range(count):
            self.unsigned()


class LossCheck:
    """Follows a stream's headers. This base knows no codec, and so never finds a loss."""

    knows_references = False

    def __init__(self, extradata: bytes) -> None:
        self._length_bytes = 0
        self._configure(extradata)

    def shows_loss(self, packet: av.Packet) -> bool:
        """Whether this packet proves that a picture which others depend on has gone missing."""
        if not self.knows_references:
            return False
        if packet.is_keyframe and packet.has_sidedata("new_extradata"):
            self._configure(bytes(packet.get_sidedata("new_extradata")))
        try:
            for unit in _units(bytes(packet), self._length_bytes):
                if len(unit) > 2 and (verdict := self._read(unit, packet.is_keyframe)) is not None:
                    return verdict
        except Malformed:
            self._lose_track()
        return False

    def _configure(self, extradata: bytes) -> None:
        with suppress(Malformed, IndexError):
            if extradata.startswith((_START_CODE, b"\0" + _START_CODE)):
                self._length_bytes, units = 0, list(_units(extradata, 0))
            else:
                self._length_bytes, units = self._read_record(extradata)
            for unit in units:
                self._read(unit, False)

    def _read_record(self, record: bytes) -> tuple[int, list[bytes]]:
        """The size of the length fields and the parameter sets, from an MP4 configuration record."""
        return 0, []

    def _read(self, unit: bytes, keyframe: bool) -> bool | None:
        """The verdict on a picture's first slice. None for any other unit."""
        return None

    def _lose_track(self) -> None:
        """Claim nothing until the next keyframe."""


def counted_units(record: bytes, position: int, count: int) -> tuple[list[bytes], int]:
    """Units with two bytes of length before each, and the position after them."""
    units = []
    for _ in range(count):
        end = position + 2 + (record[position] << 8 | record[position + 1])
        units.append(record[position + 2 : end])
        position = end
    return units, position


def _units(data: bytes, length_bytes: int) -> Iterator[bytes]:
    """The first bytes of each unit. After a start code they may run on into the next."""
    if length_bytes:
        position = length_bytes
        while position < len(data):
            length = int.from_bytes(data[position - length_bytes : position])
            if not length:
                return
            yield data[position : position + min(length, _LONGEST_HEADER)]
            position += length + length_bytes
    else:
        position = 0
        while (position := data.find(_START_CODE, position) + 3) >= 3:
            yield data[position : position + _LONGEST_HEADER]
