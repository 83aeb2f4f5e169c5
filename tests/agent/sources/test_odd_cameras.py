"""Cameras that are not well, or not ordinary."""

import io
import time
from itertools import count, islice

import av
import numpy as np
import pytest

from rigwatch.agent.sources.continuity import Continuity
from rigwatch.agent.sources.events import NO_KEYFRAME, SourceError, Tick
from rigwatch.agent.sources.reader import open_bytes, open_source
from rigwatch.agent.sources.replay import OLD_VIDEO, Replays
from rigwatch.pipeline.sample.frame import Frame
from tests.support.odd_camera import coded_pictures, odd_camera
from tests.support.rtsp import rtsp_clip
from tests.support.sources import frames_of, reason_for, source, until, watched
from tests.support.video import clip_bytes, live_scene

SIZE = (96, 64)


@pytest.fixture(scope="module")
def pictures(tmp_path_factory):
    clip = rtsp_clip(tmp_path_factory.mktemp("clip") / "a.h264", live_scene(8, 25, SIZE), fps=25, crf=12)
    return coded_pictures(clip.path)


def at_once(pictures):
    return lambda: ((0.002, index / 25, picture) for index, picture in enumerate(pictures))


@pytest.mark.parametrize("habit", ["refused", "ignored"])
def test_a_camera_that_only_does_udp_is_read_over_udp_unless_that_is_forbidden(pictures, habit):
    with odd_camera(at_once(pictures), tcp=habit, digest="MD5") as url:
        assert len(frames_of(url, 5)) == 5
        assert "UDP only" in reason_for(url, rtsp_transport="tcp")


@pytest.mark.parametrize(
    ("method", "status"), [("DESCRIBE", 453), ("SETUP", 453), ("PLAY", 454), ("SETUP", 461)]
)
def test_an_rtsp_status_is_kept(pictures, method, status):
    with odd_camera(at_once(pictures), digest="MD5", **{method: status}) as url:
        assert f"({status})" in reason_for(url)


def test_a_sha_256_digest_is_answered_or_named(pictures):
    with odd_camera(at_once(pictures), digest="SHA-256") as url:
        if av.__version__.startswith("18."):
            assert "SHA-256" in reason_for(url)
        else:
            assert frames_of(url, 1)
            assert "refused the user name or password" in reason_for(url.replace("secret", "wrong"))


def one_connection(url, continuity):
    """How long before the end each frame came, and why no more did."""
    moments = []
    with (
        pytest.raises(SourceError) as caught,
        open_source(source(url), timeout=2, continuity=continuity) as reader,
    ):
        moments.extend(time.monotonic() for event in reader if isinstance(event, Frame))
    return [time.monotonic() - moment for moment in moments], caught.value.reason


def test_a_stall_lets_go_of_no_frame_and_a_relay_s_cache_is_no_recovery(pictures):
    sent, continuity = pictures[:100], Continuity()
    with odd_camera(lambda: at_once(sent)()) as url:
        ages, reason = one_connection(url, continuity)
        assert len(ages) >= 99 and min(ages) > 1.9 and reason == "Nothing arrived in time."
        sent = pictures[50:100]
        assert one_connection(url, continuity) == ([], OLD_VIDEO)
        sent = pictures[50:150]
        assert len(one_connection(url, continuity)[0]) >= 48


def old_ones(replays, packets):
    replays.connect()
    return sum(replays.is_old(memoryview(bytes([packet]))) for packet in packets)


def test_a_loop_is_soon_believed_and_a_proven_replay_never():
    seconds = count()
    replays = Replays(lambda: next(seconds))
    assert old_ones(replays, range(100)) == 0
    assert old_ones(replays, range(100)) == 2
    assert [old_ones(replays, packets) for packets in ([98, 99], range(50, 100), range(50, 110))] == [
        2,
        50,
        50,
    ]


def test_a_picture_that_never_changes_is_not_taken_for_a_replay():
    replays = Replays()
    assert [old_ones(replays, [7] * 50) for _ in range(3)] == [0, 3, 3]


def test_the_packet_that_a_stall_held_back_does_not_make_a_replay_new():
    replays = Replays()
    assert [old_ones(replays, packets) for packets in (range(99), range(50, 100))] == [0, 50]


def test_a_trickle_is_decoded_frame_by_frame(pictures):
    def programme():
        yield from ((0.04, index / 25, picture) for index, picture in enumerate(pictures[:52]))
        yield from ((1.3, 2.04 + 1.3 * step, picture) for step, picture in enumerate(pictures[52:], 1))

    with odd_camera(programme) as url, watched(url) as watch:
        until(lambda: watch.stream.decoded >= 58 or watch.is_down())
        assert not watch.is_down() and [len(frame.packets) for frame in watch.frames[-5:]] == [1] * 5


def test_a_wait_for_a_keyframe_is_called_that(pictures):
    between = [picture for index, picture in enumerate(pictures) if index % 25]
    with odd_camera(lambda: ((0.04, i / 25, p) for i, p in enumerate(between))) as url, watched(url) as watch:
        until(lambda: watch.reason() == NO_KEYFRAME)


def joined_late(parameters, keyframes_only=False):
    """The events of HEVC that is joined at its 14th picture, and all its true pictures by time."""

    def pan(picture, time):
        return np.roll(picture, round(10 * time), axis=1)

    scene = live_scene(12, size=(320, 128), change=pan)
    clip = clip_bytes(scene, "matroska", codec="libx265", options={"x265-params": parameters})
    with av.open(io.BytesIO(clip)) as container:
        truth = [picture.to_ndarray(format="rgb24") for picture in container.decode()]
        container.seek(0)
        joined = next(islice(container.demux(), 13, None))
    start = float(joined.pts * joined.time_base)
    with open_bytes(clip, start, keyframes_only, lambda packets: islice(packets, 13, None)) as reader:
        return [(event, truth[round(10 * event.time)]) for event in reader]


@pytest.mark.parametrize(("keyframes_only", "b_frames"), [(False, 0), (True, 0), (False, 2)])
def test_hevc_without_keyframes_is_shown_from_when_it_is_whole(keyframes_only, b_frames):
    events = joined_late(f"intra-refresh=1:keyint=15:bframes={b_frames}", keyframes_only)
    frames = [(event, truth) for event, truth in events if isinstance(event, Frame)]
    assert frames[0][0].time < 9 and frames[-1][0].time > 10.9
    assert max(np.abs(frame.rgb().astype(float) - truth).mean() for frame, truth in frames) < 3
    assert min(np.diff([frame.time for frame, _ in frames if frame.keyframe])) >= 1.5
    assert not any(packet.damaged for frame, _ in frames for packet in frame.packets)


@pytest.mark.parametrize(("codec", "container"), [("x264", "h264"), ("x265", "hevc")])
def test_without_timestamps_the_first_whole_picture_does_not_take_the_time_of_the_join(codec, container):
    options = {f"{codec}-params": "intra-refresh=1:keyint=15"}
    clip = clip_bytes(live_scene(12, size=(320, 128)), container, codec=f"lib{codec}", options=options)
    with open_bytes(clip, edit=lambda packets: islice(packets, 13, None)) as reader:
        last = [event for event in reader if isinstance(event, Frame)][-1]
    assert last.time == pytest.approx(10.6)


def test_hevc_with_rare_keyframes_shows_nothing_before_the_next():
    events = [event for event, _ in joined_late("keyint=100:min-keyint=100:open-gop=0")]
    assert [event.time for event in events if isinstance(event, Frame)] == pytest.approx(
        np.arange(100, 120) / 10
    )
    assert all(event.awaits_keyframe for event in events if isinstance(event, Tick))
