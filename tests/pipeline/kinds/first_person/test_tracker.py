import numpy as np
import pytest

from rigwatch.pipeline.checks.live_area import LiveArea
from rigwatch.pipeline.geometry.links import TrackedPicture
from rigwatch.pipeline.kinds.first_person.tracker import Tracker
from rigwatch.pipeline.sample.frame import Frame
from tests.support.feeding import view


@pytest.mark.parametrize(("lost", "bridged"), [(2, True), (8, False)])
def test_a_roll_in_a_few_frames_that_cannot_be_followed_is_still_measured(lost, bridged):
    tracker, area = Tracker(), LiveArea((), 5).area
    pictures = [view()] * 3 + [np.full_like(view(), 128)] * lost + [view(roll=6)]
    steps = [
        tracker.advance(TrackedPicture(Frame.from_array(each, n / 15), area), True)
        for n, each in enumerate(pictures)
    ]
    assert (steps[-1] and round(steps[-1].link.pose.roll_degrees)) == (6 if bridged else None)
