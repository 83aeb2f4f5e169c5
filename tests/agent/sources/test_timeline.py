import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.agent.sources.timeline import Timeline


def placed(stamps, start=0.0, arrivals=None):
    timeline = Timeline(start, 0.1, arrivals and iter([0.0, *arrivals]).__next__)
    return [timeline.place(stamp) for stamp in stamps]


@pytest.mark.parametrize(
    ("stamps", "times"),
    [
        pytest.param([-5.0, -4.9, -4.8], [0, 0.1, 0.2], id="negative start"),
        pytest.param([None, 0.0, 0.1], [0, 0.1, 0.2], id="first missing"),
        pytest.param([None, None, None], [0, 0.1, 0.2], id="all missing"),
        pytest.param([0, 0.1, None, 0.3], [0, 0.1, 0.1, 0.3], id="one missing"),
        pytest.param([7, 7, 7, 7, 7], [0, 0, 0.1, 0.2, 0.3], id="standing still"),
        pytest.param([0, 0.3, 0.1, 0.2], [0, 0.3, 0.1, 0.2], id="B-frames"),
        pytest.param([0, 0.1, 30.1], [0, 0.1, 30.1], id="a real gap"),
        pytest.param([0, 0.1, 900, 900.1], [0, 0.1, 0.2, 0.3], id="a leap"),
        pytest.param([50, 50.1, 0, 0.1], [0, 0.1, 0.2, 0.3], id="back to zero"),
        pytest.param([0, 0.1, 9e4, 0.3, 0.4], [0, 0.1, 0.2, 0.3, 0.4], id="one wild stamp"),
    ],
)
def test_repairs(stamps, times):
    assert placed(stamps) == pytest.approx(times)


def test_a_live_gap_is_believed_only_if_that_time_has_passed():
    assert placed([0, 0.1, 30.1], arrivals=[0, 0.1, 30]) == pytest.approx([0, 0.1, 30.1])
    assert placed([0, 0.1, 30.1], arrivals=[0, 0.1, 0.2]) == pytest.approx([0, 0.1, 0.2])


def test_a_time_lapse_keeps_its_long_steps():
    timeline = Timeline(0.0, 300.0)
    assert [timeline.place(stamp) for stamp in (0, 300, 600)] == [0, 300, 600]


@given(st.lists(st.none() | st.floats(-1e9, 1e9), min_size=1, max_size=10))
def test_any_stamps_begin_at_the_start_and_stay_near(stamps):
    times = placed(stamps, start=12.0)
    assert times[0] == pytest.approx(12.0, abs=1e-3)
    assert all(-20 < time < 12 + 60 * len(stamps) for time in times)
