import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.pacing import Pacer
from rigwatch.pipeline.sample.pairing import Pairing

PIXEL = np.zeros((1, 1), np.uint8)


def play(rates, offsets=None, arrival=lambda camera, time: time, rate=2.0, ends=None):
    """Ten seconds of frames, of which the times are kept. Gives the moments after the first second."""
    pairing = Pairing(dict.fromkeys(rates, lambda frame: frame.time))
    for camera, offset in (offsets or {}).items():
        pairing.set_offset(camera, offset)
    pacers = {camera: Pacer(rate) for camera in rates}
    frames = [(c, n / fps) for c, fps in rates.items() for n in range(round((ends or {}).get(c, 10) * fps))]
    moments = []
    for camera, time in sorted(frames, key=lambda each: arrival(*each)):
        moments += pairing.add(camera, Frame(time, PIXEL), pacers[camera].is_due(time))
    return [moment for moment in moments if moment.time >= 1]


@given(st.lists(st.sampled_from([5, 10, 12.5, 25, 30, 60]), min_size=2, max_size=4), st.floats(0, 2.5))
def test_any_rates_and_offset_pair_the_nearest_frames(rates, offset):
    rates = {str(index): fps for index, fps in enumerate(rates)}
    moments = play(rates, {"1": offset})
    assert 1.5 * (8.5 - offset) < len(moments) <= 2 * 10
    for moment in moments:
        assert moment.pictures.keys() == rates.keys()
        for camera, time in moment.pictures.items():
            assert abs(time - offset * (camera == "1") - moment.time) <= 0.51 / rates[camera]


def test_a_fast_camera_is_paired_with_the_very_instant_of_a_slow_one():
    assert max(moment.skew("fast", "slow") for moment in play({"fast": 30, "slow": 5})) < 1e-6


@pytest.mark.parametrize("burst", [0.3, 1.5])
def test_frames_that_come_in_bursts_still_pair(burst):
    moments = play({"a": 25, "b": 25}, arrival=lambda c, time: (time // burst + 0.5 * (c == "a"), time))
    assert len(moments) == 18
    assert all(moment.pictures["a"] == moment.pictures["b"] for moment in moments)


def test_at_rate_all_every_frame_is_a_moment():
    moments = play({"a": 10, "b": 10, "c": 10}, rate="all")
    assert [moment.time for moment in moments] == pytest.approx(np.arange(10, 100) / 10)


def test_the_others_go_on_without_a_stream_that_stalls():
    late = [moment for moment in play({"a": 10, "b": 10, "c": 10}, ends={"a": 3}) if moment.time > 3]
    assert len(late) == 14
    assert all(moment.pictures.keys() == {"b", "c"} for moment in late)
