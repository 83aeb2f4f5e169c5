import pytest

from rigwatch.agent.sources.source import Source
from rigwatch.pipeline.core.errors import InputError


@pytest.mark.parametrize(
    ("written", "opened"),
    [
        (" RTSP://cam.example/Stream ", "rtsp://cam.example/Stream"),
        ("rtsp://u:p@ss@cam.example/a", "rtsp://u:p@ss@cam.example/a"),
        ("rtsp://u:p/s#s?@cam/a", "rtsp://u:p%2Fs%23s%3F@cam/a"),
        ("rtsp://u:p@ss/w@cam.example/a", "rtsp://u:p%40ss%2Fw@cam.example/a"),
        ("rtsp://u:123/4@cam.example/a", "rtsp://u:123%2F4@cam.example/a"),
        ("http://cam.example:80/a?user=me@mail.example", "http://cam.example:80/a?user=me@mail.example"),
        ("rtsp://[::1]:554/a", "rtsp://[::1]:554/a"),
        ("udp://@:5000", "udp://@:5000"),
        ("file:///clips/a%20b.mp4", "/clips/a b.mp4"),
    ],
)
def test_addresses(written, opened):
    assert Source.parse(written).address == opened


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ("srt://cam.example:9000", "SRT cannot be read.*Relay"),
        ("https://cdn.example/live.MPD?key=1", "DASH cannot be read.*Relay"),
        ("rstp://cam.example", "did you mean rt"),
        ("rtsp://cam.example:99999/a", "host and port"),
        ("rtsp:///a", "host and port"),
        ("rtsp:/cam.example/a", "neither a file nor a URL"),
        ("", "empty"),
    ],
)
def test_refusals(written, words):
    with pytest.raises(InputError, match=words):
        Source.parse(written)


def test_a_camera_that_is_not_plugged_in_is_still_a_live_source():
    source = Source.parse("/dev/v4l/by-id/usb-unplugged")
    source.require_exists()
    assert source.live
