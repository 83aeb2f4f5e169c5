import math

import cv2
import numpy as np
import pytest

from rigwatch.pipeline.kinds.first_person import tracker
from tests.support.walk import Walker, settled, view


def ramp(time, seconds=3):
    return min((time - 11) / seconds, 1)


@pytest.mark.parametrize(("world", "roll"), [("street", 15), ("heath", -15)])
def test_a_sudden_tilt_is_raised_read_and_cleared(world, roll):
    walker = settled(world).show(lambda time: view(time, world, roll=roll), 10)
    assert walker.raised == {"tilted"}
    assert walker.status.measures["roll_degrees"] == pytest.approx(roll, abs=2)
    assert walker.status.measures["shear"] == pytest.approx(0, abs=0.03)
    assert walker.show(lambda time: view(time, world), 8).raised == set()
    assert walker.history == ["tilted"]


@pytest.mark.parametrize(("world", "shear"), [("street", -0.14), ("heath", 0.14)])
def test_a_sudden_shear_is_not_taken_for_roll(world, shear):
    walker = settled(world).show(lambda time: view(time, world, shear=shear), 10)
    assert walker.history == ["sheared"]
    assert walker.status.measures["shear"] == pytest.approx(shear, abs=0.03)
    assert walker.status.measures["roll_degrees"] == pytest.approx(0, abs=2)


@pytest.mark.parametrize(
    ("fault", "measure", "pose"), [("tilted", "roll_degrees", "roll"), ("sheared", "shear", "shear")]
)
def test_a_change_that_creeps_in_or_was_always_there_is_found(fault, measure, pose):
    amount, tolerance = (15, 2) if pose == "roll" else (0.14, 0.03)
    crept = settled().show(lambda time: view(time, **{pose: amount * ramp(time)}), 11)
    always = Walker(fps=6).show(lambda time: view(time, **{pose: amount}), 12)
    for walker in (crept, always):
        assert walker.history == [fault]
        assert walker.status.measures[measure] == pytest.approx(amount, abs=tolerance)


@pytest.mark.parametrize("world", ["street", "heath"])
def test_parallax_does_not_add_up_to_shear_or_roll(world):
    def under_sky(time):
        picture = view(time, world, speed=40)
        picture[:40] = 200
        return picture

    walker = Walker(fps=4).show(under_sky, 45)
    smoothed = [sample.smoothed for sample in walker.samples if "shear" in sample.smoothed]
    assert max(abs(each["shear"]) for each in smoothed) < 0.03
    assert max(abs(each["roll_degrees"]) for each in smoothed) < 2.5
    assert walker.history == []


@pytest.mark.parametrize(("pose", "pace"), [("roll", 4), ("shear", 0.04)])
def test_ground_that_turns_or_slides_below_cannot_be_measured(pose, pace):
    walker = Walker(fps=4).show(lambda time: view(time, "heath", **{pose: pace * min(time, 7)}), 14)
    assert walker.history == []
    assert not {"roll_degrees", "shear"} & walker.status.measures.keys()
    assert any("Cannot measure roll" in note for note in walker.status.notes)
    assert walker.status.measures["quality"] > 0.9


def test_leaning_edges_with_none_square_to_them_are_no_tilt():
    def cliff(time):
        rock = view(time, "heath", sway=0)
        return cv2.addWeighted(cv2.blur(rock, (1, 41)), 3, rock, 0.15, -250)

    turn = cv2.getRotationMatrix2D((192, 108), 16, 1.4)
    # The smeared rock is also blurred, which would hide its edges from the horizon.
    walker = Walker(fps=4, faults={"blurred": False})
    assert walker.show(lambda time: cv2.warpAffine(cliff(time), turn, (384, 216)), 12).history == []


def test_a_shear_that_moves_the_middle_of_the_picture_is_no_pan():
    walker = Walker(fps=30).show(lambda time: view(time, "heath"), 0.5)
    walker.show(lambda time: view(time, "heath", shear=0.14, shift=(0.04, 0)), 1.5)
    assert walker.samples[-1].smoothed["shear"] == pytest.approx(0.14, abs=0.03)


def test_shaking_is_raised():
    def film(time):
        return view(time, shift=np.random.default_rng(round(time * 100)).uniform(-0.015, 0.015, 2))

    walker = settled()
    assert walker.status.measures["shake"] < 0.004
    assert walker.show(film, 9).history == ["shaky"]
    assert walker.status.measures["shake"] == pytest.approx(0.013, abs=0.005)
    assert walker.status.measures["quality"] < 0.7


def test_footsteps_that_begin_after_the_baseline_are_not_shaking():
    def footsteps(time):
        """As in real walks, the quick part is about a third of the sway."""
        return np.array([0, 0.05 * math.sin(11 * time) + 0.01 * math.sin(33 * time)])

    walker = settled().show(lambda time: view(time, shift=footsteps(time)), 10)
    assert walker.status.measures["shake"] > 0.009
    assert walker.history == []


def test_a_glance_a_bump_and_a_quick_pan_raise_nothing():
    def film(time):
        if time < 13.5:
            return view(time, roll=20 * math.sin(math.pi * (time - 11) / 2.5))
        if time < 15:
            return view(time, shift=(0, 0.05 * math.exp(54 - 4 * time) * math.sin(25 * time)))
        picture = view(time, shift=(min(time - 15, 1) * 1.5, 0), shear=0.15 * (time < 16))
        return cv2.blur(picture, (15, 1)) if time < 16 else picture

    walker = settled().show(film, 12)
    assert walker.history == []
    assert walker.status.measures["shear"] == pytest.approx(0, abs=0.03)
    assert "moved" not in walker.status.faults


def test_keyframes_alone_show_a_tilt():
    walker = Walker(fps=0.5, rate="keyframes").show(view, 16)
    assert walker.history == []
    assert "shake" not in walker.status.measures
    assert walker.show(lambda time: view(time, roll=15), 14).history == ["tilted"]


def test_a_tilt_that_no_edges_show_survives_a_restart():
    def film(time):
        return view(time, "heath", roll=15)

    walker = Walker(state=settled("heath").show(film, 8).monitor.dump()).show(film, 7)
    assert walker.raised == {"tilted"}
    assert walker.status.measures["roll_degrees"] == pytest.approx(15, abs=2)


@pytest.mark.parametrize(("fault", "pose", "amount"), [("tilted", "roll", 15), ("sheared", "shear", 0.14)])
def test_an_accepted_lean_stays_normal_and_so_does_upright(fault, pose, amount):
    def leaning(share):
        return lambda time: view(time, **{pose: amount * share})

    walker = settled().show(leaning(1), 8)
    walker.monitor.accept()
    assert walker.show(leaning(1), 12).history == [fault]
    assert walker.status.measures["roll_degrees" if pose == "roll" else pose] == pytest.approx(
        amount, rel=0.2
    )

    restarted = Walker(state=walker.monitor.dump()).show(leaning(1), 8).show(leaning(0), 8)
    assert restarted.history == [fault]
    assert restarted.show(leaning(-1), 9).raised == {fault}


def test_ground_going_by_between_keyframes_is_no_shear():
    walker = Walker(fps=0.5, rate="keyframes").show(lambda time: view(time, "heath", speed=30), 80)
    assert walker.history == []


@pytest.mark.parametrize(
    ("blur", "faults"),
    [
        (lambda picture: cv2.blur(picture, (19, 1)), []),
        (lambda picture: cv2.GaussianBlur(picture, (0, 0), 2.4), ["unstable"]),
    ],
    ids=["pans", "hunting focus"],
)
def test_blur_that_keeps_returning_is_unstable_only_if_it_is_of_the_lens(blur, faults):
    walker = Walker(fps=3).show(view, 8)
    assert walker.show(lambda time: blur(view(time)) if time % 5 < 1 else view(time), 22).history == faults


def test_a_sudden_tilt_is_followed_where_no_features_match(monkeypatch):
    monkeypatch.setattr(tracker, "search", lambda *stills: None)
    walker = settled("heath").show(lambda time: view(time, "heath", roll=22), 7)
    assert walker.history == ["tilted"]
