import math

import numpy as np
import pytest

from rigwatch.pipeline.kinds.first_person.shake import Shake
from tests.support.walk import Walker, view


def highest_level(shake, path, start, stop, fps=15):
    levels, every = [0.0], fps // 3
    for frame in range(fps * start, fps * stop):
        shake.advance(frame / fps, (path(frame / fps) - path((frame - 1) / fps), 0.0))
        if frame % every == 0 and (reading := shake.measure()):
            evidence = shake.judge(reading, every / fps, levels[-1] < 1)
            levels.append(evidence.level if evidence else 0.0)
    return max(levels)


def vibrating(pace):
    return lambda time: pace * time + 0.015 * math.sin(36 * time)


@pytest.mark.parametrize(("before", "after", "shaky"), [(0, 0, True), (0.2, 0.2, True), (0, 0.2, False)])
def test_vibration_is_a_fault_unless_it_comes_with_setting_off(before, after, shaky):
    shake = Shake(10)
    assert highest_level(shake, lambda time: before * time, 0, 12) < 0.1
    assert (highest_level(shake, vibrating(after), 12, 30) >= 1) == shaky


@pytest.mark.parametrize(("fps", "times", "shaky"), [(15, 1.6, True), (5, 1.6, False), (5, 4, True)])
def test_an_unsteady_camera_needs_more_added_shake_at_a_low_frame_rate(fps, times, shaky):
    def swinging(size):
        return lambda time: size * math.sin(45 * time)

    shake = Shake(10)
    highest_level(shake, swinging(0.06), 0, 12, fps)
    assert (highest_level(shake, swinging(0.06 * times), 12, 20, fps) >= 1) == shaky


def test_a_baseline_that_was_stored_without_travel_still_judges():
    shake = Shake(10)
    shake.restore({"usual": np.zeros(2)})
    assert highest_level(shake, vibrating(0.2), 0, 6) >= 1


def test_shake_is_a_share_of_the_live_width():
    def film(time):
        return view(time, shift=(0.015 * math.sin(26 * time), 0))

    plain = Walker().show(film, 9).status.measures["shake"]
    barred = Walker().show(lambda time: np.pad(film(time), ((0, 0), (128, 128))), 9)
    assert barred.status.measures["shake"] == pytest.approx(plain, rel=0.2)
