import numpy as np
import pytest

from rigwatch.pipeline.core.errors import Unmeasurable
from rigwatch.pipeline.metrics.miqm import miqm
from tests.support.scenes import gray_photo

TEXTURE = np.random.default_rng(0).integers(0, 256, (160, 224), np.uint8)


def half_shifted(picture, pixels):
    moved = picture.copy()
    moved[:, 112:] = picture[:, 112 - pixels : -pixels]
    return moved


def test_identical_pictures_give_exactly_one():
    result = miqm(gray_photo(), gray_photo())
    assert (result.miqm, result.displacement_mean, result.displacement_p95) == (1, 0, 0)


def test_a_shift_of_everything_is_read_in_pixels_and_leaves_the_motion_factor_alone():
    result = miqm(TEXTURE[4:, 3:], TEXTURE[:-4, :-3])
    assert (result.displacement_mean, result.spatial_motion) == (5, 1)


def test_the_motion_factor_sees_a_tear_but_not_its_size():
    near, far = (miqm(TEXTURE, half_shifted(TEXTURE, pixels)) for pixels in (2, 6))
    assert near.spatial_motion == pytest.approx(far.spatial_motion) and near.spatial_motion < 0.95
    assert (near.displacement_mean, far.displacement_p95) == (1, 6)
    assert far.miqm == far.luminance_contrast * far.spatial_motion * far.edge_structure


def test_halved_brightness_has_the_known_likeness():
    # Mean and deviation each give 2 * 0.5 / (1 + 0.25).
    assert miqm(TEXTURE // 2 * 2, TEXTURE // 2).luminance_contrast == pytest.approx(0.64, abs=1e-4)


def test_black_is_not_like_white():
    result = miqm(np.zeros((64, 64)), np.full((64, 64), 255))
    assert result.miqm < 0.001 and result.displacement_mean is None


def test_only_blocks_inside_the_mask_count():
    valid = np.zeros(TEXTURE.shape, bool)
    valid[:, :96] = True
    assert miqm(TEXTURE, np.where(np.arange(224) < 112, TEXTURE, 0), valid).miqm == pytest.approx(1, abs=1e-3)
    with pytest.raises(Unmeasurable, match="nine"):
        miqm(TEXTURE, TEXTURE, valid & (np.arange(160) < 20)[:, None])
