from types import SimpleNamespace

import numpy as np
import pytest

from rigwatch.pipeline.geometry.stereo import Alignment, Plane
from rigwatch.pipeline.kinds.stereo.alignment import AlignmentCheck


def faulty_times(scatter, seconds, error=0.05, keystone=0):
    """The roll reads three thresholds off from 12 s on, with no jump to bear that out."""
    check = AlignmentCheck(Plane, SimpleNamespace(view=lambda eye: None), 8, rectified=False)
    rng, times = np.random.default_rng(0), []
    for time in np.arange(0, 40, 0.5).tolist():
        off = rng.normal(0, scatter, 4) + np.array([0, 3, 0, keystone]) * (12 <= time < 12 + seconds)
        reading = Alignment(off * Plane.limits, error * Plane.limits, np.empty(0), np.empty(0))
        evidence = check.judge(reading, (360, 640), time, 0.5)
        times += [time] * any(each.level >= 1 for each in evidence.values())
    return times


def test_a_steady_rig_is_believed_at_once():
    assert faulty_times(0.02, 6)[0] == 12


def test_a_rough_rig_may_wander_for_a_while_but_not_for_good():
    assert faulty_times(0.5, 3.5) == []
    assert 15.5 <= faulty_times(0.5, 28)[0] <= 17


def test_a_rig_that_was_learned_on_one_poor_view_has_the_play_of_its_errors():
    assert faulty_times(0.02, 28, error=0.8) == []


def test_on_a_rough_rig_a_roll_that_comes_with_as_much_keystone_is_put_down_to_the_scene():
    assert faulty_times(0.5, 28, keystone=4) == []


@pytest.mark.parametrize(
    ("keystone", "still_before", "still_after", "faulty"),
    [(3, True, False, False), (3, True, True, True), (3, False, False, True), (0, True, False, True)],
)
def test_bent_lenses_that_were_learned_at_rest_have_more_leeway_in_motion(
    keystone, still_before, still_after, faulty
):
    def level(check, roll, time, still):
        values = np.array([0, roll, 0, keystone]) * Plane.limits
        reading = Alignment(values, 0.02 * Plane.limits, np.empty(0), np.empty(0))
        return max(each.level for each in check.judge(reading, (360, 640), time, 0.5, still).values())

    first, restarted = (AlignmentCheck(Plane, SimpleNamespace(view=lambda eye: None), 8, False) for _ in "ab")
    assert max(level(first, 0, step / 2, still_before) for step in range(20)) == 0
    restarted.restore(first.dump())
    assert (level(restarted, 2, 0, still_after) >= 1) == faulty
