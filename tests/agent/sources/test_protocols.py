import base64
import io
import socket
import time
from fractions import Fraction
from itertools import count, islice

import av
import numpy as np
import pytest

from rigwatch.agent.sources.events import Break, SourceError
from rigwatch.agent.sources.reader import open_source
from rigwatch.agent.sources.source import Source
from rigwatch.pipeline.sample.frame import Frame, to_jpeg
from tests.support.rtsp import RtspServer, rtsp_clip
from tests.support.servers import free_port, looping, mute_server, web_server
from tests.support.video import clip_bytes, live_scene, write_clip

SIZE = (160, 96)


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    path = tmp_path_factory.mktemp("clips") / "clip.mp4"
    return write_clip(path, live_scene(2, fps=25, size=SIZE), fps=25, gop=10)


def connect(url, max_wait=60, **options):
    deadline = time.monotonic() + max_wait
    while True:
        try:
            return open_source(Source.parse(url), **options)
        except SourceError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.1)


def first_frames(reader, number):
    return list(islice((event for event in reader if isinstance(event, Frame)), number))


def assert_clean(frames, number, interval):
    assert len(frames) == number
    assert {(frame.width, frame.height) for frame in frames} == {SIZE}
    assert np.median(np.diff([frame.time for frame in frames])) == pytest.approx(interval, rel=0.02)
    assert not any(packet.damaged for frame in frames for packet in frame.packets)


def failure(url, **options):
    with pytest.raises(SourceError) as caught, open_source(Source.parse(url), **options) as reader:
        list(reader)
    return caught.value


def test_rtmp(clip):
    url = f"rtmp://127.0.0.1:{free_port()}/live/key"
    with looping(clip, "-f", "flv", "-listen", "1", url), connect(url) as reader:
        assert_clean(first_frames(reader, 30), 30, 0.04)
        assert (reader.codec, reader.needs_pacing) == ("h264", False)


@pytest.mark.parametrize(("scheme", "muxer"), [("udp", "mpegts"), ("rtp", "rtp_mpegts")])
def test_mpegts_in_datagrams(clip, scheme, muxer):
    url = f"{scheme}://127.0.0.1:{free_port(socket.SOCK_DGRAM)}"
    with looping(clip, "-f", muxer, url), connect(f"{url}?localaddr=127.0.0.1") as reader:
        assert_clean(first_frames(reader, 30), 30, 0.04)


def test_live_hls_follows_the_playlist_across_segments_that_were_encoded_apart():
    def segment(number):
        times = [number + index / 10 for index in range(10)]
        return clip_bytes(live_scene(1, size=SIZE), times=times)

    segments, began = [segment(number) for number in range(5)], time.monotonic()

    def respond(request):
        if request.path.endswith(".ts"):
            return "video/mp2t", segments[int(request.path[1:-3])]
        ready = min(5, 3 + int(2 * (time.monotonic() - began)))
        entries = "".join(f"#EXTINF:1,\n{number}.ts\n" for number in range(ready))
        return "application/vnd.apple.mpegurl", f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n{entries}".encode()

    with web_server(respond) as place, connect(f"http://{place}/live.m3u8") as reader:
        assert_clean(first_frames(reader, 28), 28, 0.1)
        assert reader.needs_pacing


def test_a_playlist_cannot_name_a_local_file(tmp_path):
    local = write_clip(tmp_path / "local.ts", live_scene(1, size=SIZE))
    playlist = f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nfile:{local}\n#EXT-X-ENDLIST\n".encode()
    with web_server(lambda _: ("application/vnd.apple.mpegurl", playlist)) as place:
        assert "not video" in failure(f"http://{place}/a.m3u8").reason


def test_mjpeg_is_timed_by_arrival_and_takes_a_password_with_raw_signs():
    picture = to_jpeg(next(live_scene(1, size=SIZE)))
    part = b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%s\r\n" % (
        len(picture),
        picture,
    )
    sent = []

    def parts():
        for _ in range(200):
            sent.append(time.monotonic())
            yield part
            time.sleep(0.15)

    def respond(request):
        if request.headers["Authorization"] == "Basic " + base64.b64encode(b"viewer:p@ss/w#rd").decode():
            return "multipart/x-mixed-replace; boundary=frame", parts()
        request.send_response(401)
        request.send_header("WWW-Authenticate", 'Basic realm="camera"')
        request.end_headers()
        return 401

    with web_server(respond) as place, connect(f"http://viewer:p@ss/w#rd@{place}/video", 0) as reader:
        frames = first_frames(reader, 14)
    assert (reader.codec, reader.needs_pacing) == ("mjpeg", False)
    # The demuxer's own timestamps would be 0.04 s apart.
    assert np.median(np.diff([frame.time for frame in frames])) > 0.1


def test_a_file_over_http_keeps_its_timestamps():
    data = clip_bytes(live_scene(2, size=SIZE), "matroska")
    with (
        web_server(lambda _: ("video/x-matroska", data)) as place,
        connect(f"http://{place}/a.mkv") as reader,
    ):
        assert_clean(first_frames(reader, 99), 20, 0.1)
        assert (reader.needs_pacing, reader.notes) == (True, [])


def test_audio_that_goes_on_without_video_is_a_failure():
    file = io.BytesIO()
    with (
        av.open(io.BytesIO(clip_bytes(live_scene(3, size=SIZE)))) as video,
        av.open(file, "w", "mpegts") as out,
    ):
        track, audio = (
            out.add_stream_from_template(video.streams.video[0]),
            out.add_stream("mp2", 16000, layout="mono"),
        )
        for packet in video.demux():
            if packet.size:
                packet.stream = track
                out.mux(packet)
        for index in range(1500):
            sound = av.AudioFrame.from_ndarray(np.zeros((1, 1152), np.int16), "s16", "mono")
            sound.sample_rate, sound.pts, sound.time_base = 16000, index * 1152, Fraction(1, 16000)
            out.mux(audio.encode(sound))

    def chunks():
        yield file.getvalue()[:100_000]
        for start in count(100_000, 4000):
            time.sleep(0.05)
            yield file.getvalue()[start : start + 4000]

    with web_server(lambda _: ("video/mp2t", chunks())) as place:
        assert "without video" in failure(f"http://{place}/", timeout=3).reason


@pytest.mark.parametrize(
    ("status", "words"), [(401, "password (401)"), (403, "403"), (404, "404"), (500, "5XX")]
)
def test_a_refusal_names_its_cause_and_no_secret(status, words):
    with web_server(lambda _: status) as place:
        error = failure(f"http://user:hunter1@{place}/hunter2?key=hunter3")
    assert words in error.reason
    assert str(error).startswith(f"http://{place}: ")
    while error:
        assert "hunter" not in repr(error)
        error = error.__context__


@pytest.mark.parametrize("scheme", ["rtsp", "rtmp", "http", "tcp"])
def test_a_mute_server_and_a_closed_port_are_told_apart(scheme):
    with mute_server() as place:
        reason = failure(f"{scheme}://{place}/a/b", timeout=0.3).reason
    assert "in time" in reason or "did not answer" in reason
    assert "refused" in failure(f"{scheme}://127.0.0.1:{free_port()}/a/b").reason


def test_rtsp_with_a_leap_of_the_clock_and_with_loss(tmp_path):
    with RtspServer(a=rtsp_clip(tmp_path / "a.h264", live_scene(2, 25, SIZE), fps=25)) as server:
        with connect(server.url("a")) as reader:
            assert_clean(first_frames(reader, 10), 10, 0.04)
            server.jump("a", 600)
            assert next(event for event in reader if isinstance(event, Break)).time < 120
            server.damage("a", 0.3)
            assert any(packet.damaged for frame in first_frames(reader, 50) for packet in frame.packets)
        # This server speaks only TCP, so a refusal shows that the setting is passed on.
        with pytest.raises(SourceError):
            open_source(Source.parse(server.url("a"), rtsp_transport="udp")).close()
