"""`rate: auto` on real encoded video, from the packets to the incidents."""

import av
import cv2
import numpy as np
import pytest

from rigwatch.agent.sources.backlog import SizeJumps
from rigwatch.agent.sources.reader import open_bytes
from rigwatch.agent.tools.offline import on_demand, play
from rigwatch.pipeline.core.settings import RigSetup, Settings
from rigwatch.pipeline.monitor import RigMonitor
from rigwatch.pipeline.sample.frame import Frame
from tests.support.video import clip_bytes, live_scene

FPS, ONSET = 10, 21
AUTO = Settings(rate="auto")
TINY = (96, 64)


def watched(clip, edit=None):
    """The monitor at the end, and the frames that it was given."""
    monitor, frames = RigMonitor(RigSetup("a", "camera", ("a",), settings=AUTO)), []

    def noted(events):
        for event in events:
            frames.extend([event] if isinstance(event, Frame) else [])
            yield event

    with open_bytes(clip, edit=edit) as reader:
        list(play(monitor, {"a": noted(on_demand(reader, reader, monitor))}))
    return monitor, frames


def share_decoded(frames, start, end):
    return sum(start <= frame.time < end for frame in frames) / ((end - start) * FPS)


@pytest.mark.parametrize(
    "encoding", [{}, {"b_frames": 2}, {"codec": "libx265"}, {"gop": 5}], ids=["h264", "b", "hevc", "short"]
)
def test_a_healthy_camera_is_mostly_left_undecoded(encoding):
    monitor, frames = watched(clip_bytes(live_scene(40), **encoding))
    camera = monitor.status().cameras["a"]
    assert not monitor.incidents.all()
    assert camera.measurable and camera.measures["fps"] == pytest.approx(FPS, abs=0.3)
    assert 0 < share_decoded(frames, 20, 40) < 0.25
    assert not any(packet.damaged for frame in frames for packet in frame.packets)


def blurred(picture, time):
    return cv2.GaussianBlur(picture, (0, 0), 3)


def in_step_with_keyframes(picture, time):
    return np.roll(picture, round(6 * np.sin(2 * np.pi * 1.5 * (time - 20))), axis=1)


@pytest.mark.parametrize(("fault", "harm"), [("blurred", blurred), ("shaky", in_step_with_keyframes)])
def test_a_fault_is_judged_on_every_frame(fault, harm):
    change = lambda picture, time: harm(picture, time) if time >= ONSET else picture  # noqa: E731
    monitor, frames = watched(clip_bytes(live_scene(ONSET + 15, change=change)))
    [incident] = monitor.incidents.all()
    assert incident.fault == fault and incident.raised <= ONSET + 14
    assert share_decoded(frames, incident.raised - 2, incident.raised) == pytest.approx(1, abs=0.06)


def test_it_rests_again_after_a_fault():
    change = lambda picture, time: blurred(picture, time) if ONSET <= time < 29 else picture  # noqa: E731
    monitor, frames = watched(clip_bytes(live_scene(56, change=change)))
    assert [incident.end is not None for incident in monitor.incidents.all()] == [True]
    assert share_decoded(frames, 46, 56) < 0.25


def test_a_fault_that_stands_is_followed_on_keyframes():
    change = lambda picture, time: blurred(picture, time) if time >= ONSET else picture  # noqa: E731
    monitor, frames = watched(clip_bytes(live_scene(ONSET + 24, change=change)))
    assert [(each.fault, each.end) for each in monitor.incidents.all()] == [("blurred", None)]
    assert share_decoded(frames, ONSET + 14, ONSET + 24) < 0.25


def test_packets_that_fall_silent_are_a_hint_once():
    sizes = SizeJumps()
    peaks = [4000] * 5 + [200] * 3
    hints = [sizes.is_jump(peak, False) | sizes.is_jump(40_000, True) for peak in peaks]
    assert hints == [False] * 5 + [True, False, False]


def with_walker(position):
    def draw(picture, time):
        left = round(position(time))
        return cv2.rectangle(picture.copy(), (left, 90), (left + 25, 150), (250, 250, 250), -1)

    return draw


def repeated(start, end):
    """After `end`, the packets from `start` on come again and again."""

    def edit(packets):
        packets = [each for each in packets if each.size]
        for index, each in enumerate(packets):
            old = packets[index if index < end * FPS else start * FPS + index % ((end - start) * FPS)]
            new = av.Packet(bytes(old))
            new.pts, new.time_base, new.is_keyframe = each.pts, each.time_base, old.is_keyframe
            yield new

    return edit


def test_a_loop_is_one_incident_that_lasts():
    clip = clip_bytes(live_scene(50, change=with_walker(lambda time: 4.5 * time)))
    monitor, _ = watched(clip, repeated(12, 20))
    assert [(each.fault, each.end) for each in monitor.incidents.all()] == [("frozen", None)]


def test_a_loop_that_begins_as_the_camera_comes_to_rest_is_found():
    clip = clip_bytes(live_scene(42))
    monitor = RigMonitor(RigSetup("a", "camera", ("a",)))
    with open_bytes(clip, edit=repeated(14, 20)) as reader:
        for sample in play(monitor, {"a": reader}):
            reader.keyframes_only = sample.time > 12.5
    assert [incident.fault for incident in monitor.incidents.all()] == ["frozen"]


def test_the_gaps_between_keyframes_are_no_cuts_of_a_loop():
    clip = clip_bytes(live_scene(30, change=with_walker(lambda time: 20 + 80 * abs(time % 6 - 3))))
    assert not watched(clip, repeated(0, 6))[0].incidents.all()


def test_a_step_down_to_keyframes_does_not_forget_that_a_stream_always_repeated():
    def carousel(picture, time):
        angle = 2 * np.pi * time / 6
        centre = round(160 + 60 * np.cos(angle)), round(90 + 60 * np.sin(angle))
        return cv2.circle(picture // 8, centre, 20, (250, 250, 250), -1) | 64

    clip = clip_bytes(live_scene(36, change=carousel))
    monitor = RigMonitor(RigSetup("a", "camera", ("a",)))
    with open_bytes(clip, edit=repeated(0, 6)) as reader:
        for sample in play(monitor, {"a": reader}):
            reader.keyframes_only = sample.time > 8.5
    assert not monitor.incidents.all()


def test_packets_lost_between_keyframes_are_corrupt():
    def lossy(packets):
        return (each for index, each in enumerate(packets) if index < ONSET * FPS or index % 20 != 7)

    monitor, _ = watched(clip_bytes(live_scene(ONSET + 12)), lossy)
    assert [incident.fault for incident in monitor.incidents.all()] == ["corrupt"]


@pytest.mark.parametrize(
    "encoding", [{"gop": 80}, {"options": {"intra-refresh": "1"}}], ids=["rare keyframes", "intra refresh"]
)
def test_without_frequent_keyframes_all_is_decoded(encoding):
    monitor, frames = watched(clip_bytes(live_scene(30), **encoding))
    assert len(frames) == 30 * FPS
    assert not monitor.incidents.all()


def test_going_back_gives_the_pictures_that_full_decoding_does():
    clip = clip_bytes(live_scene(10, size=TINY))
    with open_bytes(clip) as reader:
        every = {round(each.time * FPS): each.luma.copy() for each in reader if isinstance(each, Frame)}
    given = {}
    with open_bytes(clip) as reader:
        reader.need_until(0)
        for event in reader:
            if isinstance(event, Frame):
                given[round(event.time * FPS)] = event.luma.copy()
            elif event.time > 7.45:
                reader.need_until(99)
    assert [index for index in given if index > 20] == [40, *range(60, 100)]
    assert all(np.array_equal(luma, every[index]) for index, luma in given.items())


def test_what_cannot_rest_stays_at_the_default_rate():
    assert RigSetup("a", "first_person", ("a",), settings=AUTO).settings.rate == Settings().rate
    assert RigSetup("a", "camera", ("a",), ("a",), settings=AUTO).settings.rate == Settings().rate
