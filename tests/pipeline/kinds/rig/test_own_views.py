"""Rigs whose cameras share no view, and the quality of a rig."""

import cv2
import numpy as np
import pytest

from rigwatch.pipeline.kinds.rig.own_tone import OwnTones
from tests.support.rig_feeding import Rig, posed, wide
from tests.support.scenes import photo

APART = {"a": lambda time: wide()[:, :280], "b": lambda time: wide()[:, 360:]}


def darker(picture, time):
    return cv2.convertScaleAbs(picture, alpha=0.62)


def elsewhere(picture, time):
    return photo("flower", picture.shape[1::-1])


@pytest.mark.parametrize(
    ("change", "fault"), [(posed(roll=2.5), "misaligned"), (elsewhere, "misaligned"), (darker, "mismatched")]
)
def test_a_camera_with_no_overlap_is_named_across_a_restart_and_clears(change, fault):
    rig = Rig(APART, fps=2).play(5).play(8, b=change)
    assert rig.raised == [(fault, "b")]
    assert rig.restart().play(4, b=change).raised == [(fault, "b")]
    assert not rig.play(5).raised
    assert rig.history == [(fault, "b")]


def test_a_rig_with_no_overlap_may_move_or_dim_as_a_whole_and_is_watched_afterwards():
    rig = Rig(APART, fps=2).play(5).play(4, a=darker, b=darker).play(10, a=posed(x=0.06), b=posed(x=0.06))
    assert not rig.history
    assert rig.play(4, a=posed(x=0.06, roll=3), b=posed(x=0.06)).history == [("misaligned", "a")]


def test_cameras_that_are_free_to_move_may_leave_their_views():
    assert not Rig(APART, fps=2, free_to_move=True).play(5).play(4, b=posed(roll=3)).history


def accused(change, seconds):
    tones, scene, levels = OwnTones(), photo(size=(80, 48)) * 0.7, []
    for time in range(seconds):
        pictures = {"a": scene, "b": change(scene.copy(), time) if time > 2 else scene}
        levels.append(
            tones.judge(time, {c: each.astype(np.uint8) for c, each in pictures.items()})["b"].level
        )
    return max(levels) >= 1


def test_only_a_sudden_change_of_nearly_all_the_picture_is_one_of_exposure():
    assert accused(lambda scene, time: scene * 0.65, 5)
    assert not accused(lambda scene, time: scene * (1 - time / 600), 300)
    assert not accused(lambda scene, time: scene * np.where(np.arange(80) < 50, 0.4, 1)[:, None], 5)
    assert not accused(lambda scene, time: scene[..., [1, 1, 1]] * 0.6, 5)


def test_quality_is_one_when_healthy_falls_with_the_harm_and_does_not_rise_when_the_camera_goes_down():
    rig = Rig("ab", fps=2).play(7)
    assert rig.status.measures["miqm"] < 0.95 < rig.status.measures["quality"]
    ladder = [rig.play(3, b=posed(roll=roll)).status.measures["quality"] for roll in (0.8, 1.6, 4)]
    assert 0.95 > ladder[0] > ladder[1] + 0.1 > ladder[2] + 0.2
    assert rig.play(6, b=posed(roll=4)).status.measures["quality"] == pytest.approx(ladder[2], abs=0.05)
    rig.monitor.mark_down("b", rig.time, rig.time, "No picture.")
    assert rig.play(8, b=None).status.measures["quality"] < ladder[2] / 2


def test_a_camera_that_its_overlap_has_cleared_is_not_accused_once_its_neighbour_fails():
    def scenery_moved(picture, time):
        overlap = picture.shape[1] * 46 // 100
        return np.hstack([picture[:, :overlap], posed(y=0.05)(picture, time)[:, overlap:]])

    rig = Rig("abc", fps=2).play(6).play(16, c=scenery_moved)
    rig.play(8, c=scenery_moved, b=lambda picture, time: np.full_like(picture, 128))
    assert rig.history == [("blank", "b")]
