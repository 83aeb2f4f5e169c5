import numpy as np
import pytest

from rigwatch.pipeline.geometry.stereo import Plane
from rigwatch.pipeline.geometry.stereo_matching import EyeMatch
from rigwatch.pipeline.kinds.stereo.depth import is_one_picture


@pytest.mark.parametrize(
    ("error", "disparity", "wrong", "expected"),
    [
        (0.05, 0, 0, True),
        (0.3, 0, 0, True),
        (0.05, 0.2, 0, False),
        (0.3, 0.5, 0, False),
        (0.05, 0, 30, False),
    ],
    ids=["copies", "coarsely coded copies", "far away", "far away and coarse", "a part alone agrees"],
)
def test_one_picture_is_told_within_the_error_of_tracking(error, disparity, wrong, expected):
    rng = np.random.default_rng(0)
    left = rng.uniform(0, 320, (200, 2))
    right = left + rng.normal((-disparity, 0), error, left.shape)
    right[:wrong] += (25, 9)
    fit = Plane((320, 320)).fit(left, right)
    assert is_one_picture(EyeMatch(left[fit.inliers], right[fit.inliers], fit)) == expected
