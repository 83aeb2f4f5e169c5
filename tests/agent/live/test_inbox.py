import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.agent.live.inbox import MAX_BYTES, MAX_SECONDS, Arrival, Inbox
from rigwatch.pipeline.sample.frame import Frame

SMALL = np.zeros((4, 4), np.uint8)


def arrival(index, picture=SMALL, follows=True):
    return Arrival(Frame.from_array(picture, index / 10, keyframe=index % 20 == 0), index / 10, follows)


def drain(inbox):
    return list(iter(inbox.take, None))


@given(st.lists(st.integers(0, 60), max_size=8))
def test_every_packet_arrives_once_and_in_order_however_slow_the_analysis(bursts):
    inbox, taken, count, announced = Inbox(), [], 0, 0
    for burst in bursts:
        announced += sum(inbox.put(arrival(count + index)) for index in range(burst))
        count += burst
        taken += filter(None, [inbox.take()])
    taken += drain(inbox)
    assert [packet.time for each in taken for packet in each.frame.packets] == [i / 10 for i in range(count)]
    assert announced == len(taken) == count - inbox.skipped


def test_what_waits_is_recent_but_for_one_keyframe():
    inbox = Inbox()
    for index in range(119):
        inbox.put(arrival(index))
    first, *rest = (each.frame for each in drain(inbox))
    assert (first.keyframe, first.time) == (True, 10.0)
    assert all(11.8 - frame.time <= MAX_SECONDS + 1e-9 for frame in rest)


def test_large_frames_are_bounded_by_memory():
    inbox, picture = Inbox(), np.zeros((2160, 1920), np.uint8)
    for index in range(1, 9):
        inbox.put(arrival(index, picture))
    assert len(drain(inbox)) == MAX_BYTES // picture.nbytes


def test_a_break_is_not_lost_with_a_skipped_frame():
    inbox = Inbox()
    for index in range(1, 19):
        inbox.put(arrival(index, follows=index != 3))
    first = inbox.take()
    assert not first.follows
    assert first.frame.packets[0].time == 0.3
