import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.pipeline.sample.frame import Frame
from tests.support.scenes import photo


@pytest.mark.parametrize(
    ("bits", "full_range", "black", "white"),
    [(8, True, 0, 255), (8, False, 16, 235), (10, False, 64, 940), (10, True, 0, 1023)],
)
def test_every_range_reads_as_0_to_255(bits, full_range, black, white):
    luma = np.repeat([[black, white]], 2, axis=0).astype(np.uint8 if bits == 8 else np.uint16)
    assert Frame(0, luma, full_range=full_range, bits=bits).gray()[0].tolist() == [0, 255]


def test_blacker_than_black_is_black():
    assert Frame(0, np.zeros((2, 2), np.uint8), full_range=False).gray().max() == 0


@given(st.integers(1, 1500), st.integers(1, 1500), st.integers(0, 3))
def test_any_size_shrinks_upright_and_keeps_its_tone(width, height, turns):
    frame = Frame(0, np.full((height, width), 77, np.uint8), quarter_turns=turns)
    gray = frame.gray(320)
    assert max(gray.shape) == min(max(width, height), 320)
    assert (gray.shape[1] - gray.shape[0]) * (frame.width - frame.height) >= 0
    assert (gray == 77).all()
    assert frame.rgb(320).shape == (*gray.shape, 3)


def test_a_turned_frame_is_shown_upright():
    luma = np.arange(6, dtype=np.uint8).reshape(2, 3)
    assert Frame(0, luma, quarter_turns=1).gray().tolist() == [[2, 5], [1, 4], [0, 3]]


def test_colours_survive():
    assert np.abs(Frame.from_array(photo(), 0).rgb().astype(int) - photo()).max() <= 2


def test_a_squeezed_eye_is_cut_without_a_copy_and_stretched():
    frame = Frame.from_array(photo(), 0)
    eye = frame.crop(0.5, 0, 1, 1, pixel_aspect=2)
    assert np.shares_memory(eye.luma, frame.luma)
    assert (eye.luma == frame.luma[:, 320:]).all()
    assert eye.gray().shape == (360, 640)
