import cv2
import numpy as np
import pytest

from rigwatch.pipeline.metrics.edge_width import edge_widths
from tests.support.scenes import gray_photo


@pytest.mark.parametrize("name", ["china", "flower"])
@pytest.mark.parametrize("sigma", [1.5, 2.5])
def test_added_blur_is_read_back_in_any_scene(name, sigma):
    sharp, blurred = (
        edge_widths(cv2.GaussianBlur(gray_photo(name), (0, 0), each))[0] for each in (0.1, sigma)
    )
    assert np.sqrt(blurred**2 - sharp**2) == pytest.approx(sigma, rel=0.25)


def test_streaks_widen_one_direction():
    narrow, wide = edge_widths(cv2.blur(gray_photo(), (15, 1)))
    assert wide > 1.8 * narrow


def test_flat_tiny_and_masked_pictures_have_none():
    assert edge_widths(np.full((200, 300), 90, np.uint8)) == []
    assert edge_widths(gray_photo()[:20, :20]) == []
    assert edge_widths(gray_photo(), np.zeros((360, 640), np.uint8)) == []
