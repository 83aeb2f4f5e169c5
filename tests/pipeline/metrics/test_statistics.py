import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from rigwatch.pipeline.core.errors import InputError
from rigwatch.pipeline.metrics.statistics.agreement import agreement
from rigwatch.pipeline.metrics.statistics.opinion import Rating, opinion_scores
from rigwatch.pipeline.metrics.statistics.paired import Contest, bradley_terry
from rigwatch.pipeline.metrics.statistics.response import correlations, response, self_organizing_map


def test_the_curve_recovers_a_falling_logistic():
    values = np.linspace(20, 45, 30)
    found = agreement(values, 80 - 60 * special.expit(0.5 * (values - 30)))
    assert (found.srocc, found.krocc, found.plcc) == pytest.approx((-1, -1, 1))
    assert found.rmse < 1e-4 and not found.curve.is_line


def test_few_points_get_a_line_and_known_statistics():
    values, scores = np.array([1, 2, 3, 4, 5]), np.array([1, 3, 2, 5, 4])
    found = agreement(values, scores, deviations=np.full(5, 0.45))
    assert found.curve.is_line
    assert (found.srocc, found.krocc, found.plcc) == pytest.approx((0.8, 0.6, 0.8))
    assert (found.rmse, found.mae, found.outlier_ratio) == pytest.approx((math.sqrt(0.72), 0.8, 0.4))


@given(st.lists(st.tuples(st.integers(-50, 50), st.integers(0, 100)), max_size=25))
def test_the_curve_is_never_worse_than_a_line(points):
    values, scores = np.array(points, float).reshape(-1, 2).T
    if len(points) < 3 or not np.ptp(values) or not np.ptp(scores):
        with pytest.raises(InputError):
            agreement(values, scores)
        return
    line = np.polyval(np.polyfit(values, scores, 1), values)
    found = agreement(values, scores)
    assert found.rmse <= np.sqrt(np.mean((line - scores) ** 2)) + 1e-6 and math.isfinite(found.plcc)


def test_opinion_scores_ignore_each_viewers_own_scale():
    given_by = {"strict": (1, 2, 3), "generous": (60, 80, 100), "bored": (3, 3, 3)}
    study = opinion_scores(
        Rating(viewer, item, value)
        for viewer, values in given_by.items()
        for item, value in zip("abc", values, strict=True)
    )
    assert [opinion.score for opinion in study.opinions.values()] == pytest.approx([100 / 3, 50, 200 / 3])
    assert study.opinions["a"].n == 2 and "'bored'" in study.warnings[0]


def test_each_sitting_is_standardised_on_its_own():
    ratings = [("a", 1, "am"), ("b", 2, "am"), ("c", 11, "pm"), ("d", 12, "pm")]
    opinions = opinion_scores(Rating("ann", *rating) for rating in ratings).opinions
    assert opinions["a"] == opinions["c"] and opinions["a"].interval is None


def test_screening_rejects_the_viewer_who_guesses():
    rng = np.random.default_rng(0)
    truth = np.linspace(10, 90, 60)
    votes = {f"v{index}": truth + rng.uniform(-10, 10, 60) for index in range(24)}
    votes["guesser"] = truth + rng.choice([-17, 17], 60)
    study = opinion_scores(
        Rating(who, str(item), value) for who, row in votes.items() for item, value in enumerate(row)
    )
    assert study.rejected == ("guesser",)
    opinion = study.opinions["0"]
    assert opinion.n == 24 and opinion.interval == pytest.approx(1.96 * opinion.deviation / math.sqrt(24))


def test_three_wins_to_one():
    best, other = bradley_terry([Contest("b", "a", 1, 3)]).strengths.values()
    assert (best.score, other.score, other.n) == pytest.approx((0, -math.log(3), 4))
    assert best.interval == pytest.approx(1.96 * math.sqrt(1 / (4 * 4 * 3 / 16)))


@given(st.lists(st.floats(-4, 4), min_size=2, max_size=8))
def test_exact_odds_along_a_chain_give_back_the_strengths(truth):
    chances = special.expit(-np.diff(truth))
    contests = [
        Contest(str(i), str(i + 1), 100 * chance, 100 * (1 - chance)) for i, chance in enumerate(chances)
    ]
    found = bradley_terry(contests).strengths
    assert [found[str(i)].score for i in range(len(truth))] == pytest.approx(
        np.array(truth) - max(truth), abs=1e-3
    )


def test_an_unbeaten_item_gets_a_finite_score_and_a_warning():
    study = bradley_terry([Contest("a", "b", 4)])
    assert study.strengths["b"].score == pytest.approx(-math.log(9)) and study.warnings


def test_groups_that_never_met_are_refused():
    with pytest.raises(InputError, match="connects 'a' with 'c'"):
        bradley_terry([Contest("a", "b", 1, 1), Contest("c", "d", 1, 1)])


def test_analysis_of_variance():
    strengths = np.repeat([0, 1], 3)
    assert response(np.array([1.0, 2, 3, 4, 5, 6]), strengths).f == pytest.approx(13.5)
    assert response(np.ones(6), strengths) is None
    perfect = response(-1.0 * strengths, strengths)
    assert (perfect.f, perfect.p, perfect.srocc) == (None, 0, pytest.approx(-1))


def test_duplicates_share_a_node_of_the_map():
    a, b, c = np.random.default_rng(0).normal(size=(3, 40))
    profiles = np.array([a, 3 * a + 1, b, c])
    places = self_organizing_map(profiles).tolist()
    assert places[0] == places[1] and places[0] not in places[2:]
    assert correlations(profiles)[1][0, 1] == pytest.approx(1)
