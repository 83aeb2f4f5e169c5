import gc
import io
import struct
import subprocess
import weakref
from functools import cache

import av
import cv2
import numpy as np
import pytest

from rigwatch.agent.sources.events import Break, SourceError, Tick
from rigwatch.agent.sources.reader import open_bytes, open_source, read_packets
from rigwatch.agent.sources.source import Source
from rigwatch.agent.sources.tags import Tags
from rigwatch.pipeline.sample.frame import Frame
from tests.support import needs
from tests.support.scenes import photo
from tests.support.video import clip_bytes, live_scene, write_clip

SIZE = (160, 96)


def scene(seconds=1, size=SIZE):
    return live_scene(seconds, size=size)


def read(path, **options):
    with open_source(Source.parse(str(path)), **options) as reader:
        return [event for event in reader if isinstance(event, Frame)], reader


def refusal(path):
    with pytest.raises(SourceError) as caught:
        read(path)
    return str(caught.value)


def ffmpeg(*arguments):
    subprocess.run([needs.program("ffmpeg"), "-nostdin", "-v", "error", *map(str, arguments)], check=True)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("a.mp4", {"b_frames": 2}),
        ("a.flv", {"b_frames": 2}),
        ("a.avi", {"b_frames": 2}),
        ("a.h264", {"b_frames": 2}),
        ("a.hevc", {"codec": "libx265", "b_frames": 2}),
        ("ten.mkv", {"pix_fmt": "yuv420p10le"}),
        ("422.mkv", {"pix_fmt": "yuv422p"}),
        ("full.mp4", {"pix_fmt": "yuvj420p"}),
        ("interlaced.ts", {"options": {"x264-params": "interlaced=1"}}),
        ("a.webm", {"codec": "libvpx-vp9"}),
        ("av1.mkv", {"codec": "libsvtav1"}),
        ("mjpeg.avi", {"codec": "mjpeg", "pix_fmt": "yuvj422p"}),
        ("mpeg4.avi", {"codec": "mpeg4", "b_frames": 2}),
        ("yuyv.avi", {"codec": "rawvideo", "pix_fmt": "yuyv422"}),
        ("nv12.nut", {"codec": "rawvideo", "pix_fmt": "nv12"}),
        ("rgb.mov", {"codec": "png", "pix_fmt": "rgb24"}),
    ],
)
def test_every_make_of_video_gives_the_same_picture_at_the_same_times(tmp_path, name, encoding):
    frames, reader = read(write_clip(tmp_path / name, scene(), **encoding))
    assert [frame.time for frame in frames] == pytest.approx(np.arange(10) / 10, abs=1e-3)
    error = frames[-1].rgb().astype(float) - photo(size=SIZE)
    assert np.abs(error.mean(axis=(0, 1))).max() < 2.5
    assert np.abs(error).mean() < 9
    assert reader.notes == []
    assert not any(packet.damaged for frame in frames for packet in frame.packets)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("a.mkv", {"pix_fmt": "gray"}),
        ("a.mkv", {"pix_fmt": "gray10le"}),
        ("a.mov", {"codec": "png", "pix_fmt": "gray16be"}),
        ("a.webm", {"codec": "libvpx-vp9"}),
    ],
)
def test_black_and_white_keep_their_levels_at_an_odd_size(tmp_path, name, encoding):
    picture = np.zeros((65, 131), np.uint8)
    picture[:, 64:] = 255
    gray = read(write_clip(tmp_path / name, [picture] * 2, **encoding))[0][0].gray()
    assert gray.shape == (65, 131)
    assert (gray[30, 10], gray[30, 120]) == pytest.approx((0, 255), abs=1)


def test_planes_are_read_only_and_freed_without_the_garbage_collector():
    gc.disable()
    try:
        with open_bytes(clip_bytes(scene())) as reader:
            frame = next(event for event in reader if isinstance(event, Frame))
            assert not any(
                plane.flags.writeable or plane.flags.owndata for plane in (frame.luma, *frame.chroma)
            )
            luma = weakref.ref(frame.luma)
            del frame
            list(reader)
            assert luma() is None
    finally:
        gc.enable()


def test_a_rotated_recording_is_upright(tmp_path):
    with av.open(io.BytesIO(clip_bytes(scene(), "mp4"))) as plain, av.open(tmp_path / "a.mp4", "w") as turned:
        track = turned.add_stream_from_template(plain.streams.video[0])
        track.set_display_rotation(90)
        for packet in plain.demux():
            if packet.size:
                packet.stream = track
                turned.mux(packet)
    picture = read(tmp_path / "a.mp4")[0][0].rgb()
    assert np.abs(picture.astype(float) - np.rot90(photo(size=SIZE))).mean() < 9


def test_a_variable_frame_rate_keeps_its_times(tmp_path):
    times = [0, 0.1, 0.15, 1.2, 1.3, 5, 5.1, 5.2, 9, 9.04]
    frames, reader = read(write_clip(tmp_path / "a.mp4", scene(), times=times, b_frames=2), start=12.0)
    assert [frame.time - 12 for frame in frames] == pytest.approx(times, abs=1e-3)
    assert reader.notes == []


def test_a_change_of_size_is_a_break():
    later = clip_bytes(scene(size=(96, 64)), times=[1 + index / 10 for index in range(10)])
    with open_bytes(clip_bytes(scene()) + later) as reader:
        events = [event for event in reader if not isinstance(event, Tick)]
    assert [event.width if isinstance(event, Frame) else event for event in events] == [
        *[160] * 10,
        Break(pytest.approx(1.0)),
        *[96] * 10,
    ]


def test_cover_art_is_not_the_video(tmp_path):
    cv2.imwrite(str(tmp_path / "cover.png"), photo())
    clip = write_clip(tmp_path / "plain.mp4", scene())
    art = ["-i", tmp_path / "cover.png", "-map", "0", "-c:v", "copy", "-disposition:v:0", "attached_pic"]
    ffmpeg(*art[:2], "-i", clip, *art[2:], "-map", "1", tmp_path / "a.mp4")
    assert [frame.width for frame in read(tmp_path / "a.mp4")[0]] == [160] * 10
    ffmpeg(*art[:2], "-f", "lavfi", "-i", "sine=d=0.2", *art[2:], "-map", "1", tmp_path / "song.m4a")
    assert "no video track" in refusal(tmp_path / "song.m4a")


def test_a_clip_cut_between_keyframes_starts_where_its_edit_list_says(tmp_path):
    ffmpeg(
        "-ss", "0.5", "-i", write_clip(tmp_path / "whole.mp4", scene(3)), "-c", "copy", tmp_path / "cut.mp4"
    )
    frames, reader = read(tmp_path / "cut.mp4")
    assert [frame.time for frame in frames] == pytest.approx(np.arange(25) / 10)
    assert not any(packet.damaged for frame in frames for packet in frame.packets)
    assert reader.notes == []


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts", "flv", "avi"])
def test_a_truncated_file_is_read_as_far_as_it_goes_and_says_so(tmp_path, suffix):
    path = write_clip(tmp_path / f"whole.{suffix}", scene(6), gop=5)
    if suffix == "mp4":
        ffmpeg("-i", path, "-c", "copy", "-movflags", "faststart", path := tmp_path / "indexed.mp4")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 6 // 10 | 1])
    frames, reader = read(path)
    assert 25 <= len(frames) <= 40
    assert "truncated" in reader.notes[0]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.txt", b"Dear reader, this is a letter.\n" * 200, "not a video"),
        ("a.mp4", b"Dear reader, this is a letter.\n" * 200, "not a video"),
        ("a.mp4", b"", "empty"),
        ("a.mp4", clip_bytes([np.zeros((64, 64), np.uint8)], "mp4")[:300], "truncated"),
        ("a.y4m", b"YUV4MPEG2 W16000 H9000 F25:1 C420\nFRAME\n", "limit"),
        ("a.pgm", b"P5 16000 9000 255\n" + bytes(100), "limit"),
    ],
    ids=["text", "text as mp4", "empty", "no index", "huge video", "huge picture"],
)
def test_what_cannot_be_read_is_refused_by_cause(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    assert words in refusal(tmp_path / name).removeprefix(str(tmp_path))


def test_a_path_is_never_a_protocol_or_a_pattern(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_clip("concat:12:30.mp4", scene())
    cv2.imwrite("100%d.png", photo(size=SIZE))
    assert (len(read("concat:12:30.mp4")[0]), len(read("100%d.png")[0])) == (10, 1)


def test_a_folder_is_read_in_natural_order_past_a_bad_picture(tmp_path):
    for number in (10, 2, 1):
        cv2.imwrite(str(tmp_path / f"Frame{number}.PNG"), np.full((48, 64), 10 * number, np.uint8))
    for name in ("frame3.jpg", "._frame1.png", "notes.txt"):
        (tmp_path / name).write_text("not a picture")
    frames, reader = read(tmp_path)
    assert [(frame.time, frame.gray()[0, 0]) for frame in frames] == [(0, 10), (0.04, 20), (0.12, 100)]
    assert "frame3.jpg" in reader.notes[0]


def test_an_empty_folder_is_refused(tmp_path):
    assert "no pictures" in refusal(tmp_path)


def test_stereo_tags_come_with_the_first_frame(tmp_path):
    assert read(write_clip(tmp_path / "sei.ts", scene(), options={"x264-params": "frame-packing=4"}))[
        1
    ].tags == Tags("top_bottom")
    plain = write_clip(tmp_path / "plain.mkv", scene())
    ffmpeg("-i", plain, "-c", "copy", "-metadata:s:v", "stereo_mode=right_left", tmp_path / "a.mkv")
    assert read(tmp_path / "a.mkv")[1].tags == Tags("side_by_side", right_eye_first=True)
    assert read(plain)[1].tags == Tags()


@pytest.mark.parametrize(
    ("box", "projection"), [((b"equi", bytes(20)), "equirectangular"), ((b"cbmp", bytes(12)), "cubemap")]
)
def test_the_projection_comes_from_an_mp4_box(box, projection):
    def boxed(kind, body):
        return struct.pack(">I4s", 8 + len(body), kind) + body

    tag = boxed(b"sv3d", boxed(b"svhd", bytes(5)) + boxed(b"proj", boxed(b"prhd", bytes(16)) + boxed(*box)))
    data = bytearray(clip_bytes(scene(), "mp4"))
    position = data.rindex(b"moov")
    for parent in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1"):
        position = data.index(parent, position)
        data[position - 4 : position] = (int.from_bytes(data[position - 4 : position]) + len(tag)).to_bytes(4)
    position = data.index(b"avcC", position) - 4
    with open_bytes(bytes(data[:position] + tag + data[position:])) as reader:
        list(reader)
    assert reader.tags == Tags(projection=projection)


@cache
def six_seconds():
    return clip_bytes(scene(6), gop=10, b_frames=2)


def test_keyframes_come_at_once_with_the_packets_between_them():
    with open_bytes(six_seconds(), keyframes_only=True) as reader:
        events = list(reader)
    assert [isinstance(event, Frame) for event in events] == [index % 10 == 0 for index in range(60)]
    assert [len(event.packets) for event in events[::10]] == [1, 10, 10, 10, 10, 10]
    assert all(event.healthy for event in events if isinstance(event, Tick))
    assert reader.frames_decoded == 6


def test_switching_to_keyframes_and_back_loses_no_packet_and_spoils_no_picture():
    with open_bytes(six_seconds()) as reader:
        whole = {round(event.time, 3): event.luma for event in reader if isinstance(event, Frame)}
    frames = []
    with open_bytes(six_seconds()) as reader:
        for event in reader:
            reader.keyframes_only = 0.55 < event.time < 3.45
            frames += [event] if isinstance(event, Frame) else []
    times = [round(frame.time, 3) for frame in frames]
    assert times == sorted(times)
    assert [time for time in times if 1.9 < time < 4.25] == [2, 3, 4, 4.1, 4.2]
    assert all(np.array_equal(frame.luma, whole[time]) for frame, time in zip(frames, times, strict=True))
    assert [packet.damaged for frame in frames for packet in frame.packets] == [False] * 60


@pytest.mark.parametrize(
    "encoding",
    [
        {"codec": "mjpeg", "pix_fmt": "yuvj420p", "container": "avi"},
        {"options": {"x264-params": "intra-refresh=1"}},
    ],
    ids=["all keyframes", "gradual refresh"],
)
def test_keyframes_only_gives_about_a_picture_a_second_from_unusual_streams(encoding):
    with open_bytes(clip_bytes(scene(10), gop=10, **encoding), keyframes_only=True) as reader:
        frames = [event for event in reader if isinstance(event, Frame)]
    assert 6 <= len(frames) <= 12
    assert not any(packet.damaged for frame in frames for packet in frame.packets)


def test_bare_packets_are_read_and_left_as_they_were():
    with av.open(io.BytesIO(six_seconds())) as container:
        packets = [packet for packet in container.demux() if packet.size]
        stamps = [packet.pts for packet in packets]
        frames = [event for event in read_packets(packets) if isinstance(event, Frame)]
        assert [packet.pts for packet in packets] == stamps
    assert [frame.time for frame in frames] == pytest.approx(np.arange(60) / 10)
