import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.agent.supervisor.balance import plan_moves


def loads_after(costs, moves):
    loads = {worker: sum(rigs.values()) for worker, rigs in costs.items()}
    for rig, origin, destination in moves:
        loads[origin] -= costs[origin][rig]
        loads[destination] += costs[origin][rig]
    return list(loads.values())


def test_rigs_are_spread_by_cost_not_by_count():
    costs = {"full": {"4k": 0.5, **dict.fromkeys("abcde", 0.1)}, "new": {}}
    assert loads_after(costs, plan_moves(costs)) == pytest.approx([0.5, 0.5])


def test_a_small_gain_is_not_worth_a_move():
    assert plan_moves({1: {"a": 0.5, "b": 0.05}, 2: {"c": 0.46}}) == []


@given(st.lists(st.lists(st.floats(0, 2), max_size=8), min_size=1, max_size=5))
def test_no_rig_moves_twice_and_the_peak_never_grows(workers):
    costs = {w: {f"{w}.{r}": cost for r, cost in enumerate(rigs)} for w, rigs in enumerate(workers)}
    moves = plan_moves(costs)
    assert len({rig for rig, *_ in moves}) == len(moves)
    assert max(loads_after(costs, moves)) <= max(loads_after(costs, [])) + 1e-9
