import numpy as np
import pytest

from rigwatch.pipeline.geometry.overlap_search import View
from rigwatch.pipeline.kinds.rig.alignment import Alignment
from rigwatch.pipeline.kinds.rig.offset import Offset
from rigwatch.pipeline.kinds.rig.overlap import Reading
from rigwatch.pipeline.kinds.rig.own_view import Home, Place
from rigwatch.pipeline.sample.frame import WORKING_SIDE, Frame
from rigwatch.pipeline.vision.motion import MotionHistory
from tests.support.rig_feeding import posed, wide

_UNMOVED = Offset(0, 0, 0, 0)


@pytest.mark.parametrize(("swerve", "blamed"), [(0.0, ["b"]), (0.02, [])])
def test_an_offset_like_parallax_is_blamed_on_a_lost_view_only_if_the_other_never_stirred(swerve, blamed):
    alignment = Alignment(None, {"a": MotionHistory(), "b": MotionHistory()})

    def judge(time, a, b, offset):
        views = {c: View.of(Frame.from_array(p, time), side=WORKING_SIDE) for c, p in (("a", a), ("b", b))}
        reading = Reading({}, Offset(offset, 0, 0, 0), offset, offset > 0, None, False)
        return alignment.judge(time, views, {("a", "b"): reading}, {})

    elsewhere = np.ascontiguousarray(wide()[::-1, ::-1])
    judge(0, wide(), wide(), 0)
    judge(1, posed(x=swerve)(wide(), 1), elsewhere, 2.2)
    evidence = judge(2, wide(), elsewhere, 2.2)
    assert [camera for camera, each in evidence.items() if each.level >= 1] == blamed


def test_a_knock_that_first_shows_in_another_light_is_blamed_by_the_cameras_own_views():
    alignment, homes = (
        Alignment(None, {"a": MotionHistory(), "b": MotionHistory()}),
        {c: Home(_UNMOVED) for c in "ab"},
    )

    def judge(time, picture, turn):
        views = {c: View.of(Frame.from_array(picture, time), side=WORKING_SIDE) for c in "ab"}
        offset = Offset(0, 0, turn, 0)
        places = {"a": Place(homes["a"], _UNMOVED), "b": Place(homes["b"], offset)}
        return alignment.judge(
            time, views, {("a", "b"): Reading({}, offset, turn, False, None, False)}, places
        )

    judge(0, wide(), 0)
    night = np.ascontiguousarray(wide()[::-1, ::-1])
    assert [camera for camera, each in judge(3600, night, 2).items() if each.level >= 1] == ["b"]
