import io
from functools import cache

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.agent.sources.bitstream import loss_check
from rigwatch.agent.sources.bitstream.hevc import _read_set
from rigwatch.agent.sources.bitstream.units import Bits
from rigwatch.agent.sources.events import Break
from rigwatch.agent.sources.reader import open_bytes
from rigwatch.pipeline.sample.frame import Frame
from tests.support.scenes import photo
from tests.support.video import clip_bytes

ENCODINGS = {
    "h264": {},
    "h264 in mp4, B-frames": {"b_frames": 3, "container": "mp4"},
    "h264, open GOP": {"b_frames": 3, "options": {"x264-params": "open-gop=1"}},
    "h264, interlaced, scaling lists": {"options": {"x264-params": "interlaced=1:cqm=jvt"}},
    "hevc": {"codec": "libx265"},
    "hevc in mp4, B-frames": {"codec": "libx265", "b_frames": 3, "container": "mp4"},
    "hevc, open GOP": {"codec": "libx265", "b_frames": 3, "options": {"x265-params": "open-gop=1"}},
}
IN_MPEGTS = [name for name, encoding in ENCODINGS.items() if "container" not in encoding]


@cache
def pan(name):
    pictures = (photo()[20:116, 2 * index : 2 * index + 160] for index in range(75))
    return clip_bytes(pictures, fps=25, gop=25, **ENCODINGS[name])


def read(data, **options):
    with open_bytes(data, **options) as reader:
        events = list(reader)
    return [event for event in events if isinstance(event, Frame)], events


def damaged_at(frames):
    return [packet.time for frame in frames for packet in frame.packets if packet.damaged]


def without(indices):
    return lambda packets: (packet for index, packet in enumerate(packets) if index not in indices)


def first_after_keyframe(data):
    """The index of the first picture that is predicted from the second keyframe, and that others need."""
    with av.open(io.BytesIO(data)) as container:
        packets = [(packet.pts, packet.is_keyframe) for packet in container.demux() if packet.size]
    key = [index for index, (_, keyframe) in enumerate(packets) if keyframe][1]
    return next(index for index in range(key, len(packets)) if packets[index][0] > packets[key][0])


@pytest.mark.parametrize("name", ENCODINGS)
def test_a_whole_stream_lists_every_packet_and_no_damage(name):
    frames, _ = read(pan(name))
    times = sorted(packet.time for frame in frames for packet in frame.packets)
    assert times == pytest.approx(np.arange(75) / 25)
    assert [frame.time for frame in frames] == pytest.approx(times)
    assert damaged_at(frames) == []


@pytest.mark.parametrize("keyframes_only", [False, True])
@pytest.mark.parametrize("name", ENCODINGS)
def test_a_lost_reference_is_reported_once(name, keyframes_only):
    edit = without({first_after_keyframe(pan(name))})
    frames, _ = read(pan(name), edit=edit, keyframes_only=keyframes_only)
    assert damaged_at(frames) == [pytest.approx(1.1, abs=0.1)]
    assert len(frames) == (3 if keyframes_only else 74)


@pytest.mark.parametrize("name", ["h264", "hevc"])
def test_a_lost_keyframe_is_damage(name):
    assert damaged_at(read(pan(name), edit=without({25}))[0])[0] == pytest.approx(1.04)


@pytest.mark.parametrize("name", ENCODINGS)
def test_joining_between_keyframes_is_not_damage(name):
    frames, _ = read(pan(name), edit=without(range(10)))
    assert len(frames) == 50
    assert damaged_at(frames) == []


@pytest.mark.parametrize("name", IN_MPEGTS)
def test_a_splice_is_a_break_and_not_damage(name):
    frames, events = read(pan(name) * 2)
    assert np.diff([frame.time for frame in frames]) == pytest.approx([0.04] * 149, abs=0.015)
    assert [event.time for event in events if isinstance(event, Break)] == [frames[75].time]
    assert damaged_at(frames) == []


def test_dropping_pictures_that_nothing_refers_to_leaves_gaps_and_no_damage():
    def thin(packets):
        return (packet for packet in packets if packet.is_keyframe or bytes(packet)[4] >> 5)

    frames, _ = read(pan("h264 in mp4, B-frames"), edit=thin)
    assert len(frames) < 55
    assert frames[-1].time == pytest.approx(2.96)
    assert damaged_at(frames) == []


@pytest.mark.parametrize("name", ["h264", "hevc"])
def test_a_lost_piece_of_mpegts_is_damage(name):
    data = pan(name)
    with av.open(io.BytesIO(data)) as container:
        inside = [packet.pos for packet in container.demux()][25] + 2 * 188
    frames, _ = read(data[:inside] + data[inside + 188 :])
    assert damaged_at(frames)
    assert all(0.9 < time < 1.2 for time in damaged_at(frames))


def test_packets_that_give_no_picture_are_damage():
    def spoil(packets):
        for index, packet in enumerate(packets):
            if 30 <= index < 40:
                packet.update(bytes(packet.size))
            yield packet

    data = clip_bytes((photo(size=(160, 96)) for _ in range(50)), "avi", codec="mjpeg", pix_fmt="yuvj420p")
    assert damaged_at(read(data, edit=spoil)[0]) == pytest.approx(np.arange(30, 40) / 10)


def bits_of(text):
    text = text.replace(" ", "") + "1"
    return Bits(int(text.ljust(8 * len(text), "0"), 2).to_bytes(len(text)))


@given(st.lists(st.integers(0, 200), max_size=8))
def test_exp_golomb_codes_are_read_back(values):
    bits = bits_of("".join(f"{value + 1:b}".zfill(2 * (value + 1).bit_length() - 1) for value in values))
    assert [bits.unsigned() for _ in values] == values


def test_a_reference_set_is_predicted_from_another():
    # Predicted, shifted by -1; -1 is used, -3 is dropped, +2 is only kept, and the base picture is used.
    bits = bits_of("1 1 1  1 00 01 1")
    found = _read_set(bits, [[(-1, True), (-3, True), (2, True)]], in_slice=False)
    assert found == [(-1, True), (-2, True), (1, False)]


_UNITS = st.tuples(st.sampled_from([0x67, 0x68, 0x65, 0x41, 0x42, 0x44, 0x26, 0x02]), st.binary(max_size=60))


@given(st.sampled_from(["h264", "hevc"]), st.binary(max_size=40), st.lists(_UNITS, max_size=12))
def test_rubbish_in_the_headers_gives_a_verdict_and_no_exception(codec, extradata, units):
    check = loss_check(codec, extradata)
    for first, rest in units:
        assert check.shows_loss(av.Packet(b"\0\0\1" + bytes([first, 1]) + rest)) in (False, True)
