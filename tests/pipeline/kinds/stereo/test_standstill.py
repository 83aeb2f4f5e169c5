import numpy as np
import pytest

from rigwatch.pipeline.kinds.stereo.standstill import Standstill
from rigwatch.pipeline.sample.frame import Frame
from tests.support.two_eyes import view


def ride(eye, time):
    return Frame.from_array(view(eye, time, speed=2), time).rgb_at((48, 32))


def frozen(right, left=lambda time: ride("left", time)):
    """The right eye shows something else from 2 s to 8 s."""
    standstill, found = Standstill(), []
    for time in np.arange(0, 10, 0.5).tolist():
        evidence = standstill.judge(time, left(time), right(time) if 2 <= time < 8 else ride("right", time))
        found += [(eye, time) for eye, each in evidence.items() if each.level >= 1]
    return found


def test_an_eye_that_stops_on_a_moving_rig_is_frozen_until_it_moves_again():
    assert frozen(lambda time: ride("right", 2)) == [("right", time) for time in (5, 5.5, 6, 6.5, 7, 7.5)]


@pytest.mark.parametrize(
    "right",
    [
        lambda time: ride("right", time) // 8,
        lambda time: ride("right", time // 2 * 2),
        lambda time: np.zeros((32, 48, 3), np.uint8),
        lambda time: ride("right", 2)[::-1].copy(),
    ],
    ids=["dimmed", "slow", "blank", "covered"],
)
def test_other_faults_of_an_eye_are_no_standstill(right):
    assert frozen(right) == []


def test_a_rig_that_stops_is_not_frozen():
    assert (
        frozen(lambda time: ride("right", 2), lambda time: ride("left", 2 if 2 <= time < 8 else time)) == []
    )
