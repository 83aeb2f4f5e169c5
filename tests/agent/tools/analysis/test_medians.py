import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.agent.tools.analysis.medians import Median, RigMedians
from rigwatch.pipeline.core.readings import CameraStatus, RigStatus, Sample


def median_of(values):
    median = Median()
    for value in values:
        median.add(value)
    return median


@given(st.lists(st.floats(-1e6, 1e6), min_size=1))
def test_a_short_run_is_exact(values):
    assert median_of(values).value() == pytest.approx(np.median(values))


@pytest.mark.parametrize("shape", [np.sqrt, lambda x: x % 64 + np.sin(x), lambda x: np.sin(x / 5e4)])
def test_a_long_run_is_close_and_small(shape):
    values = shape(np.arange(300_000.0))
    median = median_of(values.tolist())
    assert np.mean(values < median.value()) == pytest.approx(0.5, abs=0.002)
    assert len(pickle.dumps(median)) < values.nbytes / 10


def test_each_subject_gets_its_own_medians_and_none_of_what_is_not_finite():
    medians = RigMedians()
    for value in (1.0, 2.0, 9.0, float("nan")):
        medians.add(Sample(0, "a", {"quality": value}, {}))
        medians.add(Sample(0, None, {"miqm": 10 * value}, {}))
        medians.add(Sample(0, None, {"miqm": 100 * value}, {}, ("a", "b")))
    status = medians.put_into(RigStatus("r", "rig", 1.0, {"a": CameraStatus(), "b": CameraStatus()}))
    assert [camera.measures for camera in status.cameras.values()] == [{"quality": 2}, {}]
    assert (status.measures, status.pairs) == ({"miqm": 20}, {("a", "b"): {"miqm": 200}})
