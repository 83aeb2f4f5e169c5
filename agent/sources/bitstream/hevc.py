"""Pictures that a reference picture set needs and that never came (ITU-T H.265, 7.3 and 8.3)."""

from typing import NamedTuple

from rigwatch.agent.sources.bitstream.units import Bits, LossCheck, Malformed, counted_units

_LEADING = range(6, 10)
_RANDOM_ACCESS = range(16, 24)
_IDR = (19, 20)
_SPS, _PPS = 33, 34

_ReferenceSet = list[tuple[int, bool]]
"""Distances in picture order, each with whether this picture is predicted from it."""


class _Sequence(NamedTuple):
    separate_planes: bool
    order_bits: int
    reference_sets: list[_ReferenceSet]


class _Parameters(NamedTuple):
    sequence: int
    has_output_flag: bool
    extra_bits: int


class HevcCheck(LossCheck):
    knows_references = True

    def __init__(self, extradata: bytes) -> None:
        self._sequences: dict[int, _Sequence] = {}
        self._parameters: dict[int, _Parameters] = {}
        self._held: set[int] | None = None
        """The low bits of the order counts of the pictures that a decoder would hold."""
        super().__init__(extradata)

    def _read_record(self, record: bytes) -> tuple[int, list[bytes]]:
        units, position = [], 23
        for _ in range(record[22]):
            more, position = counted_units(
                record, position + 3, record[position + 1] << 8 | record[position + 2]
            )
            units += more
        return (record[21] & 3) + 1, units

    def _read(self, unit: bytes, keyframe: bool) -> bool | None:
        kind, layer = unit[0] >> 1 & 63, (unit[0] & 1) << 5 | unit[1] >> 3
        if layer:
            return None
        if kind < _RANDOM_ACCESS.stop:
            return self._read_slice(Bits(unit[2:66]), kind)
        if kind == _SPS:
            self._read_sequence(Bits(unit[2:]))
        elif kind == _PPS:
            bits = Bits(unit[2:10])
            identifier, sequence = bits.unsigned(63), bits.unsigned(15)
            self._parameters[identifier] = _Parameters(sequence, bool(bits.take(2) & 1), bits.take(3))
        return None

    def _lose_track(self) -> None:
        self._held = None

    def _read_slice(self, bits: Bits, kind: int) -> bool:
        if not bits.take(1):
            # The picture's first slice is missing.
            tracking, self._held = self._held is not None, None
            return tracking
        if kind in _IDR:
            self._held = {0}
            return False
        bits.take(kind in _RANDOM_ACCESS)
        parameters = self._parameters.get(bits.unsigned(63))
        if parameters is None or (sequence := self._sequences.get(parameters.sequence)) is None:
            raise Malformed
        bits.take(parameters.extra_bits)
        bits.unsigned(2)
        bits.take(parameters.has_output_flag + 2 * sequence.separate_planes)
        order, modulus = bits.take(sequence.order_bits), 1 << sequence.order_bits
        references = [
            ((order + step) % modulus, used) for step, used in _slice_set(bits, sequence.reference_sets)
        ]
        if kind in _RANDOM_ACCESS:
            # What it keeps for its leading pictures may be from before a join or a splice.
            self._held = {order, *(other for other, _ in references)}
            return False
        if self._held is None:
            return False
        missing = {other for other, used in references if used} - self._held
        # The missing ones count as held from now on, so that one loss is reported once.
        self._held = {order, *missing, *(other for other, _ in references if other in self._held)}
        return bool(missing)

    def _read_sequence(self, bits: Bits) -> None:
        sub_layers = bits.take(8) >> 1 & 7
        _skip_profile(bits, sub_layers)
        identifier = bits.unsigned(15)
        separate_planes = bits.unsigned(3) == 3 and bool(bits.take(1))
        bits.skip_codes(2)
        bits.skip_codes(4 * bits.take(1) + 2)
        order_bits = bits.unsigned(12) + 4
        bits.skip_codes(3 * (sub_layers + 1 if bits.take(1) else 1) + 6)
        if bits.take(1) and bits.take(1):
            _skip_scaling_lists(bits)
        if bits.take(3) & 1:
            bits.take(8)
            bits.skip_codes(2)
            bits.take(1)
        sets: list[_ReferenceSet] = []
        for _ in range(bits.unsigned(64)):
            sets.append(_read_set(bits, sets, in_slice=False))
        self._sequences[identifier] = _Sequence(separate_planes, order_bits, sets)


def _slice_set(bits: Bits, sets: list[_ReferenceSet]) -> _ReferenceSet:
    if not bits.take(1):
        return _read_set(bits, sets, in_slice=True)
    index = bits.take((len(sets) - 1).bit_length())
    if index >= len(sets):
        raise Malformed
    return sets[index]


def _read_set(bits: Bits, earlier: list[_ReferenceSet], in_slice: bool) -> _ReferenceSet:
    found = []
    if earlier and bits.take(1):
        base = earlier[-1 - bits.unsigned(len(earlier) - 1) if in_slice else -1]
        shift = (1 - 2 * bits.take(1)) * (bits.unsigned() + 1)
        for step in (*(step for step, _ in base), 0):
            used = bool(bits.take(1))
            if (used or bits.take(1)) and step + shift:
                found.append((step + shift, used))
        return sorted(found, key=lambda item: (item[0] > 0, abs(item[0])))
    for sign, count in ((-1, bits.unsigned(16)), (1, bits.unsigned(16))):
        step = 0
        for _ in range(count):
            step += sign * (bits.unsigned() + 1)
            found.append((step, bool(bits.take(1))))
    return found


def _skip_profile(bits: Bits, sub_layers: int) -> None:
    bits.take(96)
    present = [bits.take(2) for _ in range(8 if sub_layers else 0)]
    for flags in present[:sub_layers]:
        bits.take(88 * (flags >> 1) + 8 * (flags & 1))


def _skip_scaling_lists(bits: Bits) -> None:
    for size in range(4):
        for _ in range(2 if size == 3 else 6):
            bits.skip_codes((size > 1) + min(64, 16 << 2 * size) if bits.take(1) else 1)
