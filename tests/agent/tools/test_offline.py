import numpy as np

from rigwatch.agent.sources.events import Break, Tick
from rigwatch.agent.sources.reader import open_bytes
from rigwatch.agent.tools.offline import play
from rigwatch.pipeline.core.settings import RigSetup
from rigwatch.pipeline.monitor import RigMonitor
from rigwatch.pipeline.sample.frame import Frame
from tests.support.scenes import gray_photo, with_noise
from tests.support.video import clip_bytes, live_scene


def frames(times):
    rng = np.random.default_rng(0)
    return [
        Frame.from_array(with_noise(gray_photo(size=(160, 96)), rng), float(time), True) for time in times
    ]


def outages(events, start=0.0):
    monitor = RigMonitor(RigSetup("a", "camera", ("a",)))
    list(play(monitor, {"a": events}, start=start))
    return [
        (each.start, each.raised, each.end is not None)
        for each in monitor.incidents.all()
        if each.fault == "down"
    ]


def test_streams_are_fed_in_time_order_with_references_first():
    calls = []

    class Listener:
        def feed(self, name, frame):
            calls.append((name, frame.time))
            return []

        def feed_reference(self, name, frame):
            calls.append((f"{name} reference", frame.time))

        def interrupt(self, name, reference):
            calls.append((f"{name} break", reference))

    streams = {"a": frames([0, 2]), "b": [*frames([0]), Break(1), *frames([1])]}
    list(play(Listener(), streams, {"b": frames([0, 1, 9])}))
    assert calls == [
        ("b reference", 0),
        ("a", 0),
        ("b", 0),
        ("b reference", 1),
        ("b break", False),
        ("b", 1),
        ("a", 2),
    ]


def test_packets_without_pictures_are_down_until_pictures_return():
    events = [*frames(range(4)), *map(Tick, range(4, 30)), *frames(range(30, 40))]
    assert outages(events) == [(3, 19, True)]


def test_a_gap_in_a_recording_is_down():
    assert outages(frames([0, 1, 2, *range(40, 50)])) == [(2, 18, True)]


def test_waiting_for_a_keyframe_skipping_packets_and_a_time_lapse_are_not_down():
    assert outages([*map(Tick, range(100, 115)), *frames([115, 116])], start=100) == []
    assert outages([*frames([0]), *(Tick(time, healthy=True) for time in range(1, 60)), *frames([60])]) == []
    assert outages(frames(range(0, 600, 60))) == []


def outages_on_keyframes(gop, last_keyframe):
    def without_later_keyframes(packets):
        return (
            packet for index, packet in enumerate(packets) if not packet.is_keyframe or index <= last_keyframe
        )

    clip = clip_bytes(live_scene(70, fps=1, size=(96, 64)), fps=1, gop=gop, container="matroska")
    with open_bytes(clip, keyframes_only=True, edit=without_later_keyframes) as reader:
        return outages(reader)


def test_skipped_packets_keep_a_camera_up_between_rare_keyframes():
    assert outages_on_keyframes(gop=30, last_keyframe=60) == []


def test_skipped_packets_stop_counting_when_keyframes_cease():
    assert outages_on_keyframes(gop=2, last_keyframe=4) == [(5, 21, False)]
