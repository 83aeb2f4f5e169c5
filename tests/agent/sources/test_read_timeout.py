import time
from collections import deque
from itertools import islice

import av
import pytest

from rigwatch.agent.sources import read_timeout
from rigwatch.agent.sources.containers import open_container
from rigwatch.agent.sources.source import Source
from tests.support.odd_camera import coded_pictures, odd_camera
from tests.support.rtsp import RtspServer, rtsp_clip
from tests.support.video import live_scene


@pytest.fixture
def server(tmp_path):
    clip = rtsp_clip(tmp_path / "clip.h264", live_scene(2, fps=25, size=(160, 96)), fps=25)
    with RtspServer(lobby=clip, yard=clip) as server:
        yield server


def connect(server, name="lobby"):
    return open_container(Source.parse(server.url(name)), timeout=3)


def clock_readings(packets, monkeypatch):
    readings, clock = [], time.monotonic
    deque(islice(packets, 60), maxlen=0)  # Those that were buffered while the stream was probed.
    with monkeypatch.context() as patch:
        patch.setattr(time, "monotonic", lambda: readings.append(None) or clock())
        deque(islice(packets, 40), maxlen=0)
    return len(readings)


def test_a_flowing_stream_calls_into_python_about_once_a_packet(server, monkeypatch):
    with connect(server) as container:
        plain = clock_readings(container.demux(), monkeypatch)
    with connect(server, "yard") as container:
        assert clock_readings(read_timeout.demux(container), monkeypatch) < plain / 4


@pytest.mark.parametrize("found", [True, False])
@pytest.mark.timeout(60)
def test_a_session_that_goes_on_without_pictures_still_times_out(server, monkeypatch, found):
    if not found:
        monkeypatch.setattr(read_timeout, "find_switch", lambda *_: None)
    with connect(server) as container:
        packets = read_timeout.demux(container)
        assert len(list(islice(packets, 60))) == 60
        server.hang("lobby")
        with pytest.raises(av.error.ExitError):
            deque(packets, maxlen=0)


def test_a_pause_is_timed_from_the_last_packet_and_not_from_the_first(tmp_path):
    clip = rtsp_clip(tmp_path / "paused.h264", live_scene(5, fps=10, size=(160, 96)), fps=10)
    pictures = list(enumerate(coded_pictures(clip.path)))
    with (
        odd_camera(lambda: ((2.5 if at == 45 else 0.1, at / 10, each) for at, each in pictures)) as url,
        open_container(Source.parse(url), timeout=4) as container,
    ):
        assert sum(bool(packet.size) for packet in islice(read_timeout.demux(container), 48)) == 48


def test_no_switch_is_found_where_the_memory_does_not_hold_the_expected_values(server):
    with connect(server) as container:
        began, packets = time.monotonic(), container.demux()
        next(packets)
        assert read_timeout.find_switch(container, began)
        assert read_timeout.find_switch(container, time.monotonic()) is None


def test_an_unknown_version_of_pyav_is_left_alone(server, monkeypatch):
    monkeypatch.setattr(av, "__version__", "20.0.0")
    with connect(server) as container:
        began, packets = time.monotonic(), container.demux()
        next(packets)
        assert read_timeout.find_switch(container, began) is None
