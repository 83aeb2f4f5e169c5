"""The blur that is read between a learned picture and a later one."""

import cv2
import numpy as np
import pytest

from rigwatch.pipeline.checks.fixed.blur import heavy_blur
from rigwatch.pipeline.metrics.lvi import Bands
from rigwatch.pipeline.sample.sampled_frame import sketch_of
from rigwatch.pipeline.vision.focus import FocusLadder
from tests.support.scenes import gray_photo


@pytest.mark.parametrize("size", [(320, 240), (640, 360), (640, 480), (400, 640)])
def test_grain_left_by_the_encoder_does_not_pass_for_sharpness(size):
    sharp = gray_photo(size=size) // 3 + 80
    rng = np.random.default_rng(0)
    # An encoder keeps noise in some blocks and wipes it from the rest, so no single level describes it.
    kept = np.kron(rng.random((size[1] // 8, size[0] // 8)) < 0.3, np.ones((8, 8)))
    grain = rng.normal(0, 2, sharp.shape) * kept
    soft = np.rint(cv2.GaussianBlur(sharp, (0, 0), 0.006 * len(sharp)) + grain).astype(np.uint8)
    ladder = FocusLadder(sharp, Bands(sharp), cv2.goodFeaturesToTrack(sharp, 100, 0.01, 20)[:, 0])
    assert ladder.blur(Bands(soft), np.eye(3), np.ones((8, 8), bool)) == pytest.approx(0.006, abs=0.001)


@pytest.mark.parametrize("name", ["china", "flower"])
@pytest.mark.parametrize("side", [np.s_[:, :256], np.s_[:, -256:], np.s_[:144], np.s_[-144:]])
def test_dark_tape_on_a_pale_view_is_no_blur(name, side):
    pale = gray_photo(name) * 0.3 + 140
    cover = np.zeros(pale.shape)
    cover[side] = 1
    cover = cv2.GaussianBlur(cover, (0, 0), 8)
    assert heavy_blur(sketch_of(pale), sketch_of(pale * (1 - cover) + 10 * cover)) is None


@pytest.mark.parametrize("blur", [0.024, 0.05])
def test_a_blur_that_leaves_nothing_to_track_is_read(blur):
    sharp = gray_photo()
    soft = cv2.GaussianBlur(sharp, (0, 0), blur * len(sharp))
    assert heavy_blur(sketch_of(sharp), sketch_of(soft)) == blur
