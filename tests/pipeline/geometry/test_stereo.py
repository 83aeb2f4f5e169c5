import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.pipeline.geometry import sphere
from rigwatch.pipeline.geometry.stereo import Plane, Sphere
from rigwatch.pipeline.geometry.stereo_matching import EyeMatcher, Trackable
from tests.support.room import room
from tests.support.two_eyes import SIZE, view


def measure(left, right, surface=Plane):
    matcher = EyeMatcher(surface(left.shape), surface(left.shape).trackable().astype(np.uint8))
    found = matcher.match(Trackable(left), Trackable(right))
    return found and matcher.surface.measures(found.alignment.values)


@given(st.floats(-10, 10), st.floats(-5, 5), st.floats(0.9, 1.1))
def test_the_fit_sees_past_depth_and_false_matches(lower, roll, zoom):
    rng = np.random.default_rng(0)
    left = (rng.random((200, 2)) * SIZE).astype(np.float32)
    matrix = cv2.getRotationMatrix2D((199.5, 119.5), roll, zoom)
    right = cv2.transform((left - rng.random((200, 1)) * [40, 0])[None], matrix)[0] + [0, lower]
    right[:50] += rng.normal(0, 20, (50, 2))
    plane = Plane(SIZE[::-1])
    measures = plane.measures(plane.fit(left, right).values)
    assert measures["vertical_disparity"] * SIZE[1] == pytest.approx(lower, abs=0.06)
    assert measures["roll_degrees"] == pytest.approx(roll, abs=0.02)
    assert measures["zoom"] == pytest.approx(zoom, abs=0.001)


@pytest.mark.parametrize(
    ("lower", "roll", "zoom"), [(0, 0, 1), (2.4, 0, 1), (-20, 0, 1), (0, -1, 1), (1, 3, 0.98)]
)
def test_a_change_of_the_right_eye_is_read_from_pictures(lower, roll, zoom):
    measures = measure(view("left"), view("right", lower=lower, roll=roll, zoom=zoom))
    assert measures["vertical_disparity"] * SIZE[1] == pytest.approx(lower, abs=0.25)
    assert measures["roll_degrees"] == pytest.approx(roll, abs=0.1)
    assert measures["zoom"] == pytest.approx(zoom, abs=0.003)


def test_keystone_is_positive_when_the_right_edge_is_taller():
    x, y = np.meshgrid(np.arange(400, dtype=np.float32), np.arange(240, dtype=np.float32))
    right = cv2.remap(view("right"), x, 119.5 + (y - 119.5) / (1 + 0.04 * (x / 400 - 0.5)), cv2.INTER_CUBIC)
    assert measure(view("left"), right)["keystone"] == pytest.approx(0.04, abs=0.005)


def test_a_darker_eye_is_still_in_line():
    assert measure(view("left"), view("right") // 2)["vertical_disparity"] == pytest.approx(0, abs=0.0005)


def test_flat_eyes_have_no_alignment():
    assert measure(*np.full((2, 240, 400), 90, np.uint8)) is None


def test_one_sphere_turned_against_the_other():
    left, right = room(eye=-0.04), room(eye=0.04, turn=sphere.rotation(pitch=-1.5, roll=1))
    measures = measure(left[..., 1].copy(), right[..., 1].copy(), Sphere)
    assert (measures["roll_degrees"], measures["pitch_degrees"]) == pytest.approx((1, -1.5), abs=0.1)


def test_a_close_object_that_the_lenses_bend_differently_does_not_turn_the_fit():
    rng = np.random.default_rng(0)
    left = rng.uniform(0, 320, (200, 2))
    close = np.arange(200) < 100
    left[close] = rng.uniform((60, 100), (260, 320), (100, 2))
    zoom = np.where(close, 0.02, 0)
    moves = np.stack([-26.0 * close, zoom * (left[:, 1] - 160) + rng.normal(0, 0.4, 200)], axis=1)
    assert abs(Plane((320, 320)).fit(left, left + moves).values[2]) < 0.002
