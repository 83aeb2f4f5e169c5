import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.pipeline.core.timing import Backoff, Stopwatch, smoothing_weight


@given(st.lists(st.floats(0, 10), max_size=20), st.floats(0.5, 600))
def test_an_average_forgets_by_time_whatever_the_frame_rate(steps, time_constant):
    left = math.prod(1 - smoothing_weight(step, time_constant) for step in steps)
    assert left == pytest.approx(math.exp(-sum(steps) / time_constant), abs=1e-9)


def test_time_that_runs_backwards_counts_for_nothing():
    stopwatch = Stopwatch()
    assert [stopwatch.lap(time) for time in (100, 102, 101, 104)] == [0, 2, 0, 3]
    assert smoothing_weight(-1, 5) == 0


def test_waits_grow_to_their_limit_until_they_are_reset():
    backoff = Backoff(2, 5)
    assert [time for time in range(20) if backoff.is_due(time)] == [0, 2, 6, 11, 16]
    backoff.reset()
    assert [time for time in range(17, 20) if backoff.is_due(time)] == [17, 19]
