import numpy as np
import pytest

from rigwatch.pipeline.core.settings import RigSetup
from rigwatch.pipeline.monitor import RigMonitor
from rigwatch.pipeline.sample.frame import Frame
from tests.support.scenes import gray_photo, with_noise


def raised(times, break_at=None):
    monitor, rng = RigMonitor(RigSetup("a", "camera", ("a",))), np.random.default_rng(0)
    for time in times:
        if time == break_at:
            monitor.interrupt("a")
        monitor.feed("a", Frame.from_array(with_noise(gray_photo(size=(160, 96)), rng), float(time), True))
    return [(each.fault, each.raised) for each in monitor.incidents.all()]


@pytest.mark.parametrize(("break_at", "latest"), [(None, 32), (24, 40)])
def test_a_fall_to_a_frame_in_four_seconds_is_low_fps(break_at, latest):
    [(fault, time)] = raised([*np.arange(0, 12, 0.1), *range(12, 60, 4)], break_at)
    assert fault == "low_fps" and time <= latest


def test_the_usual_rate_of_snapshots_is_not_taken_from_one_short_step():
    assert raised([0, 1, *range(9, 200, 8)]) == []


def test_rare_pictures_may_change_their_beat():
    assert raised([*range(0, 600, 60), *range(600, 6000, 300)]) == []
