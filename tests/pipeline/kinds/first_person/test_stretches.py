import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.pipeline.kinds.first_person.stretches import Stretches


def recorded(qualities, step=1.0):
    stretches = Stretches()
    for index, quality in enumerate(qualities):
        stretches.add((index + 1) * step, step, quality, quality >= 0.6)
    return stretches


def test_nothing_is_listed_before_the_first_score():
    assert Stretches().ranked == {} and Stretches().usable is None


def test_the_longest_runs_come_first():
    ranked = recorded([0.9] * 5 + [0.2] * 3 + [0.8] * 9 + [0.4] * 6).ranked
    assert [(each.start, each.end) for each in ranked["best"]] == [(8, 17), (0, 5)]
    assert [each.quality for each in ranked["worst"]] == pytest.approx([0.4, 0.2])


def test_a_flawless_recording_still_has_a_worst_part():
    [worst] = recorded([1, 1, 1, 0.8, 0.7, 1, 1]).ranked["worst"]
    assert (worst.start, worst.end, worst.quality) == pytest.approx((3, 5, 0.75))


def test_a_day_takes_no_more_memory_than_a_minute():
    day = recorded([0.1 if 4000 <= index < 4100 else 0.9 for index in range(8640)], step=10)
    assert len(pickle.dumps(day)) <= len(pickle.dumps(recorded([0.9] * 60))) + 16
    worst = day.ranked["worst"][0]
    assert (worst.start, worst.end) == pytest.approx((40000, 41000), abs=64)


@given(st.lists(st.floats(0, 1), min_size=1, max_size=40), st.floats(0.05, 10))
def test_stretches_lie_within_the_recording(qualities, step):
    for listed in recorded(qualities, step).ranked.values():
        for stretch in listed:
            assert 0 <= stretch.start < stretch.end <= len(qualities) * step
            assert min(qualities) - 1e-6 <= stretch.quality <= max(qualities) + 1e-6
