import math

import cv2
import numpy as np
import pytest

from rigwatch.agent.tools.drill import effects as fx
from rigwatch.pipeline.catalog.measures import MEASURES
from rigwatch.pipeline.kinds.rig import overlap, survey
from tests.support.rig_feeding import Rig, posed, wide
from tests.support.rigs import cut_views
from tests.support.scenes import photo


def test_the_rig_is_found_in_any_order_and_size_and_a_stranger_is_watched_alone():
    views = cut_views(wide, "abc")
    larger = lambda time: cv2.resize(views["a"](time), None, fx=1.6, fy=1.6)  # noqa: E731
    stranger = lambda time: photo("flower", (320, 200))  # noqa: E731
    rig = Rig({"c": views["c"], "x": stranger, "a": larger, "b": views["b"]}).play(5)
    status = rig.status
    assert status.pairs.keys() == {("c", "b"), ("a", "b")}
    assert [name for name, camera in status.cameras.items() if camera.notes] == ["x"]
    assert "by its own view" in status.cameras["x"].notes[0]
    assert status.measurable and not rig.history
    pair = status.pairs["a", "b"]
    assert pair.keys() | status.measures.keys() <= MEASURES.keys()
    assert pair["misalignment_pixels"] < 0.5
    assert pair["exposure_difference"] == pytest.approx(math.log2(0.88), abs=0.03)
    assert 0.6 < status.measures["miqm"] < 1
    picture = cv2.imdecode(np.frombuffer(rig.monitor.illustration(), np.uint8), cv2.IMREAD_COLOR)
    assert picture.shape[1] > 4 * 280


@pytest.mark.parametrize(
    "cameras, culprit, pose",
    [
        ("ab", "a", {"roll": 2}),
        ("ab", "b", {"x": 0.04}),
        ("ab", "a", {"x": -0.25}),
        ("abc", "b", {"y": 0.04}),
        ("abc", "c", {"roll": -2}),
    ],
)
def test_the_camera_that_was_knocked_is_named_and_clears(cameras, culprit, pose):
    rig = Rig(cameras).play(4).play(4, **{culprit: posed(**pose)})
    assert rig.raised == [("misaligned", culprit)]
    assert not rig.play(3).raised


def test_an_overlap_reads_the_second_camera_against_the_first():
    rig = Rig("ab").play(4)
    healthy = rig.status.pairs["a", "b"]
    assert rig.play(3, b=posed(roll=1)).status.pairs["a", "b"]["roll_degrees"] == pytest.approx(1, abs=0.1)
    shifted = rig.play(4, b=posed(y=0.02)).status.pairs["a", "b"]
    assert shifted["misalignment_pixels"] == pytest.approx(0.02 * rig.status.cameras["b"].width, rel=0.1)
    assert shifted["miqm"] < healthy["miqm"] - 0.1
    soft = rig.play(3, b=lambda picture, time: cv2.GaussianBlur(picture, (0, 0), 1.2)).status.pairs["a", "b"]
    assert soft["sharpness_difference"] < healthy["sharpness_difference"] - 0.2


def swaying(time):
    return posed(roll=1.5 * math.sin(1.3 * time), x=0.03 * math.sin(1.1 * time))(wide(), time)


@pytest.mark.parametrize("culprit", "ab")
def test_a_carried_rig_is_healthy_until_one_of_two_cameras_is_knocked(culprit):
    rig = Rig(cut_views(swaying, "ab"), fps=10).play(6)
    assert not rig.history
    assert rig.play(4, **{culprit: posed(roll=2)}).history == [("misaligned", culprit)]


def test_a_near_object_that_fills_the_overlap_is_no_misalignment():
    def near(left):
        return lambda picture, time: fx.paste(picture, "leaves", left, 0, 0.27, 1)

    assert not Rig("ab").play(4).play(4, a=near(0.68), b=near(0.03)).history


@pytest.mark.parametrize(
    "fault, change",
    [
        ("mismatched", lambda picture, time: cv2.convertScaleAbs(picture, alpha=0.65)),
        ("blurred", lambda picture, time: cv2.GaussianBlur(picture, (0, 0), 3)),
        ("obstructed", lambda picture, time: fx.paste(picture, (90, 80, 70), 0.45, 0, 0.55, 1)),
    ],
)
def test_another_fault_has_its_own_name_only(fault, change):
    assert Rig("ab").play(4).play(6, a=change).history == [(fault, "a")]


def test_a_camera_that_goes_down_leaves_the_others_measured():
    rig = Rig("abc").play(4).play(7, a=None)
    assert rig.status.measurable
    assert [pair for pair, measures in rig.status.pairs.items() if measures] == [("b", "c")]
    assert rig.play(4, a=None, c=posed(roll=2)).raised == [("misaligned", "c")]


def test_a_knock_while_the_agent_was_stopped_is_found_and_blamed():
    rig = Rig("ab").play(5).restart().play(4, a=posed(y=0.04))
    assert rig.raised == [("misaligned", "a")]
    assert rig.restart().play(3, a=posed(y=0.04)).history == [("misaligned", "a")]
    rig.monitor.accept()
    assert not rig.play(7, a=posed(y=0.04)).raised


def test_cameras_that_share_only_a_blank_wall_cannot_be_measured_whatever_their_captions():
    def with_wall(time):
        return fx.paste(wide(), (150, 150, 145), 0.27, 0, 0.46, 1)

    def caption(picture, time):
        return cv2.putText(picture.copy(), "2025-03-14 Stage door", (8, 22), 0, 0.7, (255, 255, 255), 2)

    status = Rig(cut_views(with_wall, "ab")).play(4, a=caption, b=caption).status
    assert (status.measurable, status.pairs, status.measures.keys()) == (False, {}, {"quality"})
    assert "blank" in status.reason


def test_at_rate_all_every_frame_has_the_rigs_miqm_and_two_runs_agree():
    first, second = (Rig("ab", rate="all").play(4).play(1).samples for _ in range(2))
    assert first == second
    times = [
        each.time for each in first if (each.camera, each.pair) == (None, None) and "miqm" in each.measures
    ]
    assert times == [4, 4.25, 4.5, 4.75]


def test_tiny_pictures_cannot_be_measured():
    tiny = {name: lambda time: photo(size=(12, 8)) for name in ("a", "b", "stitched")}
    assert not Rig(tiny).play(2).status.measurable


def test_sixteen_cameras_cost_their_overlaps_and_nothing_once_found(monkeypatch):
    tries = []
    monkeypatch.setattr(survey, "find_overlap", lambda views: tries.append(views) or np.eye(3))
    cameras = [f"camera{number}" for number in range(16)]
    finder, known = survey.Survey(cameras), {}
    for time in range(100):
        for pair, matrix in finder.advance(time, dict.fromkeys(cameras), known):
            known[pair] = matrix
    assert 15 <= len(known) == len(tries) <= 2 * 16


def test_a_knock_too_large_to_track_is_named_on_a_carried_rig_and_not_searched_for_again(monkeypatch):
    rig, searches, search = Rig(cut_views(swaying, "ab"), fps=10).play(6), [], overlap.find_drift
    monkeypatch.setattr(overlap, "find_drift", lambda *views: searches.append(views) or search(*views))
    assert rig.play(6, a=posed(y=0.15)).history == [("misaligned", "a")]
    assert len(searches) <= 3


def test_the_parallax_of_a_fixed_scene_is_not_read_as_misalignment():
    def seen_from(parallax):
        return lambda time: fx.paste(wide(), "leaves", 0.36 - parallax, 0.58, 0.3, 0.42)

    rig = Rig({"a": cut_views(seen_from(0), "ab")["a"], "b": cut_views(seen_from(0.012), "ab")["b"]})
    assert rig.play(5).status.pairs["a", "b"]["misalignment_pixels"] < 0.5


def test_mist_on_one_camera_is_not_called_mismatched_while_it_is_being_timed():
    def mist(picture, time):
        return cv2.convertScaleAbs(picture, alpha=0.55, beta=115)

    assert Rig("ab", fps=2).play(6).play(18, b=mist).history == [("hazy", "b")]
