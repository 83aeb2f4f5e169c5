import numpy as np
import pytest

from rigwatch.pipeline.kinds.first_person.attitude import Attitude
from rigwatch.pipeline.kinds.first_person.strides import Stride


def drift(attitude, seconds, roll_per_pan=0.0, pan=0.0):
    """A chain with a bias and noise, and no upright edges to hold it."""
    rng = np.random.default_rng(0)
    for roll, shear in rng.normal(0.1, 0.2, (2 * seconds, 2)):
        attitude.move(Stride(0.5, roll + roll_per_pan * pan, shear, pan, 0.6))
    return attitude


def test_an_hour_of_drift_leaves_a_level_camera_level():
    attitude = drift(Attitude(), 3600)
    assert attitude.roll_degrees == pytest.approx(0, abs=2)
    assert attitude.shear == pytest.approx(0, abs=0.03)


def test_a_tilt_that_was_seen_to_happen_outlasts_it():
    attitude = Attitude()
    attitude.move(Stride(0.03, -15, 0, 0, 0.2, abrupt=True))
    assert drift(attitude, 3600).roll_degrees == pytest.approx(-15, abs=2)


def test_turning_round_while_looking_down_is_no_tilt():
    attitude = drift(Attitude(), 120, roll_per_pan=45, pan=0.15)
    assert attitude.certain_roll == pytest.approx(0, abs=1)
