from fractions import Fraction

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.pipeline.geometry import sphere
from tests.support.room import room

SHAPE = (160, 320)
angle = st.floats(-180, 180)


def test_there_are_eight_viewports_on_the_equator_five_on_each_ring_and_two_poles():
    assert [each.latitude for each in sphere.VIEWPORTS] == [0] * 8 + [45] * 5 + [-45] * 5 + [90, -90]
    assert [each.longitude % 360 for each in sphere.VIEWPORTS[8:13]] == [0, 72, 144, 216, 288]


@given(st.floats(-179, 179), st.floats(-89, 89))
def test_a_direction_comes_back_from_the_picture(longitude, latitude):
    point = sphere.to_points(sphere.direction(longitude, latitude), SHAPE)
    assert sphere.angles(sphere.to_directions(point, SHAPE)) == pytest.approx((longitude, latitude), abs=1e-3)


def test_rotations_turn_the_scene_right_up_and_counter_clockwise():
    assert sphere.angles(sphere.rotation(yaw=10) @ [0, 0, 1]) == pytest.approx((10, 0))
    assert sphere.angles(sphere.rotation(pitch=10) @ [0, 0, 1]) == pytest.approx((0, 10))
    assert sphere.angles(sphere.rotation(roll=10) @ [1, 0, 0]) == pytest.approx((90, 10))


@given(angle, st.floats(1, 179))
def test_tilt_ignores_the_turn_about_the_vertical(yaw, roll):
    assert sphere.tilt_degrees(sphere.rotation(yaw, roll=roll)) == pytest.approx(roll)


@given(angle, angle, angle)
def test_the_fast_map_agrees_with_the_exact_one(yaw, pitch, roll):
    matrix, directions = sphere.rotation(yaw, pitch, roll), sphere.grid_directions((20, 40))
    fast = sphere.to_directions(sphere.turned_map(directions, matrix, (3200, 6400)), (3200, 6400))
    assert np.linalg.norm(fast - directions @ matrix, axis=-1).max() < np.radians(0.05)


def test_a_half_turn_wraps_around_without_a_border():
    picture = room(width=320)
    turned = sphere.rotate(picture, sphere.rotation(yaw=180))
    assert np.abs(turned.astype(int) - np.roll(picture, 160, axis=1)).max() <= 4


@pytest.mark.parametrize("index", [0, 4, 9, 16, 18])
def test_viewports_agree_with_ffmpeg(index):
    picture, viewport = np.ascontiguousarray(room()[..., 1]), sphere.VIEWPORTS[index]
    frame = av.VideoFrame.from_ndarray(picture, "gray")
    graph = av.filter.Graph()
    options = f"e:flat:h_fov=90:v_fov=90:w=160:h=160:yaw={viewport.longitude}:pitch={viewport.latitude}"
    source = graph.add_buffer(width=640, height=320, format="gray", time_base=Fraction(1, 25))
    graph.link_nodes(source, graph.add("v360", options), graph.add("buffersink")).configure()
    graph.push(frame)
    ours = sphere.sample(picture, sphere.viewport_map(viewport, picture.shape))
    assert np.corrcoef(ours.ravel(), graph.pull().to_ndarray().ravel())[0, 1] > 0.97
