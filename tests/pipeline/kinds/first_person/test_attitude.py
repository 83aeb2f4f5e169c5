import cv2
import numpy as np
import pytest

from rigwatch.pipeline.geometry.upright import find_edgelets
from rigwatch.pipeline.kinds.first_person.attitude import Attitude
from rigwatch.pipeline.kinds.first_person.increments import Increment

NO_EDGES = find_edgelets(np.zeros((64, 64), np.uint8))
either_way = pytest.mark.parametrize("sky", [True, False])


def drift(attitude, seconds, sky, roll_per_pan=0.0, pan=0.0):
    """A chain with a bias and noise, and no upright edges to hold it."""
    rng = np.random.default_rng(0)
    for roll, shear in rng.normal(0.1, 0.2, (2 * seconds, 2)):
        attitude.move(Increment(0.5, roll + roll_per_pan * pan, shear, pan, 0.6))
        attitude.correct(NO_EDGES, 0.5, sky)
    return attitude


@either_way
def test_an_hour_of_drift_leaves_a_level_camera_level(sky):
    attitude = drift(Attitude(), 3600, sky)
    assert attitude.roll_degrees == pytest.approx(0, abs=2)
    assert attitude.shear == pytest.approx(0, abs=0.03)


@either_way
def test_a_tilt_that_was_seen_to_happen_outlasts_it(sky):
    attitude = Attitude()
    attitude.move(Increment(0.03, -15, 0, 0, 0.2, abrupt=True))
    assert drift(attitude, 3600, sky).roll_degrees == pytest.approx(-15, abs=2)


def test_turning_round_while_looking_down_is_no_tilt():
    attitude = drift(Attitude(), 120, True, roll_per_pan=45, pan=0.15)
    assert attitude.certain_roll == pytest.approx(0, abs=1)


def test_with_no_upright_the_sudden_end_of_a_tilt_that_crept_in_is_no_tilt():
    attitude = Attitude()
    for _ in range(6):
        attitude.move(Increment(0.5, -2.5, 0, 0, 0.3))
    drift(attitude, 10, sky=False).move(Increment(0.03, 15, 0, 0, 0.2, abrupt=True))
    assert attitude.certain_roll == 0 and not attitude.is_known


def test_the_sudden_end_of_a_shear_that_was_doubted_is_no_shear():
    attitude = drift(Attitude(), 2, sky=True)
    for _ in range(6):
        attitude.move(Increment(0.5, 0, 1.3, 0, 2.0))
    drift(attitude, 3, sky=True).move(Increment(0.03, 0, -8, 0, 0.2, abrupt=True))
    assert attitude.certain_shear == pytest.approx(0, abs=0.02)


def upright_edges(degrees=0):
    stripes = np.tile((np.arange(400) // 20 % 2 * 150).astype(np.uint8), (400, 1))
    turned = cv2.warpAffine(stripes, cv2.getRotationMatrix2D((200, 200), degrees, 1), (400, 400))
    return find_edgelets(turned[80:-80, 60:-60])


def test_parallax_that_upright_edges_have_disproved_does_not_cancel_a_sudden_shear():
    attitude = Attitude()
    for _ in range(30):
        attitude.move(Increment(0.5, 0, -0.5, 0, 3.0))
        attitude.correct(upright_edges(), 0.5, True)
    attitude.move(Increment(0.03, 0, 8, 0, 0.2, abrupt=True))
    assert attitude.certain_shear == pytest.approx(0.14, abs=0.02)


def test_edges_that_have_turned_with_a_table_below_are_no_upright():
    attitude = drift(Attitude(), 2, sky=False)
    attitude.move(Increment(0.5, -30, 0, 0, 1.0))
    for _ in range(3):
        attitude.correct(upright_edges(round(attitude.roll_degrees)), 0.5, False)
    assert attitude.certain_roll == 0
