import numpy as np
import pytest

from rigwatch.pipeline.geometry import sphere
from rigwatch.pipeline.geometry.sphere_rotation import Keyframe, without_parallax
from tests.support.room import room
from tests.support.scenes import gray_photo


def gray(**pose):
    return np.ascontiguousarray(room(**pose)[..., 1])


@pytest.fixture(scope="module")
def key():
    return Keyframe(gray(), sphere.middle_latitudes((320, 640)).astype(np.uint8))


def test_a_small_turn_is_tracked(key):
    truth = sphere.rotation(6, -3, 4)
    assert sphere.turn_degrees(key.track(gray(turn=truth), np.eye(3)).matrix @ truth.T) < 0.1


def test_a_large_turn_is_found(key):
    truth = sphere.rotation(130, 20, -35)
    assert sphere.turn_degrees(key.search(gray(turn=truth)).matrix @ truth.T) < 0.1


def test_a_step_forward_is_not_taken_for_a_pitch(key):
    truth = sphere.rotation(5, 0, 2)
    turn = key.track(gray(place=(0, 0, 0.5), turn=truth), np.eye(3))
    assert sphere.turn_degrees(without_parallax(turn) @ truth.T) < 0.2


def test_another_scene_has_no_turn(key):
    assert key.search(gray_photo("flower", sphere.WORKING_SIZE)[::-1].copy()) is None
