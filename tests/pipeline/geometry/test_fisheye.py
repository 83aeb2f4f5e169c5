import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rigwatch.pipeline.geometry.fisheye import fisheye_coefficient

SHAPE = (180, 320)


def seen(c, yaw):
    rays = np.random.default_rng(0).uniform((-0.7, -0.4, 1), (0.7, 0.4, 1), (100, 3))
    rays = rays @ cv2.Rodrigues(np.array([0.0, yaw, 0.0]))[0]
    points = rays[:, :2] / rays[:, 2:]
    points *= 1 + c * np.sum(points**2, axis=1, keepdims=True)
    return (points * np.hypot(*SHAPE) / 2 + (159.5, 89.5)).astype(np.float32)


@settings(max_examples=12)
@given(st.floats(-0.25, 0.25))
def test_a_turn_shows_the_coefficient(c):
    assert fisheye_coefficient(seen(c, -0.04), seen(c, 0.04), SHAPE) == pytest.approx(c, abs=0.015)


def test_a_camera_at_rest_or_a_few_points_show_nothing():
    assert fisheye_coefficient(seen(-0.2, 0), seen(-0.2, 0.001), SHAPE) is None
    assert fisheye_coefficient(seen(-0.2, 0)[:10], seen(-0.2, 0.1)[:10], SHAPE) is None
