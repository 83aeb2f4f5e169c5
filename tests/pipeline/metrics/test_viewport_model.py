import cv2
import numpy as np
import pytest

from rigwatch.pipeline.core.errors import Unmeasurable
from rigwatch.pipeline.geometry import sphere
from rigwatch.pipeline.metrics.viewport_model import depth_entropy, viewport_model
from tests.support.room import room
from tests.support.scenes import with_noise

LEFT, RIGHT = EYES = [room(eye=eye, width=256)[..., 1].copy() for eye in (-0.05, 0.05)]


def blurred(picture):
    return cv2.GaussianBlur(picture, (0, 0), 2)


def noisy(picture):
    return with_noise(picture, np.random.default_rng(0), 20)


def quality(*tests):
    return viewport_model(EYES, tests).quality


def test_an_untouched_pair_is_perfect_and_has_depth():
    result = viewport_model(EYES, EYES)
    assert (result.quality, *result.eyes) == pytest.approx((1, 1, 1))
    assert result.depth_entropy > 2
    assert result.qoe == pytest.approx(0.8 + 0.2 * result.depth_entropy / 6)
    assert result.features().shape == (20,)
    assert result.features(depth=True)[20:].tolist() == [view.depth_entropy for view in result.views]


def test_blur_in_one_eye_costs_far_less_than_half_of_blur_in_both():
    assert 0 < 1 - quality(LEFT, blurred(RIGHT)) < 0.3 * (1 - quality(blurred(LEFT), blurred(RIGHT)))


def test_noise_in_one_eye_dominates():
    """The mean of the two eyes would give a half."""
    assert 1 - quality(LEFT, noisy(RIGHT)) > 2 / 3 * (1 - quality(noisy(LEFT), noisy(RIGHT)))


def test_identical_eyes_have_no_depth_entropy():
    result = viewport_model([LEFT, LEFT], [LEFT, LEFT])
    assert (result.depth_entropy, result.qoe) == pytest.approx((0, 0.8))


def test_four_equally_likely_differences_are_two_bits():
    assert depth_entropy(np.zeros((2, 2), np.uint8), np.uint8([[0, 1], [2, 3]])) == pytest.approx(2)


def test_a_blank_eye_shows_in_its_own_score():
    result = viewport_model(EYES, [LEFT, np.full_like(RIGHT, 16)])
    assert result.quality > 0.99
    assert result.eyes[1] < 0.6


def test_damage_at_the_equator_costs_more_than_at_a_pole_and_is_located():
    def damaged_around(longitude, latitude):
        near = sphere.grid_directions(LEFT.shape) @ sphere.direction(longitude, latitude) > 0.8
        return viewport_model([LEFT], [np.where(near, noisy(LEFT), LEFT)])

    equator, pole = damaged_around(90, 0), damaged_around(0, 90)
    assert 1 - equator.quality > 3 * (1 - pole.quality)
    assert (equator.worst.longitude, equator.worst.latitude, pole.worst.latitude) == (90, 0, 90)
    assert equator.depth_entropy is equator.qoe is None


@pytest.mark.parametrize(
    ("reference", "test", "reason"),
    [
        (LEFT * 0, LEFT * 0, "flat"),
        (LEFT[:50, :100], LEFT[:50, :100], "too_small"),
        (LEFT, LEFT[:, :200], "size_mismatch"),
    ],
)
def test_no_value_has_a_reason(reference, test, reason):
    with pytest.raises(Unmeasurable) as caught:
        viewport_model([reference], [test])
    assert caught.value.reason == reason
