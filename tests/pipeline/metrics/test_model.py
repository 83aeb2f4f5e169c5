import json
import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.svm import SVR

from rigwatch.pipeline.core.errors import InputError
from rigwatch.pipeline.metrics.comparison import metrics_to_read
from rigwatch.pipeline.metrics.model import Model, scale_features
from rigwatch.pipeline.metrics.statistics.regression import Examples, fit_model, scene_splits, try_split


def document(kind="siqe", length=36, **changes):
    """In the layout of the SIQE authors' model, which has no version."""
    arrays = {"feature_low": [0] * length, "feature_high": [2] * length, "support_vectors": [[0] * length]}
    return {
        "kind": kind,
        "kernel": "rbf",
        "gamma": 0.5,
        "rho": -20,
        "coefficients": [10],
        **arrays,
        **changes,
    }


def test_a_prediction_by_hand():
    model = Model.from_json(document())
    features = np.array([2.0] + [1.0] * 35)
    assert model.predict(features) == pytest.approx(20 + 10 * math.exp(-0.5))
    assert model.in_range(features) and not model.in_range(features + 1)


@pytest.mark.parametrize(
    ("damaged", "message"),
    [
        ([], "not a JSON object"),
        (document(schema=2), "schema 2"),
        (document(kind="vmaf"), "kind must be"),
        (document(kernel="linear"), "kernel"),
        (document(length=35), "has 36 features"),
        (document(gamma=math.nan), "'gamma' must be a finite number"),
        (document(gamma=-1), "positive"),
        (document(coefficients=[1, 2]), "differ in length"),
        (document(support_vectors=[[1], [1, 2]]), "table of finite numbers"),
        (document("blend", 2), "list its metrics"),
    ],
)
def test_a_damaged_model_is_refused(damaged, message):
    with pytest.raises(InputError, match=message):
        Model.from_json(damaged)


VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
)


@given(st.sampled_from([*document(), "metrics", "schema"]), VALUES)
def test_any_value_is_refused_or_gives_a_finite_score(key, value):
    with suppress(InputError):
        model = Model.from_json(document("blend", 1, metrics=["psnr"]) | {key: value})
        assert math.isfinite(model.predict(np.ones(1)))


@pytest.mark.parametrize(
    ("asked", "model", "read"),
    [
        (["siqe_index"], document(), ("siqe_index", "siqe")),
        (["psnr"], document("blend", 1, metrics=["ssim"]), ("psnr", "blend")),
        ([], document("stereo360", 20), ("stereo360",)),
        (["stereo360"], document("stereo360", 40), ("stereo360", "stereo360_qoe")),
        (["psnr"], document(), None),
        (["stereo360"], document(), None),
        (["siqe"], document("stereo360", 20), None),
        (["siqe", "psnr"], document("blend", 1, metrics=["ssim"]), None),
    ],
)
def test_a_model_serves_only_its_own_kind(asked, model, read):
    if read:
        assert metrics_to_read(asked, Model.from_json(model)) == read
    else:
        with pytest.raises(InputError, match="wrong kind"):
            metrics_to_read(asked, Model.from_json(model))


def examples(scores_of):
    rng = np.random.default_rng(0)
    features, scenes = rng.uniform(0, 10, (60, 20)), np.repeat(np.arange(6), 10)
    features[:, 2:] = 7
    return Examples(features, scores_of(features, scenes, rng), scenes)


def test_a_saved_model_predicts_as_scikit_learn_does():
    data = examples(lambda features, scenes, rng: 5 * features[:, 0] + features[:, 1] ** 2)
    fitted = fit_model("stereo360", data)
    model = Model.from_json(json.loads(json.dumps(fitted.to_json())), "stereo360")
    scaled = scale_features(data.features, model.feature_low, model.feature_high)
    svr = SVR(C=fitted.training["cost"], gamma=model.gamma, epsilon=0.1).fit(scaled, data.scores)
    assert model.predict_rows(data.features) == pytest.approx(svr.predict(scaled))
    assert np.abs(model.predict_rows(data.features) - data.scores).max() < 2


def test_a_split_never_learns_from_the_scenes_that_it_is_tested_on():
    # The one tested scene runs against all the others, and a feature would give it away.
    data = examples(lambda features, scenes, rng: np.where(scenes == 0, -1, 1) * features[:, 0])
    data.features[:, 1] = (data.scenes == 0) * 10
    assert try_split("blend", data, data.scenes == 0).srocc < -0.9


def test_splits_are_by_scene_and_enumerated_when_they_are_few():
    scenes = np.repeat(np.arange(6), 3)
    splits = scene_splits("stereo360", scenes, 1000)
    assert len({tuple(split) for split in splits}) == len(splits) == 15
    assert all(not set(scenes[split]) & set(scenes[~split]) for split in splits)
    many = scene_splits("siqe", np.arange(26), 50)
    assert len(many) == 50 and {int(split.sum()) for split in many} == {5}
    with pytest.raises(InputError, match="3 scenes"):
        scene_splits("siqe", np.arange(2), 10)
