import pytest

from rigwatch.agent.live.overload import Governor, reduced


@pytest.mark.parametrize(
    ("rate", "ladder"),
    [
        (2, [2, 1, 0.5, "keyframes"]),
        ("all", ["all", 4, 2, "keyframes"]),
        (0.2, [0.2, 0.2, 0.2, "keyframes"]),
        ("keyframes", ["keyframes"] * 4),
    ],
)
def test_rigs_measure_less_before_they_decode_less(rate, ladder):
    assert [reduced(rate, level) for level in range(4)] == ladder


@pytest.mark.parametrize(
    ("rate", "ladder"), [(2, [2, 1, "auto", "keyframes"]), ("auto", ["auto", "auto", "auto", "keyframes"])]
)
def test_a_rig_that_can_rest_steps_down_to_auto(rate, ladder):
    assert [reduced(rate, level, can_rest=True) for level in range(4)] == ladder


def levels(governor, seconds, needed):
    """A worker that keeps up only from the level `needed` on."""
    seen = []
    for _ in range(seconds):
        strained = governor.level < needed
        governor.observe(strained, 1.0 if strained else 0.2)
        seen.append(governor.level)
    return seen


def test_a_hiccup_changes_nothing():
    governor = Governor()
    for second in range(600):
        governor.observe(second % 20 < 2, 0.3)
    assert governor.level == 0


def test_a_worker_too_slow_to_ask_every_second_steps_down_at_once():
    governor = Governor()
    governor.observe(True, 1.0, seconds=10)
    assert governor.level == 1


def test_it_gives_up_what_it_must_and_takes_all_back():
    governor = Governor()
    assert levels(governor, 12, needed=3)[-1] == 3
    assert levels(governor, 45, needed=0)[-1] == 0


def test_under_lasting_overload_it_tries_ever_more_rarely():
    seen = levels(Governor(), 3600, needed=2)
    assert max(seen) == 2
    assert seen[600:].count(2) > 0.97 * 3000
