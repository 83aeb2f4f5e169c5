import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.pipeline.geometry.drift import Matches, fit_drift
from rigwatch.pipeline.geometry.homography import Pose, compose, project
from rigwatch.pipeline.geometry.overlap import Canvas, area, shared_polygon

POINTS = np.random.default_rng(0).uniform(0, (120, 360), (80, 2)).astype(np.float32)


def moved(x, y):
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1.0]])


@given(st.floats(-1.5, 1.5), st.floats(-1.5, 1.5))
def test_the_shared_area_of_shifted_pictures(x, y):
    expected = max(1 - abs(x), 0) * max(1 - abs(y), 0)
    assert area(shared_polygon(moved(x, y))) == pytest.approx(expected, abs=1e-5)


def test_what_lies_behind_the_other_camera_is_not_shared():
    assert area(shared_polygon(-np.eye(3))) == 0


def test_a_canvas_is_no_finer_than_the_coarser_camera():
    canvas = Canvas(moved(-0.75, 0), ((360, 640), (180, 320)))
    assert canvas.shape == (180, 80)
    assert canvas.camera_width == pytest.approx(320)


@given(st.floats(-5, 5), st.floats(-0.2, 0.2), st.floats(0.9, 1.1))
def test_a_drift_is_read_back_despite_wrong_matches(roll, shift, zoom):
    target = project(compose(Pose(roll, 0, shift, 0, zoom), (360, 120)), POINTS)
    target[::4] += np.random.default_rng(1).uniform(20, 60, (20, 2))
    drift = fit_drift(Matches(POINTS, target, 80))
    assert project(drift.matrix, POINTS[1::4]) == pytest.approx(target[1::4], abs=0.05)
    assert drift.turn == pytest.approx(roll * zoom, abs=0.03)


def test_the_parallax_of_a_floor_is_no_turn():
    target = POINTS + POINTS[:, ::-1] * np.float32([0.04, 0])
    assert abs(fit_drift(Matches(POINTS, target, 80)).turn) < 0.1


def test_a_background_that_stays_outweighs_a_larger_near_object():
    target = POINTS + np.where(POINTS[:, 1:] > 130, np.float32([25, 0]), 0)
    assert fit_drift(Matches(POINTS, target, 80)).shift == pytest.approx([0, 0], abs=0.01)
