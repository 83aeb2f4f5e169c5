"""PSNR, SSIM, FSIM and VIF against other implementations and known answers."""

import math

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from rigwatch.pipeline.metrics.arrays import to_gray
from rigwatch.pipeline.metrics.fsim import compare_features, fsim, fsim_features, fsimc
from rigwatch.pipeline.metrics.psnr import cpp_psnr, psnr, psnr_rgb, s_psnr, ws_psnr
from rigwatch.pipeline.metrics.ssim import ms_ssim, ssim, ssim_downsampled
from rigwatch.pipeline.metrics.vif import vif
from tests.support.scenes import gray_photo, photo, with_noise

SPHERICAL = (ws_psnr, s_psnr, cpp_psnr)


def textbook_ssim(x, y):
    return structural_similarity(
        x.astype(float), y.astype(float), data_range=255, gaussian_weights=True, use_sample_covariance=False
    )


def drawn_pair(side=256):
    """Made by arithmetic alone, so that it is the same with every version of every library."""
    y, x = np.mgrid[:side, :side]
    reference = np.stack([(x * y // 37) % 256, (x // 16 + y // 24) % 2 * 150 + 40, (x + 2 * y) % 256], axis=2)
    return reference.astype(np.uint8), (reference // 32 * 32 + (x * 7 + y * 13)[..., None] % 23).astype(
        np.uint8
    )


@given(st.integers(11, 420), st.integers(11, 420), st.floats(0.5, 40))
def test_psnr_and_ssim_equal_scikit_image(width, height, sigma):
    reference = gray_photo()[:height, :width]
    test = with_noise(reference, np.random.default_rng(0), sigma)
    assert ssim(reference, test) == pytest.approx(textbook_ssim(reference, test), abs=2e-5)
    assert psnr(reference, test) == pytest.approx(peak_signal_noise_ratio(reference, test), abs=1e-5)


def test_color_psnr_equals_scikit_image():
    reference, test = drawn_pair()
    assert psnr_rgb(reference, test) == pytest.approx(peak_signal_noise_ratio(reference, test), abs=1e-5)


def test_gray_is_weighted_and_rounded():
    assert to_gray(np.array([[[255, 0, 0], [0, 255, 0], [0, 0, 255]]], np.uint8)).tolist() == [[76, 150, 29]]


def test_downsampled_ssim_is_ssim_of_the_box_means():
    reference = gray_photo(size=(600, 512))
    test = with_noise(reference, np.random.default_rng(0), 10)
    halves = [picture.reshape(256, 2, 300, 2).mean(axis=(1, 3)) for picture in (reference, test)]
    assert ssim_downsampled(reference, test) == pytest.approx(textbook_ssim(*halves), abs=2e-5)


def test_values_of_piq_0_8_on_a_drawn_pair():
    reference, test = drawn_pair()
    assert fsim(reference, test) == pytest.approx(0.92448, abs=2e-4)
    assert fsimc(reference, test) == pytest.approx(0.92166, abs=2e-4)
    assert vif(reference, test) == pytest.approx(0.53092, abs=2e-4)
    assert ms_ssim(reference, test) == pytest.approx(0.97939, abs=2e-4)


@pytest.mark.parametrize("metric", [psnr, ssim, ms_ssim, fsim, fsimc])
def test_symmetry(metric):
    reference, test = drawn_pair()
    assert metric(reference, test) == pytest.approx(metric(test, reference), abs=1e-6)


def test_only_fsimc_sees_color():
    reference = photo("flower", (200, 160))
    luma = reference @ np.array([0.299, 0.587, 0.114])
    assert fsim(reference, luma) == pytest.approx(1, abs=1e-4)
    assert fsimc(reference, luma) < 0.97


def test_prepared_features_can_be_used_again():
    reference = gray_photo(size=(128, 128))
    prepared = fsim_features(reference)
    for sigma in (1, 2):
        test = cv2.GaussianBlur(reference, (0, 0), sigma)
        assert compare_features(prepared, fsim_features(test)) == fsim(reference, test)


def test_vif_exceeds_one_with_more_contrast_and_ignores_brightness():
    reference = gray_photo(size=(128, 128)) / 2 + 40
    assert vif(reference, reference * 1.2) > 1
    assert vif(reference, reference + 20) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("metric", [psnr, *SPHERICAL])
def test_a_constant_error_gives_one_value_in_all_psnrs(metric):
    reference = gray_photo(size=(256, 128)) // 2
    assert metric(reference, reference + 5) == pytest.approx(20 * math.log10(255 / 5), abs=1e-4)


@pytest.mark.parametrize("metric", SPHERICAL)
def test_an_error_counts_by_its_area_on_the_sphere(metric):
    reference = np.zeros((360, 720), np.uint8)
    test = reference.copy()
    test[:60] = 10
    cap = (1 - math.sin(math.radians(60))) / 2
    assert metric(reference, test) == pytest.approx(10 * math.log10(255**2 / (100 * cap)), abs=0.1)
