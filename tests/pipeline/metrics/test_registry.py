"""What holds for every metric in the table, and the Python API over it."""

import math
import subprocess
import sys
from itertools import pairwise

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from rigwatch.pipeline.metrics import InputError, Unmeasurable, explain, measure, metric_names
from rigwatch.pipeline.metrics.registry import METRICS, PAIR_METRICS, check_stream_metrics, known_metrics
from tests.support.scenes import photo

PICTURE = photo("china", (288, 192))


def blurred(picture, sigma):
    return cv2.GaussianBlur(picture, (0, 0), sigma)


def noisy(picture, sigma):
    return np.clip(picture + sigma * np.random.default_rng(0).standard_normal(picture.shape), 0, 255)


@pytest.mark.parametrize("name", PAIR_METRICS)
def test_identical_pictures_give_the_ideal(name):
    assert measure(name, PICTURE, PICTURE.copy()) == pytest.approx(METRICS[name].ideal, abs=1e-6)


@pytest.mark.parametrize("name", [name for name in PAIR_METRICS if METRICS[name].better != "nearer 1"])
def test_stronger_damage_scores_worse(name):
    sign = 1 if METRICS[name].better == "higher" else -1
    series = [[blurred(PICTURE, sigma) for sigma in (0.4, 0.8, 1.6)]]
    if name != "lvi":
        series.append([noisy(PICTURE, sigma) for sigma in (3, 12, 40)])
    for pictures in series:
        scores = [sign * measure(name, PICTURE, picture) for picture in pictures]
        assert all(milder > stronger for milder, stronger in pairwise(scores)), scores


@pytest.mark.parametrize("name", PAIR_METRICS)
def test_the_type_and_the_strides_do_not_matter_and_the_input_is_left_alone(name):
    test = blurred(PICTURE, 1)
    others = [np.asfortranarray(picture, float) for picture in (PICTURE, test)]
    assert measure(name, *others) == pytest.approx(measure(name, PICTURE, test), rel=1e-6)
    assert np.array_equal(others[0], PICTURE) and np.array_equal(others[1], test)


@pytest.mark.parametrize("name", [*PAIR_METRICS, "stereo360", "siqe_index"])
@pytest.mark.parametrize(("shape", "reason"), [((384, 768), "flat"), ((2, 4), "too_small")])
def test_nothing_to_compare_is_never_a_perfect_score(name, shape, reason):
    picture = np.full(shape, 90, np.uint8)
    with pytest.raises(Unmeasurable) as refusal:
        measure(name, picture, picture)
    assert refusal.value.reason == reason


@pytest.mark.parametrize("name", [name for name in (*PAIR_METRICS, "stereo360") if name != "lvi"])
def test_sizes_that_differ_are_named(name):
    with pytest.raises(Unmeasurable, match=r"288x192.*288x190"):
        measure(name, PICTURE, PICTURE[:190])


@pytest.mark.parametrize("name", PAIR_METRICS)
def test_every_run_gives_the_same_bits(name):
    test, clutter, values = blurred(PICTURE, 1), [], set()
    for size in range(4):
        clutter.append(np.empty(100_000 + 16 * size, np.uint8))
        values.add(measure(name, PICTURE.copy(), test.copy()))
    assert len(values) == 1


SHAPES = st.tuples(st.integers(8, 70), st.integers(8, 70))


@settings(max_examples=15)
@given(SHAPES, st.booleans(), st.booleans(), st.data())
def test_any_pictures_give_a_finite_value_or_a_reason(shape, reference_in_color, test_in_color, data):
    pair = [
        data.draw(arrays(np.uint8, shape + (3,) * color)) for color in (reference_in_color, test_in_color)
    ]
    for name in set(PAIR_METRICS) - {"s_psnr"}:
        try:
            assert math.isfinite(measure(name, *pair)), name
        except Unmeasurable as refusal:
            assert refusal.reason in ("flat", "too_small")


def test_a_layout_scores_each_eye_and_takes_the_mean():
    test = blurred(PICTURE, 2)
    packed = measure("psnr", np.hstack([PICTURE, PICTURE]), np.hstack([PICTURE, test]), layout="side_by_side")
    assert packed == pytest.approx((100 + measure("psnr", PICTURE, test)) / 2)


def test_a_square_picture_is_taken_for_two_panoramas():
    eye = photo("china", (256, 128))
    parts = explain("stereo360", np.vstack([eye, eye]), np.vstack([eye, blurred(eye, 2)]))
    assert parts["left"] == pytest.approx(1) and parts["right"] < parts["stereo360"] < 1
    with pytest.raises(InputError, match="two eyes"):
        measure("stereo360_qoe", eye, eye)


@pytest.mark.parametrize("picture", [np.zeros((9, 9, 4)), np.full((9, 9), np.nan), np.full((9, 9), 60000)])
def test_arrays_that_are_no_pictures_are_refused(picture):
    with pytest.raises(InputError):
        measure("psnr", picture, picture)


def test_names():
    assert known_metrics([" MS-SSIM", "psnr", "PSNR", ""]) == ("ms_ssim", "psnr")
    assert sum(METRICS[name].implementation.startswith("avcibas") for name in metric_names()) == 30
    with pytest.raises(InputError, match="did you mean ssim"):
        known_metrics(["sim"])
    with pytest.raises(InputError, match="siqe cannot be listed"):
        check_stream_metrics(["siqe"])
    with pytest.raises(InputError, match="needs a model"):
        measure("siqe", [PICTURE], PICTURE)


def test_one_metric_loads_no_other_and_no_slow_library():
    code = (
        "import sys, numpy, rigwatch.pipeline.metrics as m, rigwatch.pipeline.reference\n"
        "m.measure('ssim', numpy.eye(16), numpy.eye(16))\n"
        "slow = 'scipy', 'sklearn', 'pyrtools', 'fsim', 'siqe'\n"
        "print([name for name in sys.modules if name.split('.')[-1] in slow])"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
