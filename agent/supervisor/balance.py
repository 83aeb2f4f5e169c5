"""Evening out the load of workers with few moves, as each move costs a rig its connections."""

from collections.abc import Mapping
from typing import TypeVar

Holder = TypeVar("Holder")

_WORTH_MOVING = 0.2
"""The gap between the busiest and the idlest worker that is put up with, as a share of the busiest."""


def plan_moves(costs: Mapping[Holder, Mapping[str, float]]) -> list[tuple[str, Holder, Holder]]:
    """Each move as the rig, the worker it leaves and the one it joins. No rig moves twice."""
    movable = {holder: dict(rigs) for holder, rigs in costs.items()}
    loads = {holder: sum(rigs.values()) for holder, rigs in costs.items()}
    moves = []
    while movable:
        busiest, idlest = max(movable, key=loads.__getitem__), min(loads, key=loads.__getitem__)
        gap, rigs = loads[busiest] - loads[idlest], movable[busiest]
        slack = _WORTH_MOVING * loads[busiest]
        helpful = [(abs(gap - 2 * cost), rig) for rig, cost in rigs.items() if 0 < cost < gap - slack / 2]
        if gap <= slack or not helpful:
            del movable[busiest]
            continue
        rig = min(helpful)[1]
        cost = rigs.pop(rig)
        loads[busiest] -= cost
        loads[idlest] += cost
        moves.append((rig, busiest, idlest))
    return moves
