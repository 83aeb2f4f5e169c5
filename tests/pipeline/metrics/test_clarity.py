import json
from dataclasses import replace
from itertools import pairwise

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rigwatch.agent.sources.reader import open_bytes
from rigwatch.pipeline.core.settings import Region
from rigwatch.pipeline.metrics import InputError, Unmeasurable, clarity, explain_clarity, measure
from rigwatch.pipeline.metrics.no_reference.assessment import assess, frame_of
from rigwatch.pipeline.metrics.no_reference.fitting import fit_clarity, held_out_scores
from rigwatch.pipeline.metrics.no_reference.model import ClarityModel, shipped_model
from rigwatch.pipeline.metrics.no_reference.traits import traits_of
from rigwatch.pipeline.sample.frame import Frame
from tests.support.scenes import gray_photo, photo, with_noise
from tests.support.video import clip_bytes


def blurred(picture, sigma):
    return cv2.GaussianBlur(picture, (0, 0), sigma)


def noisy(picture, sigma):
    return with_noise(picture, np.random.default_rng(0), sigma)


def coded(picture, crf):
    events = open_bytes(clip_bytes([picture] * 2, fps=25, crf=crf))
    return next(event for event in events if isinstance(event, Frame))


def falls(scores):
    return all(milder > stronger for milder, stronger in pairwise(scores))


@pytest.mark.parametrize("name", ["china", "flower"])
def test_it_falls_in_order_along_each_ladder(name):
    picture = photo(name)
    assert falls([clarity(picture), *(clarity(blurred(picture, sigma)) for sigma in (0.7, 1.4, 3, 6, 12))])
    assert falls([clarity(picture), *(clarity(noisy(picture, sigma)) for sigma in (3, 6, 12, 25))])
    assert falls([assess(coded(picture, crf)).clarity for crf in (23, 35, 43, 51)])


def test_an_encoder_that_wipes_out_faint_grain_gains_nothing():
    picture = noisy(blurred(photo(), 1), 2)
    assert assess(coded(picture, 30)).clarity < assess(coded(picture, 20)).clarity + 0.01


HARMS = {
    "blurred": lambda picture: blurred(picture, 4),
    "noisy": lambda picture: noisy(picture, 15),
    "dark": lambda picture: picture * 0.06,
    "hazy": lambda picture: picture * 0.05 + 150,
}


@pytest.mark.parametrize("reason", HARMS)
def test_the_main_reason_is_named(reason):
    assert explain_clarity(HARMS[reason](photo()))["reason"] == reason


def test_a_starved_picture_is_blocky_and_a_good_one_has_no_reason():
    assert assess(coded(photo("flower"), 51)).reason == "blocky"
    found = explain_clarity(photo())
    assert (found["reason"], found["clarity"] > 0.7) == (None, True)


def test_enlarging_gains_nothing_and_shows_in_the_true_resolution():
    small, large = (
        explain_clarity(cv2.resize(photo(), None, fx=k, fy=k, interpolation=cv2.INTER_CUBIC)) for k in (1, 3)
    )
    assert small["clarity"] - 0.1 < large["clarity"] < small["clarity"]
    assert large["true_resolution"] < 0.5 * small["true_resolution"]
    assert clarity(photo(size=(160, 90))) < small["clarity"] - 0.05


def test_white_noise_is_measured_in_grey_levels():
    assert explain_clarity(noisy(np.full((360, 640), 128), 10))["noise"] == pytest.approx(10, rel=0.1)


def test_range_depth_and_a_turn_of_the_stored_picture_change_little():
    gray = gray_photo()
    deep = Frame(0, (64 + gray * (876 / 255)).round().astype(np.uint16), full_range=False, bits=10)
    turned = Frame(0, np.rot90(gray, -1), quarter_turns=1)
    assert [assess(deep).clarity, assess(turned).clarity] == pytest.approx([clarity(gray)] * 2, abs=0.02)


def test_an_ignored_region_does_not_count():
    picture = blurred(photo(), 4)
    picture[:90] = photo()[200:290]
    ignoring = assess(frame_of(picture), [Region(x=0, y=0, width=1, height=0.25)]).clarity
    assert ignoring < 0.35 < 0.5 < clarity(picture)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(64, 200), st.integers(64, 700), st.integers(0, 255), st.integers(0, 255))
def test_any_picture_gets_a_finite_score_and_traits(rows, columns, one, other):
    picture = np.random.default_rng(0).integers(min(one, other), max(one, other) + 1, (rows, columns, 3))
    if rows * min(640 / columns, 1) >= 64:
        found = explain_clarity(picture)
        assert 0 <= found["clarity"] <= 1
        json.dumps(found, allow_nan=False)


def test_black_is_at_the_bottom_and_bad_input_is_refused():
    assert clarity(np.zeros((360, 640))) < 0.1
    with pytest.raises(Unmeasurable, match="too small"):
        clarity(photo(size=(100, 40)))
    with pytest.raises(InputError):
        clarity(np.full((99, 99), np.nan))


def test_it_is_a_metric_that_takes_no_notice_of_a_reference():
    assert measure("clarity", photo("flower", (99, 99)), photo()) == clarity(photo())


def test_fitting_finds_a_harm_and_never_rewards_one():
    rng, good = np.random.default_rng(0), traits_of(frame_of(photo()))
    traits = [replace(good, clipped=rng.uniform(0, 0.8), haze=rng.uniform(0.2, 0.8)) for _ in range(200)]
    scores = np.array([0.7 - 0.5 * each.clipped + 0.1 * each.haze for each in traits])
    model = ClarityModel.from_json(fit_clarity(traits, scores).to_json())
    assert model.score(replace(good, clipped=0.4)) == pytest.approx(0.55, abs=0.02)
    assert model.score(replace(good, haze=0.8)) <= model.score(replace(good, haze=0.2))
    assert np.corrcoef(held_out_scores(traits, scores, range(200)), scores)[0, 1] > 0.95


@pytest.mark.parametrize(
    "change",
    [
        {"schema": 2},
        {"kind": "blend"},
        {"intercept": "high"},
        {"curves": {}},
        {"curves": []},
        {"curves": shipped_model().to_json()["curves"] | {"haze": {"amounts": [0, 1], "losses": [1, 0]}}},
    ],
)
def test_a_damaged_model_is_refused(change):
    with pytest.raises(InputError):
        clarity(photo(), model=shipped_model().to_json() | change)
