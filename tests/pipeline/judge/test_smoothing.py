import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.pipeline.judge.smoothing import SmoothedMeasures, Smoother
from rigwatch.pipeline.sample.pacing import Pacer


@given(st.sampled_from([0.5, 2, 5, 60]), st.integers(3, 20), st.floats(-1e6, 1e6))
def test_one_wild_frame_moves_nothing(fps, position, wild):
    smoother = Smoother(0, 1.0)
    for index in range(1, 30):
        smoother.add(index / fps, wild if index == position else 1.0)
        assert smoother.value == 1.0


@pytest.mark.parametrize("fps", [5, 15, 60])
def test_a_step_takes_the_same_stream_time_at_any_frame_rate(fps):
    smoother, time = Smoother(0, 0.0), 0
    while smoother.value < 0.9:
        time += 1 / fps
        smoother.add(time, float(time > 5))
    assert time == pytest.approx(6.65, abs=0.25)


def test_what_has_no_value_is_left_out():
    measures = SmoothedMeasures()
    measures.update(0, {"lvi": 1.0, "zoom": 1.0, "shear": 0.0, "fps": 5.0})
    assert measures.update(9, {"lvi": None, "zoom": math.nan, "fps": 5.0}) == {"fps": 5.0}
    assert measures.values().keys() == {"shear", "fps"}
    measures.expire(before=4)
    assert measures.values() == {"fps": 5.0}


@given(st.sampled_from([0.5, 2, 4]), st.sampled_from([10, 25, 29.97, 60]))
def test_costly_measures_fall_due_at_their_rate(rate, fps):
    pacer = Pacer(rate)
    assert sum(pacer.is_due(index / fps) for index in range(round(60 * fps))) == pytest.approx(
        60 * rate, abs=1
    )


def test_the_beat_does_not_lock_onto_a_vibration():
    pacer = Pacer(2)
    phases = [math.sin(2 * math.pi * 4 * i / 60) for i in range(600) if pacer.is_due(i / 60)]
    assert max(phases) - min(phases) > 1.5
