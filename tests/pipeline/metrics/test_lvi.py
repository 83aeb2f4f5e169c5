import math

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.pipeline.core.errors import Unmeasurable
from rigwatch.pipeline.geometry.homography import Pose, compose
from rigwatch.pipeline.metrics.lvi import geometric_factor, lvi, mapped_scores
from rigwatch.pipeline.metrics.noise import noise_sigma
from tests.support.scenes import gray_photo, with_noise


def test_it_falls_with_blur_and_rises_when_the_test_is_the_sharper():
    sharp = gray_photo()
    blurred = [cv2.GaussianBlur(sharp, (0, 0), sigma) for sigma in (1, 2, 3)]
    assert lvi(sharp, sharp).lvi == pytest.approx(1)
    one, two, three = (lvi(sharp, each).lvi for each in blurred)
    assert 0.85 > one > 0.65 > two > three
    assert lvi(blurred[0], sharp).lvi > 1.15


@pytest.mark.parametrize(
    "change",
    [lambda p: p // 2, lambda p: p * 0.6 + 70, lambda p: with_noise(p, np.random.default_rng(0), 10)],
    ids=["dimming", "haze", "noise"],
)
def test_light_and_noise_are_not_blur(change):
    assert lvi(gray_photo(), change(gray_photo())).lvi == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("roll", "shear"), [(20, 0), (0, 0.2)])
def test_roll_and_shear_are_read_and_hardly_move_it(roll, shear):
    picture = gray_photo()
    matrix = compose(Pose(roll, shear, 0, 0, 1), picture.shape)
    warped = cv2.warpPerspective(
        picture, matrix, (640, 360), flags=cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REFLECT
    )
    result = lvi(picture, warped)
    assert result.lvi == pytest.approx(1, abs=0.03)
    assert result.pose.roll_degrees == pytest.approx(roll, abs=0.2)
    assert result.pose.shear == pytest.approx(shear, abs=0.007)


@pytest.mark.parametrize(
    ("reference", "test", "reason"),
    [
        (np.full((200, 200), 9.0), gray_photo(), "flat"),
        (gray_photo()[:100], gray_photo()[:100], "too_small"),
        (gray_photo(), gray_photo("flower"), "no_match"),
    ],
)
def test_no_value_is_made_up(reference, test, reason):
    with pytest.raises(Unmeasurable) as caught:
        lvi(reference, test)
    assert caught.value.reason == reason


def test_the_mappings_on_a_worked_example():
    expected = {"lvi": 0.8, "lvi_rotation": 0.76961, "lvi_shear": 0.74775, "quality": 0.71934}
    assert mapped_scores(0.8, math.degrees(0.2), 0.14) == pytest.approx(expected, abs=1e-5)


@given(st.floats(0, 3), st.floats(-180, 180), st.floats(-2, 2))
def test_quality_is_a_ratio_that_geometry_can_only_lower(score, roll, shear):
    assert 0 <= mapped_scores(score, roll, shear)["quality"] <= mapped_scores(score, 0, 0)["quality"] <= 1


def test_the_general_mapping_worsens_a_score_where_lower_is_better():
    assert geometric_factor(20, 0.2, -1.0, best=0, worst=100) == pytest.approx(1 + 0.04 * math.exp(-0.2))


@given(st.floats(3, 25))
def test_noise_is_read_in_grey_levels(sigma):
    noisy = with_noise(np.full((120, 160), 128, np.uint8), np.random.default_rng(1), sigma)
    assert noise_sigma(noisy) == pytest.approx(sigma, rel=0.08)
