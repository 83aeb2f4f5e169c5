from dataclasses import replace

import numpy as np
import pytest

from rigwatch.pipeline.geometry.area import Area
from rigwatch.pipeline.geometry.links import TrackedPicture, follow
from rigwatch.pipeline.kinds.first_person.increments import measure_increment, smoothed
from rigwatch.pipeline.sample.frame import Frame
from tests.support.walk import view


def sudden_shear(lowest_share=1.0, **pose):
    """Of 4°, seen by the points in this share of the height, with a link that claims this pose."""
    frames = [Frame.from_array(view(0, shear=shear), 0) for shear in (0, 0.07)]
    before, after = (TrackedPicture(each, Area()) for each in frames)
    link = follow(before, after, before.corners[before.corners[:, 1] > (1 - lowest_share) * 180])
    link = replace(link, pose=replace(link.pose, **pose))
    return measure_increment(link, *map(smoothed, frames), 1.2, 1 / 15, abrupt=True)


@pytest.mark.parametrize("seen", [{}, {"shift_x": 0.1}, {"lowest_share": 0.45}])
def test_a_sudden_shear_is_a_jump(seen):
    increment = sudden_shear(**seen)
    assert increment.abrupt
    assert np.tan(np.radians(increment.shear)) == pytest.approx(0.07, abs=0.015)


@pytest.mark.parametrize("seen", [{"zoom": 0.8}, {"shift_y": 0.45}, {"lowest_share": 0.45, "shift_x": 0.1}])
def test_a_link_that_lands_far_away_or_a_panned_strip_proves_none(seen):
    assert not sudden_shear(**seen).abrupt
