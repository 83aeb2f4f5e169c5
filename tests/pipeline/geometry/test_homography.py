import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.pipeline.geometry.features import describe, match_homography, spread_corners
from rigwatch.pipeline.geometry.homography import Pose, compose, decompose, fit_homography, project, rescale
from tests.support.scenes import gray_photo

SHAPE = (360, 640)
poses = st.builds(
    Pose,
    st.floats(-170, 170),
    st.floats(-0.5, 0.5),
    st.floats(-0.3, 0.3),
    st.floats(-0.3, 0.3),
    st.floats(0.6, 1.8),
)


def numbers(pose):
    return pose.roll_degrees, pose.shear, pose.shift_x, pose.shift_y, pose.zoom


@given(poses, st.floats(0.1, 10))
def test_a_pose_survives_the_round_trip_at_any_scale_of_the_matrix(pose, scale):
    assert numbers(decompose(compose(pose, SHAPE) * scale, SHAPE)) == pytest.approx(numbers(pose), abs=1e-9)


@given(poses)
def test_a_pose_is_the_same_at_half_the_size(pose):
    halved = decompose(rescale(compose(pose, SHAPE), 0.5), (180, 320))
    assert numbers(halved) == pytest.approx(numbers(pose), abs=1e-9)


@given(st.floats(-5e-4, 5e-4), st.floats(-5e-4, 5e-4))
def test_perspective_about_the_centre_is_no_roll_shear_or_zoom(a, b):
    centring = np.array([[1, 0, -319.5], [0, 1, -179.5], [0, 0, 1]])
    keystone = np.linalg.inv(centring) @ np.array([[1, 0, 0], [0, 1, 0], [a, b, 1]]) @ centring
    assert numbers(decompose(keystone, SHAPE)) == pytest.approx((0, 0, 0, 0, 1), abs=1e-9)


def test_roll_is_positive_counter_clockwise_and_shear_leans_with_y_down():
    turn = np.vstack([cv2.getRotationMatrix2D((319.5, 179.5), 3, 1), [0, 0, 1]])
    assert project(turn, np.array([[600, 179.5]]))[0, 1] < 179.5
    assert decompose(turn, SHAPE).roll_degrees == pytest.approx(3)
    assert decompose(np.array([[1, 0.1, 0], [0, 1, 0], [0, 0, 1]]), SHAPE).shear == pytest.approx(0.1)


@pytest.mark.parametrize("diagonal", [(-1, 1, 1), (3, 3, 1), (0.3, 1, 1), (1, 1, 0)])
def test_a_mirrored_or_wildly_scaled_fit_is_refused(diagonal):
    assert decompose(np.diag(diagonal).astype(float), SHAPE) is None


def test_the_fit_ignores_outliers():
    rng = np.random.default_rng(0)
    source = (rng.random((100, 2)) * (640, 360)).astype(np.float32)
    target = project(compose(Pose(4, 0, 0, 0, 1), SHAPE), source)
    target[:40] = rng.random((40, 2)) * 360
    assert decompose(fit_homography(source, target).matrix, SHAPE).roll_degrees == pytest.approx(4, abs=0.01)


def test_features_match_in_a_dim_picture_and_not_between_scenes():
    dim = gray_photo() // 12
    turned = cv2.warpPerspective(dim, compose(Pose(-8, 0, 0, 0, 1), SHAPE), SHAPE[::-1])
    fit = match_homography(describe(dim), describe(turned))
    assert decompose(fit.matrix, SHAPE).roll_degrees == pytest.approx(-8, abs=0.3)
    assert match_homography(describe(gray_photo()), describe(gray_photo("flower"))) is None


@pytest.mark.parametrize("shape", [(360, 640), (4, 4), (1, 200)])
def test_a_flat_or_tiny_picture_has_no_features(shape):
    flat = np.full(shape, 90, np.uint8)
    assert len(describe(flat).points) == len(spread_corners(flat, 100)) == 0
