import math

import numpy as np
import pytest

from rigwatch.pipeline.multiview.mismatch import Balance
from rigwatch.pipeline.vision.tone import tone, tone_difference, tone_measures
from tests.support.scenes import photo

SCENE = photo(size=(48, 32)) * 0.7


class Rig:
    def __init__(self, cameras):
        self.cameras, self.balance, self.time = cameras, Balance(10), 0.0
        self.play(12)

    def play(self, seconds, scene=SCENE, **gains):
        """Gives the cameras that are accused at the end. A gain may be a function of the seconds played."""
        for step in range(2 * seconds):
            self.time += 0.5
            pictures = {}
            for index, camera in enumerate(self.cameras):
                gain = gains.get(camera, 1)
                gain = gain(step / 2) if callable(gain) else gain
                pictures[camera] = np.clip(scene * gain * (1 - 0.1 * index), 0, 255).astype(np.uint8)
            pairs = zip(self.cameras, self.cameras[1:], strict=False)
            differences = {(a, b): tone_difference(pictures[a], pictures[b]) for a, b in pairs}
            self.evidence = self.balance.judge(
                self.time, differences, {c: tone(p) for c, p in pictures.items()}
            )
        return {camera for camera, item in self.evidence.items() if item.level >= 1}


@pytest.mark.parametrize("cameras, culprit", [("ab", "a"), ("ab", "b"), ("abc", "a"), ("abc", "b")])
@pytest.mark.parametrize("gain", [0.65, 1.45, np.array([1.3, 1, 0.8])])
def test_the_camera_that_changed_is_named(cameras, culprit, gain):
    assert Rig(cameras).play(3, **{culprit: gain}) == {culprit}


def test_the_detail_gives_the_amount_and_the_neighbour():
    rig = Rig("ab")
    rig.play(1, a=0.65)
    assert rig.evidence["a"].detail == "The picture is 35% darker than it was against b."


def test_light_that_changes_for_all_accuses_none():
    assert not Rig("abc").play(3, a=0.5, b=0.5, c=0.5)


def test_the_blame_outlasts_a_later_change_of_light_and_a_restart():
    rig = Rig("ab")
    rig.play(3, b=0.65)
    stored, rig.balance = rig.balance.dump(), Balance(10)
    rig.balance.restore(stored)
    assert rig.play(30, a=1.5, b=0.65 * 1.5) == {"b"}
    assert not rig.play(1)


def test_a_slow_fade_is_not_learned():
    assert Rig("ab").play(200, a=lambda seconds: 1 - seconds / 500) == {"a"}


def test_night_mode_has_a_balance_of_its_own():
    rig, grey = Rig("ab"), SCENE[..., [1, 1, 1]]
    assert not rig.play(8, grey, b=0.6)
    assert rig.play(2, grey, a=0.6, b=0.6) == {"a"}


def test_a_near_object_in_one_view_does_not_move_the_difference():
    first, second = SCENE.astype(np.uint8), (SCENE / 2).astype(np.uint8)
    second[:, :15] = 200, 40, 40
    measures = tone_measures(tone_difference(first, second))
    assert measures == pytest.approx({"exposure_difference": math.log2(0.5), "color_difference": 0}, abs=0.03)


def test_a_clipped_overlap_has_no_difference():
    assert tone_difference(SCENE.astype(np.uint8), np.full(SCENE.shape, 255, np.uint8)) is None


def test_on_a_walk_through_light_and_shade_the_darker_camera_is_named():
    rig = Rig("ab")
    rig.play(3, a=0.4, b=0.4)
    assert rig.play(3, a=0.8, b=0.8 * 0.65) == {"b"}
