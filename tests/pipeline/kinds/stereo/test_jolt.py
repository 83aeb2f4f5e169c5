from types import SimpleNamespace

import pytest

from rigwatch.pipeline.catalog.kinds import EYES
from rigwatch.pipeline.checks.live_area import LiveArea
from rigwatch.pipeline.geometry.stereo import Plane
from rigwatch.pipeline.kinds.stereo.jolt import Jolts
from rigwatch.pipeline.sample.frame import Frame
from tests.support.two_eyes import view

ONE_PERCENT = 0.01 / Plane.limits[0]


def knock(lower):
    """What is found after 2 s of driving, in which the right eye is lower by so many pixels at each time."""
    jolts = Jolts(Plane, SimpleNamespace(area=lambda eye: LiveArea((), 5).area))
    for number in range(40):
        for eye in EYES:
            picture = view(eye, number / 20, speed=2, lower=lower(number / 20) * (eye == "right"))
            jolts.add(eye, Frame.from_array(picture, number / 20))
    return jolts.find(0, ONE_PERCENT)


def test_a_knock_is_sized_by_its_jump_and_its_eye_is_named():
    found = knock(lambda time: 2.4 * (time >= 1))
    assert found.size == pytest.approx(ONE_PERCENT, rel=0.2)
    assert found.own[1] > 3 * found.own[0]


def test_a_smooth_ride_has_no_knock():
    assert knock(lambda time: 0) is None
