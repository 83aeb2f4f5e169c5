import cv2
import numpy as np
import pytest

from rigwatch.agent.tools.drill import effects as fx
from rigwatch.agent.tools.drill.cases.rig import ghost, tear
from tests.support.rig_feeding import Rig, posed, wide
from tests.support.rigs import cut_views, on_cylinder


def stitched_rig(panorama=wide, **options):
    return Rig({**cut_views(wide, "ab"), "stitched": panorama}, fps=2, **options).play(5)


@pytest.mark.parametrize(
    "panorama, change, place",
    [
        (wide, ghost(0.55), 0.55),
        (on_cylinder(wide), tear(0, 0.45), 0.45),
        (wide, tear(1, 0.6), 0.6),
        (on_cylinder(wide), tear(1, 0.48), 0.48),
    ],
)
def test_a_seam_is_raised_with_its_place_and_clears(panorama, change, place):
    rig = stitched_rig(panorama).play(4, stitched=change)
    assert rig.raised == [("seam", "stitched")]
    region = rig.status.incidents[0].region
    assert region.x + region.width / 2 == pytest.approx(place, abs=0.04)
    assert region.width < 0.2
    assert not rig.play(4).raised


def test_a_new_real_edge_and_a_shift_of_the_whole_panorama_are_no_seam():
    scene = [wide().copy()]
    rig = Rig({**cut_views(lambda time: scene[0], "ab"), "stitched": lambda time: scene[0]}, fps=2).play(5)
    scene[0][:, 310:330] = 20
    assert not rig.play(4).play(4, stitched=posed(x=0.015)).history


def test_a_near_object_that_reaches_the_edge_of_a_camera_is_no_seam():
    near = [False]

    def seen_from(parallax):
        def footage(time):
            return fx.paste(wide(time), "leaves", 0.51 - parallax, 0.1, 0.13, 0.9) if near[0] else wide(time)

        return footage

    cameras = {"a": cut_views(seen_from(0), "ab")["a"], "b": cut_views(seen_from(0.03), "ab")["b"]}
    rig = Rig({**cameras, "stitched": seen_from(0)}, fps=2).play(5)
    near[0] = True
    assert not rig.play(6).history


def test_a_seam_stays_raised_while_the_camera_that_showed_it_is_blank():
    rig = stitched_rig().play(4, stitched=ghost(0.55))
    rig.play(5, stitched=ghost(0.55), a=lambda picture, time: np.full_like(picture, 128))
    assert set(rig.raised) == {("seam", "stitched"), ("blank", "a")}
    assert not rig.play(6).raised


def test_a_seam_that_came_while_the_agent_was_stopped_is_found():
    assert stitched_rig().restart().play(4, stitched=ghost()).raised == [("seam", "stitched")]


def test_a_blurred_panorama_lowers_siqe_and_is_no_seam():
    model = {
        "kind": "siqe",
        "gamma": 0.01,
        "rho": -20,
        "feature_low": [-3] * 36,
        "feature_high": [3] * 36,
        "coefficients": [50],
        "support_vectors": np.zeros((1, 36)).tolist(),
    }
    rig = stitched_rig(model=model)
    healthy = rig.status.measures
    blurred = rig.play(8, stitched=lambda picture, time: cv2.GaussianBlur(picture, (0, 0), 2)).status.measures
    assert healthy["siqe_index"] > 60 > 30 > blurred["siqe_index"]
    assert 70 >= healthy["siqe"] > blurred["siqe"] + 5
    assert rig.history == [("blurred", "stitched")]


@pytest.mark.parametrize(("speed", "late"), [(0.24, 0.12), (0.144, 0.06)])
def test_the_first_thing_to_move_before_a_late_stitcher_is_no_seam(speed, late):
    """It moves evenly, so that one camera takes the delay for a shift and reads none."""

    def scene(time):
        left = 0.1 + abs(0.6 - (time - 5) * speed % 1.2)
        return fx.paste(wide(), "leaves", left, 0, 0.15, 1) if time >= 5 else wide()

    rig = Rig({**cut_views(scene, "ab"), "stitched": lambda time: scene(time - late)}, fps=10, hold_seconds=5)
    assert not rig.play(14).history


def test_a_seam_is_found_on_a_carried_rig_with_a_late_stitcher():
    def swaying(time):
        return posed(roll=1.5 * np.sin(1.3 * time), x=0.03 * np.sin(1.1 * time))(wide(), time)

    footage = {**cut_views(swaying, "ab"), "stitched": lambda time: swaying(time - 0.5)}
    rig = Rig(footage, fps=10, baseline_seconds=10).play(12)
    assert not rig.history
    assert rig.play(4, stitched=ghost(0.55)).history == [("seam", "stitched")]


def test_a_join_that_was_always_flawed_may_wander_a_little():
    def flawed(left):
        picture = wide().copy()
        picture[:, left : left + 38] = wide()[:, left - 7 : left + 31]
        return picture

    rig = stitched_rig(lambda time: flawed(301))
    assert not rig.play(4, stitched=lambda picture, time: flawed(323)).history


def test_a_small_logo_on_the_panorama_is_no_seam():
    rig = stitched_rig().play(
        4, stitched=lambda picture, time: fx.paste(picture, "leaves", 0.3, 0.1, 0.08, 0.18)
    )
    assert not rig.history
