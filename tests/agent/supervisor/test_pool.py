"""The supervisor over stand-in workers, which a rig can crash or wedge at will."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from rigwatch.agent.config.types import RigConfig
from rigwatch.agent.live.messages import Answer, Pulse, Stored
from rigwatch.agent.sources.source import Source
from rigwatch.agent.state.store import StateStore
from rigwatch.agent.supervisor import pool, runner
from rigwatch.agent.supervisor.supervisor import Supervisor

GOOD = [f"good-{number}" for number in range(15)]


class FakeLink:
    def __init__(self):
        self.rigs, self.events, self.alive = {}, [], True

    def send(self, request):
        if request.operation == "start":
            self.rigs[request.rig] = request.arguments[1]
        elif request.operation == "stop":
            del self.rigs[request.rig]
            self.events.append(Stored(request.rig, b"last state"))
        self.events.append(Answer(request.number))

    async def receive(self):
        await asyncio.sleep(0.05)
        events, self.events = self.events, []
        if "crashing" in self.rigs and not events:
            raise EOFError("crashed")
        return [*events, Pulse(0, 0, "wedging" if "wedging" in self.rigs else None)]

    async def kill(self):
        self.alive = False


class Fleet:
    def __init__(self, tasks, limit, eager):
        self.links = []
        self.pool = pool.Pool(self.launch, tasks, limit, eager)
        self.supervisor = Supervisor(self.pool, StateStore(None), tasks)

    async def launch(self):
        self.links.append(FakeLink())
        return self.links[-1]

    def watch(self, names):
        self.supervisor.watch(RigConfig(name, {name: Source("a.mp4")}) for name in names)

    def running(self):
        return {rig: link for link in self.links if link.alive for rig in link.rigs}


@asynccontextmanager
async def fleet_of(names, limit=1, eager=False):
    async with asyncio.TaskGroup() as tasks:
        fleet = Fleet(tasks, limit, eager)
        fleet.watch(names)
        yield fleet
        await fleet.supervisor.stop(5)
        fleet.pool.close()
    assert not any(link.alive for link in fleet.links)


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.01)


@pytest.mark.parametrize(("culprit", "most_losses"), [("crashing", 7), ("wedging", 1)])
async def test_a_rig_that_breaks_its_worker_ends_up_alone(culprit, most_losses, monkeypatch):
    monkeypatch.setattr(runner, "_PAUSES_AFTER_FAILURE", (0.05,))
    async with fleet_of([*GOOD[:7], culprit, *GOOD[7:]]) as fleet:
        await until(lambda: sum(list(link.rigs) == [culprit] for link in fleet.links) >= 5)
        assert fleet.running().keys() >= set(GOOD)
        losses = [sum(rig in link.rigs and not link.alive for link in fleet.links) for rig in GOOD]
        assert max(losses) <= most_losses


@pytest.mark.parametrize(
    ("rigs", "eager", "workers"), [(3, False, 1), (15, False, 2), (15, True, 4), (2, True, 2)]
)
async def test_workers_are_opened_as_needed(rigs, eager, workers):
    async with fleet_of(GOOD[:rigs], 4, eager) as fleet:
        await until(lambda: len(fleet.running()) == rigs)
        assert len(fleet.links) == workers


async def test_a_costly_rig_moves_to_a_new_worker_with_its_state(monkeypatch):
    monkeypatch.setattr(pool, "_REBALANCE_EVERY", 0)
    async with fleet_of(["a", "b", "c"], 2) as fleet:
        await until(lambda: len(fleet.running()) == 3)
        for name, cost in {"a": 0.2, "b": 0.5, "c": 0.2}.items():
            fleet.supervisor._runners[name].seat.cost = cost
        fleet.pool.tend()
        await until(lambda: len(fleet.links) == 2 and fleet.links[1].rigs)
        assert sorted(sorted(link.rigs) for link in fleet.links) == [["a", "c"], ["b"]]
        assert set(fleet.links[1].rigs.values()) == {b"last state"}


async def test_a_rig_that_is_removed_and_put_back_at_once_keeps_its_state():
    async with fleet_of(["a"]) as fleet:
        await until(fleet.running)
        fleet.watch([])
        assert fleet.supervisor.reports() == {}
        fleet.watch(["a"])
        await until(lambda: fleet.links[0].rigs.get("a") == b"last state")
