"""The measures against their formulas written out plainly, in double precision."""

import math

import numpy as np
import pytest
from scipy import fft
from skimage.color import rgb2lab

from rigwatch.pipeline.metrics import InputError, Unmeasurable, measure
from rigwatch.pipeline.metrics.avcibas.difference import minkowski_error

SHARE = 2.5e-5


def spectral_errors(x, y):
    a, b = fft.fft2(x, axes=(0, 1)), fft.fft2(y, axes=(0, 1))
    return (np.abs(a) - np.abs(b)) ** 2, np.angle(a / b) ** 2


def block_errors(x, y):
    corners = [
        np.s_[i : i + 32, j : j + 32]
        for i in range(0, len(x) - 31, 32)
        for j in range(0, x.shape[1] - 31, 32)
    ]
    return np.array(
        [[np.sqrt(each.sum(axis=(0, 1))).mean() for each in spectral_errors(x[at], y[at])] for at in corners]
    ).T


def seen(picture):
    v, u = np.mgrid[: picture.shape[0], : picture.shape[1]]
    rho = 64 * np.hypot(u / 2 / picture.shape[1], v / 2 / picture.shape[0])
    curve = np.where(
        rho < 7, 0.05 * np.exp(rho**0.554), np.exp(-9 * np.abs(np.log10(rho / 9 + 1e-30)) ** 2.3)
    )
    return fft.idctn(
        fft.dctn(picture, axes=(0, 1), norm="ortho") * curve[..., None], axes=(0, 1), norm="ortho"
    )


def nearest(x, y):
    rows, columns = x.shape[:2]
    return np.min(
        [
            (abs(dy) + abs(dx)) / max(rows, columns)
            + np.linalg.norm(x - np.roll(y, (dy, dx), (0, 1)), axis=2) / 255
            for dy in (-1, 0, 1)
            for dx in (-1, 0, 1)
        ],
        axis=0,
    )[1:-1, 1:-1]


def formulas(x, y):
    e, bands = x - y, (0, 1)
    norm = np.linalg.norm
    angle = 2 / math.pi * np.arccos(np.clip((x * y).sum(axis=2) / norm(x, axis=2) / norm(y, axis=2), -1, 1))
    (magnitude, phase), (block_magnitude, block_phase) = spectral_errors(x, y), block_errors(x, y)
    return {
        "d1": (e**2).mean(),
        "d2": np.abs(e).mean(),
        "d3": np.sqrt((np.sort(np.abs(e).mean(axis=2), axis=None)[-10:] ** 2).mean()),
        "d4": ((rgb2lab(x / 255) - rgb2lab(y / 255)) ** 2).sum(axis=2).mean(),
        "d5": np.sqrt((nearest(x, y) ** 2 + nearest(y, x) ** 2).mean() / 2),
        "minkowski": ((e**4).mean(bands) ** 0.25).mean(),
        "max_error": np.abs(e).max(bands).mean(),
        "snr": 10 * np.log10((x**2).sum() / (e**2).sum()),
        "spectral_magnitude": magnitude.mean(),
        "s3_mean": block_magnitude.mean(),
        "s4_mean": block_phase.mean(),
        "s5_mean": (SHARE * block_magnitude + (1 - SHARE) * block_phase).mean(),
        "s3_max": block_magnitude.max(),
        "s4_max": block_phase.max(),
        "s5_max": (SHARE * block_magnitude + (1 - SHARE) * block_phase).max(),
        "c1": ((x**2).sum(bands) / (y**2).sum(bands)).mean(),
        "c2": ((x * y).sum(bands) / (x**2).sum(bands)).mean(),
        "c3": (1 - 2 * np.minimum(x, y).sum(axis=2) / (x + y).sum(axis=2)).mean(),
        "c4": 1 - angle.mean(),
        "c5": (1 - (1 - angle) * (1 - norm(e, axis=2) / 255 / math.sqrt(3))).mean(),
        "s1": phase.mean(),
        "s2": (1 - SHARE) * phase.mean() + SHARE * magnitude.mean(),
        "s3": np.median(block_magnitude),
        "s4": np.median(block_phase),
        "s5": np.median(SHARE * block_magnitude + (1 - SHARE) * block_phase),
        "h1": (np.abs(seen(x) - seen(y)).sum(bands) / np.abs(seen(x)).sum(bands)).mean(),
        "h2": np.sqrt(((seen(x) - seen(y)) ** 2).mean(bands)).mean(),
    }


@pytest.mark.parametrize("shape", [(64, 96), (67, 101), (64, 71)])
def test_each_equals_its_formula(shape):
    rng = np.random.default_rng(0)
    x = rng.uniform(30, 220, (*shape, 3))
    y = 0.9 * x + rng.uniform(-20, 20, x.shape)
    expected = formulas(x, y)
    assert {name: measure(name, x, y) for name in expected} == pytest.approx(expected, rel=2e-4)


def test_multiresolution_error_of_an_offset_and_of_one_quadrant():
    x = np.random.default_rng(0).integers(0, 200, (64, 64))
    assert measure("d6", x, x + 8) == pytest.approx(8 * (1 - 2**-6))
    pattern = np.kron([[8, -8], [-8, 8]], np.ones((32, 32)))
    assert measure("d6", x + 8, x + 8 + pattern) == pytest.approx(8 * (0.5 - 2**-6))


def test_the_minkowski_average_rises_from_the_mean_error_to_the_largest():
    x, y = np.random.default_rng(0).integers(0, 256, (2, 40, 50, 3))
    averages = [minkowski_error(x, y, order) for order in (1, 2, 4, 500, math.inf)]
    assert averages == sorted(set(averages))
    assert (averages[0], averages[-1]) == pytest.approx((measure("d2", x, y), measure("max_error", x, y)))
    with pytest.raises(InputError, match="order"):
        minkowski_error(x, y, 0)


def test_only_the_median_block_misses_damage_to_one_block():
    x = np.random.default_rng(0).integers(0, 256, (96, 96))
    y = x.copy()
    y[:32, :32] = 128
    assert measure("s3", x, y) == 0
    assert measure("s3_max", x, y) == pytest.approx(9 * measure("s3_mean", x, y)) != 0


def step(at):
    return np.tile(np.clip(np.arange(96) - at, -1, 1) * 80 + 120, (64, 1))


def test_an_edge_three_pixels_off_halves_pratts_measure():
    assert measure("e1", step(40), step(43)) == pytest.approx(0.5)
    assert measure("e1", step(40), np.full((64, 96), 120)) == 0


def test_edge_stability_is_near_its_worst_when_the_edge_is_gone():
    assert measure("e2", step(20), step(70)) == measure("e2", step(20), np.full((64, 96), 120)) > 15


def test_a_black_reference_has_no_ratio():
    for name in ("c2", "h1", "e2", "snr"):
        with pytest.raises(Unmeasurable) as refusal:
            measure(name, np.zeros((64, 96)), step(40))
        assert refusal.value.reason == "flat"
