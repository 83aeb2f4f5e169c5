"""Gaps in `frame_num`, which counts reference pictures (ITU-T H.264, 7.3.2 and 7.4.3)."""

from typing import NamedTuple

from rigwatch.agent.sources.bitstream.units import Bits, LossCheck, Malformed, counted_units

_SLICE, _IDR_SLICE, _SPS, _PPS = 1, 5, 7, 8
_INTRA = 2
_HIGH_PROFILES = frozenset({44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244})
_LONGEST_LAYER_PERIOD = 8


class _Sequence(NamedTuple):
    separate_planes: bool
    number_bits: int
    gaps_allowed: bool


class H264Check(LossCheck):
    knows_references = True

    def __init__(self, extradata: bytes) -> None:
        self._sequences: dict[int, _Sequence] = {}
        self._sequence_of: dict[int, int] = {}
        self._reference: int | None = None
        self._may_restart = False
        self._since_gap = 0
        super().__init__(extradata)

    def _read_record(self, record: bytes) -> tuple[int, list[bytes]]:
        sequences, position = counted_units(record, 6, record[5] & 31)
        pictures, _ = counted_units(record, position + 1, record[position])
        return (record[4] & 3) + 1, sequences + pictures

    def _read(self, unit: bytes, keyframe: bool) -> bool | None:
        kind = unit[0] & 31
        if kind in (_SLICE, _IDR_SLICE):
            return self._read_slice(Bits(unit[1:17]), keyframe or kind == _IDR_SLICE, unit[0] >> 5 > 0)
        if kind == _SPS:
            self._read_sequence(Bits(unit[1:1024]))
        elif kind == _PPS:
            bits = Bits(unit[1:9])
            identifier = bits.unsigned(255)
            self._sequence_of[identifier] = bits.unsigned(31)
        return None

    def _lose_track(self) -> None:
        self._reference = None

    def _read_slice(self, bits: Bits, keyframe: bool, is_reference: bool) -> bool:
        bits.unsigned()
        intra = bits.unsigned(9) % 5 == _INTRA
        sequence = self._sequences.get(self._sequence_of.get(bits.unsigned(255), -1))
        if sequence is None:
            raise Malformed
        bits.take(2 * sequence.separate_planes)
        number, modulus = bits.take(sequence.number_bits), 1 << sequence.number_bits
        gap = not keyframe and self._reference is not None and (number - self._reference) % modulus > 1
        # An intra picture may restart the count, by a command too deep in its header to be worth reading.
        gap = gap and not (self._may_restart and number == 1)
        # A stream with its upper temporal layers stripped declares its gaps, and has them all the time.
        lost = gap and (not sequence.gaps_allowed or self._since_gap > _LONGEST_LAYER_PERIOD)
        self._since_gap = 0 if gap else self._since_gap + 1
        if is_reference:
            self._reference, self._may_restart = number, intra
        elif gap or keyframe:
            self._reference = (number - 1) % modulus
        return lost

    def _read_sequence(self, bits: Bits) -> None:
        profile = bits.take(24) >> 16
        identifier = bits.unsigned(31)
        separate_planes = profile in _HIGH_PROFILES and _read_high_profile_fields(bits)
        number_bits = bits.unsigned(12) + 4
        order_type = bits.unsigned(2)
        if order_type == 0:
            bits.unsigned()
        elif order_type == 1:
            bits.take(1)
            bits.skip_codes(2)
            bits.skip_codes(bits.unsigned(255))
        bits.unsigned()
        self._sequences[identifier] = _Sequence(separate_planes, number_bits, bool(bits.take(1)))


def _read_high_profile_fields(bits: Bits) -> bool:
    """Whether the colour planes are coded apart."""
    full_chroma = bits.unsigned(3) == 3
    separate_planes = full_chroma and bool(bits.take(1))
    bits.skip_codes(2)
    bits.take(1)
    if bits.take(1):
        for index in range(12 if full_chroma else 8):
            if bits.take(1):
                _skip_scaling_list(bits, 16 if index < 6 else 64)
    return separate_planes


def _skip_scaling_list(bits: Bits, length: int) -> None:
    scale = 8
    for _ in range(length):
        scale = (scale + bits.signed()) % 256
        if scale == 0:
            return
