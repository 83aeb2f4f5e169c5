import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rigwatch.pipeline.geometry.upright import ANGLES, find_edgelets, level_votes, read_lean
from tests.support.walk import SIZE, view


@settings(max_examples=15)
@given(st.floats(-30, 30))
def test_a_roll_turns_upright_and_level_edges_alike(roll):
    edgelets = find_edgelets(view(0, roll=roll))
    assert read_lean(edgelets).degrees == pytest.approx(roll, abs=1.2)
    assert ANGLES[level_votes(edgelets).argmax()] == pytest.approx(roll, abs=1.2)


def test_a_shear_leans_only_the_upright_ones():
    edgelets = find_edgelets(view(0, shear=0.14))
    assert read_lean(edgelets).degrees == pytest.approx(8, abs=1)
    assert ANGLES[level_votes(edgelets).argmax()] == pytest.approx(0, abs=1)


def test_looking_down_is_no_lean():
    centring = np.array([[1, 0, -SIZE[0] / 2], [0, 1, -SIZE[1] / 2], [0, 0, 1]])
    pitch = np.linalg.inv(centring) @ np.array([[1.3, 0, 0], [0, 1.3, 0], [0, 0.002, 1]]) @ centring
    lean = read_lean(find_edgelets(cv2.warpPerspective(view(0), pitch, SIZE)))
    assert lean.firm and lean.degrees == pytest.approx(0, abs=1)


def test_one_line_on_the_road_or_a_heath_proves_nothing():
    road = cv2.line(np.full(SIZE[::-1], 90, np.uint8), (192, 60), (250, 216), 230, 5, cv2.LINE_AA)
    for picture in (road, view(0, "heath"), np.zeros(SIZE[::-1], np.uint8)):
        lean = read_lean(find_edgelets(picture))
        assert lean is None or not lean.firm
