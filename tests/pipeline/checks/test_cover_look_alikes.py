"""Changes that leave much of a view unrecognised, and are no cover."""

import cv2
import numpy as np

from tests.support.feeding import Camera, view
from tests.support.scenes import gray_photo


def test_ripples_that_change_under_the_same_shading_are_no_cover():
    def pond(seed):
        picture = view(size=(480, 270)).astype(np.float32)
        noise = np.random.default_rng(seed).normal(0, 1, picture.shape[:2])
        ripples = 1 + 1.3 * cv2.GaussianBlur(noise, (0, 0), 2.5)[..., None]
        picture[130:] = (cv2.GaussianBlur(picture, (0, 0), 14) * ripples)[130:]
        return np.clip(picture, 0, 255).astype(np.uint8)

    assert Camera().show(pond(0), 14).show(pond(1), 18).history == []


def test_a_pan_along_straight_lines_is_a_move_although_they_still_match():
    street = gray_photo("china", (1400, 700))[330:600].copy()
    rails = cv2.GaussianBlur(np.random.default_rng(1).normal(0, 1, (270, 1)), (0, 0), 2)
    street[190:] = np.clip(120 + 150 * rails, 0, 255)[190:]
    assert Camera().show(street[:, :480], 14).show(street[:, 500:980], 14).history == ["moved"]
