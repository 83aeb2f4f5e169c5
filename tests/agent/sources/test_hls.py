import base64
import subprocess
from contextlib import contextmanager, suppress
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.agent.sources.continuity import Continuity
from rigwatch.agent.sources.events import SourceError
from rigwatch.agent.sources.playlist import parse_playlist
from rigwatch.agent.sources.reader import open_source
from rigwatch.pipeline.sample.frame import Frame
from tests.support import needs
from tests.support.servers import web_server
from tests.support.sources import frames_of, reason_for, source, until, watched
from tests.support.video import clip_bytes, live_scene, write_clip

SIZE = (96, 64)


@cache
def segment(number, seconds):
    times = [number * seconds + index / 5 for index in range(5 * seconds)]
    pictures = (picture // 2 + number for picture in live_scene(seconds, 5, SIZE))
    return clip_bytes(pictures, fps=5, times=times)


class Channel:
    """A live playlist of the three segments up to `newest`, whose names have no extension."""

    def __init__(self, seconds=1):
        self.seconds, self.newest, self.ending, self.fetched = seconds, 2, "", []

    def __call__(self, request):
        if request.path != "/live":
            self.fetched.append(int(request.path[1:]))
            return "application/octet-stream", segment(self.fetched[-1], self.seconds)
        numbers = range(self.newest - 2, self.newest + 1)
        head = f"#EXTM3U\n#EXT-X-TARGETDURATION:{self.seconds}\n#EXT-X-MEDIA-SEQUENCE:{numbers[0]}\n"
        entries = "".join(f"#EXTINF:{self.seconds},\n{number}\n" for number in numbers)
        return "text/plain", (head + entries + self.ending).encode()


def one_connection(place, continuity):
    frames = 0
    with (
        pytest.raises(SourceError) as caught,
        open_source(source(f"http://{place}/live"), timeout=2, continuity=continuity) as reader,
    ):
        for event in reader:
            frames += isinstance(event, Frame)
    return frames, caught.value.reason


def test_a_playlist_that_has_stopped_is_not_played_again():
    channel, continuity = Channel(), Continuity()
    with web_server(channel) as place:
        # FFmpeg holds the last two frames back until more follows.
        assert one_connection(place, continuity) == (13, "The playlist has stopped growing.")
        assert one_connection(place, continuity) == (0, "The playlist has stopped growing.")
        channel.newest, channel.ending = 4, "#EXT-X-ENDLIST\n"
        assert one_connection(place, continuity)[0] >= 8
        assert one_connection(place, continuity) == (0, "The live playlist has ended.")
    assert channel.fetched == [0, 1, 2, 3, 4]


def test_a_playlist_that_starts_anew_is_followed_and_a_stale_copy_is_not():
    channel = Channel()
    channel.ending = "#EXT-X-ENDLIST\n"
    with web_server(channel) as place:
        assert one_connection(place, Continuity(last_segment=3))[0] == 0
        assert one_connection(place, Continuity(last_segment=500))[0] > 10


def test_the_remains_of_a_live_playlist_are_not_looped_but_can_be_analysed():
    channel = Channel()
    channel.newest, channel.ending = 9, "#EXT-X-ENDLIST\n"
    with web_server(channel) as place:
        assert one_connection(place, Continuity(watching=True)) == (0, "The live playlist has ended.")
        assert len(frames_of(f"http://{place}/live")) == 15


def test_long_segments_are_waited_for_and_played_whole():
    channel, waits = Channel(seconds=30), []

    def pause(seconds):
        waits.append(seconds)
        channel.newest += len(waits) % 30 == 0

    continuity = Continuity(pause=pause)
    with (
        web_server(channel) as place,
        open_source(source(f"http://{place}/live"), continuity=continuity) as reader,
    ):
        times = [next(event for event in reader if isinstance(event, Frame)).time for _ in range(400)]
    assert times == pytest.approx([index / 5 for index in range(400)])
    assert (channel.fetched, continuity.max_wait) == ([2, 3, 4], 45)


def test_a_watched_playlist_names_its_stall_before_the_camera_is_down():
    with web_server(Channel()) as place, watched(f"http://{place}/live") as watch:
        until(lambda: watch.frames and watch.reason() == "The playlist has stopped growing.")
        assert not watch.is_down()


@contextmanager
def packaged(folder, *options, asked=None):
    """Three seconds as the ffmpeg program packages them."""
    clip = write_clip(folder / "clip.mp4", live_scene(3, size=SIZE), gop=10)
    start = [needs.program("ffmpeg"), "-v", "error", "-i", clip, *options, "-c:v", "copy", "-hls_time", "1"]
    subprocess.run(
        [*start, "-hls_list_size", "0", "-f", "hls", "s%v.m3u8" if asked == [] else "s.m3u8"],
        cwd=folder,
        check=True,
    )

    def respond(request):
        if request.path == "/old/place":
            return 302, [("Location", "/s.m3u8")]
        if asked is not None:
            asked.append(request.path)
        return "application/octet-stream", (folder / request.path[1:]).read_bytes()

    with web_server(respond) as place:
        yield f"http://{place}"


@pytest.mark.parametrize("options", [[], ["-hls_segment_type", "fmp4"], ["-hls_flags", "single_file"]])
def test_a_finished_playlist_is_a_recording(tmp_path, options):
    with packaged(tmp_path, *options) as server, open_source(source(f"{server}/old/place")) as reader:
        assert sum(isinstance(event, Frame) for event in reader) == 30
        assert (reader.delivery, reader.duration, reader.notes) == ("recorded", pytest.approx(3), [])


@pytest.mark.parametrize("inline", [True, False])
def test_encrypted_segments_with_their_key_beside_or_inside_the_playlist(tmp_path, inline):
    (tmp_path / "key").write_bytes(key := bytes(range(16)))
    address = f"data:text/plain;base64,{base64.b64encode(key).decode()}" if inline else "key"
    (tmp_path / "info").write_text(f"{address}\nkey\n")
    with packaged(tmp_path, "-hls_key_info_file", "info") as server:
        assert len(frames_of(f"{server}/s.m3u8")) == 30


def test_audio_renditions_are_never_fetched(tmp_path):
    sound = ["-f", "lavfi", "-i", "sine=d=3", "-map", "0", "-map", "1", "-master_pl_name", "all.m3u8"]
    variants, asked = ["-var_stream_map", "a:0,agroup:sound,name:sound v:0,agroup:sound,name:video"], []
    with packaged(tmp_path, *sound, *variants, asked=asked) as server:
        assert len(frames_of(f"{server}/all.m3u8")) == 30
    assert "ssound.m3u8" in (tmp_path / "all.m3u8").read_text()
    assert not [path for path in asked if "sound" in path]


def test_the_largest_variant_with_video_is_chosen():
    variants = [
        'BANDWIDTH=9,CODECS="mp4a.40.2"',
        "BANDWIDTH=2,RESOLUTION=640x360",
        "BANDWIDTH=3,RESOLUTION=320x180",
    ]
    text = "\ufeff#EXTM3U\r\n" + "".join(
        f"#EXT-X-STREAM-INF:{each}\r\n{n}\r\n" for n, each in enumerate(variants)
    )
    assert parse_playlist(text.encode(), "http://cam/a/b").variant == "http://cam/a/1"


def test_encrypted_samples_are_refused_by_name():
    text = b'#EXTM3U\n#EXT-X-KEY:METHOD=SAMPLE-AES,URI="k"\n#EXTINF:1,\n0.ts\n'
    with web_server(lambda _: ("text/plain", text)) as place:
        assert "samples are encrypted" in reason_for(f"http://{place}/")


TAGS = [
    "#EXTINF:",
    "#EXT-X-KEY:",
    "#EXT-X-MAP:URI=",
    "#EXT-X-BYTERANGE:",
    "#EXT-X-STREAM-INF:RESOLUTION=",
    "",
]
VALUES = st.sampled_from(["1", "nan", "inf", "1@2", "METHOD=AES-128", "1x1,BANDWIDTH=inf", "//["]) | st.text()


@given(st.lists(st.tuples(st.sampled_from(TAGS), VALUES).map("".join)))
def test_any_playlist_is_understood_or_refused(lines):
    with suppress(SourceError):
        assert 0 <= parse_playlist("\n".join(["#EXTM3U", *lines]).encode(), "http://cam/").longest <= 3600
