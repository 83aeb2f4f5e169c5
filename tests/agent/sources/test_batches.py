import zlib

import pytest

from rigwatch.agent.sources.batches import decode_in_batches
from rigwatch.agent.sources.containers import open_memory
from rigwatch.agent.sources.decoder import Decoder
from rigwatch.agent.sources.events import SourceError
from rigwatch.agent.sources.reader import open_source
from rigwatch.agent.sources.source import Source
from rigwatch.pipeline.sample.frame import Frame
from tests.agent.sources.test_loss import ENCODINGS, IN_MPEGTS, pan
from tests.support.video import clip_bytes, live_scene

PIXELS = 160 * 96


def account(path, pixels):
    with open_source(Source.parse(str(path)), batch_pixels=pixels) as reader:
        return [
            (each.time, each.keyframe, each.packets, zlib.crc32(each.luma.tobytes()))
            if isinstance(each, Frame)
            else each
            for each in reader
        ]


@pytest.mark.parametrize("name", ENCODINGS)
def test_batches_give_the_same_events_as_single_packets(name, tmp_path):
    (path := tmp_path / "clip").write_bytes(pan(name))
    events = account(path, 0)
    assert len(events) >= 75
    assert account(path, 7 * PIXELS) == events


@pytest.mark.parametrize("name", IN_MPEGTS)
def test_lost_data_shows_in_batches_too(name, tmp_path):
    data = pan(name)
    start = len(data) * 5 // 9 // 188 * 188
    (path := tmp_path / "clip.ts").write_bytes(data[:start] + data[start + 8 * 188 :])
    single, batched = (
        [p.time for each in account(path, pixels) if isinstance(each, tuple) for p in each[2] if p.damaged]
        for pixels in (0, 7 * PIXELS)
    )
    assert batched[0] == pytest.approx(single[0], abs=0.3)


def test_no_more_is_decoded_ahead_than_the_pixels_allow_when_the_size_grows(tmp_path):
    small, large = (clip_bytes(live_scene(2, size=size)) for size in ((160, 96), (320, 192)))
    (path := tmp_path / "clip.ts").write_bytes(small + large)
    ahead, given = {160: 0, 320: 0}, 0
    with open_source(Source.parse(str(path)), batch_pixels=12 * PIXELS) as reader:
        for frame in (each for each in reader if isinstance(each, Frame)):
            ahead[frame.width], given = max(ahead[frame.width], reader.frames_decoded - given), given + 1
    assert ahead == {160: 12, 320: 3}


def test_what_was_read_before_a_failure_is_still_decoded():
    container = open_memory(pan("h264"))

    def packets():
        yield from (packet for packet, _ in zip(container.demux(), range(10), strict=False))
        raise SourceError("The server went away.")

    events = []
    with pytest.raises(SourceError, match="went away"):
        events.extend(decode_in_batches(packets(), Decoder(container.streams[0].codec_context), 99 * PIXELS))
    assert sum(isinstance(each, Frame) for each in events) == 10
