"""The blur that is read between a learned picture and a later one."""

import cv2
import numpy as np
import pytest

from rigwatch.pipeline.checks.fixed.focus import FocusLadder
from rigwatch.pipeline.metrics.lvi import Bands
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
