"""Which rig runs on which worker: spread by cost, with those that may break a worker kept apart."""

import asyncio
import itertools
import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import fmean

from rigwatch.agent.live.messages import RigEvent
from rigwatch.agent.supervisor.balance import plan_moves
from rigwatch.agent.supervisor.handle import Launcher, Loss, WorkerHandle

log = logging.getLogger(__name__)

STREAMS_TO_OPEN_A_WORKER = 8
MAX_CELLS = 16
SUSPECTED_FOR = 6 * 3600.0
_GUESSED_COST = 0.05
_BUSY_CORES = 0.6
_REBALANCE_EVERY = 30.0
_IDLE_SECONDS = 5.0


@dataclass(eq=False)
class Seat:
    """What the pool knows of a rig."""

    rig: str
    hear: Callable[[RigEvent], None]
    evict: Callable[[str | None], None]
    """Makes the rig leave its worker and ask for one again. The argument is the failure, if there was one."""
    streams: int = 1
    cost: float | None = None
    """In cores, as measured."""
    overloaded: bool = False
    cell: int | None = None
    """Rigs under suspicion share a worker only with those of their own cell."""
    lost_at: float = -math.inf
    bystander: bool = False
    """Its last worker was lost, and another rig may have been the cause."""
    destination: "_Member | None" = None


@dataclass(eq=False)
class _Member:
    handle: WorkerHandle
    cell: int | None
    task: asyncio.Task[None] | None = None
    seats: dict[str, Seat] = field(default_factory=dict)
    used_at: float = field(default_factory=time.monotonic)


class Pool:
    def __init__(self, launch: Launcher, tasks: asyncio.TaskGroup, limit: int, eager: bool) -> None:
        """Up to `limit` shared workers: at once if `eager`, else as the work calls for them."""
        self.restarts = 0
        self._launch, self._tasks, self._limit, self._eager = launch, tasks, limit, eager
        self._members: list[_Member] = []
        self._cells = itertools.count()
        self._cpu_of_ended = 0.0
        self._balanced_at = time.monotonic()

    @property
    def workers(self) -> list[WorkerHandle]:
        return [member.handle for member in self._members]

    @property
    def cpu_seconds(self) -> float:
        return self._cpu_of_ended + sum(each.pulse.cpu_seconds for each in self.workers if each.pulse)

    def admit(self, seat: Seat) -> WorkerHandle:
        member = seat.destination if seat.destination in self._members else None
        member, seat.destination = member or self._choose(seat), None
        member.seats[seat.rig], member.handle.listeners[seat.rig] = seat, seat.hear
        return member.handle

    def discharge(self, seat: Seat, worker: WorkerHandle) -> None:
        worker.listeners.pop(seat.rig, None)
        for member in self._members:
            if member.handle is worker:
                del member.seats[seat.rig]
                member.used_at = time.monotonic()

    def tend(self) -> None:
        """Call once a second."""
        now = time.monotonic()
        for member in list(self._members):
            if not member.seats and now - member.used_at > _IDLE_SECONDS and len(self._members) > 1:
                self._dismiss(member)
            for seat in member.seats.values():
                if seat.cell is not None and now - seat.lost_at > SUSPECTED_FOR:
                    seat.cell = None
                    seat.evict(None)
        if now - self._balanced_at >= _REBALANCE_EVERY:
            self._balanced_at = now
            self._rebalance()

    def close(self) -> None:
        for member in list(self._members):
            self._dismiss(member)

    def _shared(self) -> list[_Member]:
        return [member for member in self._members if member.cell is None]

    def _choose(self, seat: Seat) -> _Member:
        if seat.cell is not None:
            return next((m for m in self._members if m.cell == seat.cell), None) or self._open(seat.cell)
        shared = self._shared()
        # A worker's libraries take as much memory as a few cameras, so a small fleet shares one.
        room = 1 if self._eager else STREAMS_TO_OPEN_A_WORKER
        if len(shared) < self._limit and all(
            sum(s.streams for s in m.seats.values()) >= room for m in shared
        ):
            return self._open(None)
        costs = self._costs()
        return min(shared, key=lambda member: sum(costs[member].values()))

    def _costs(self) -> dict[_Member, dict[str, float]]:
        shared = self._shared()
        known = [s.cost / s.streams for member in shared for s in member.seats.values() if s.cost is not None]
        guess = fmean(known) if known else _GUESSED_COST
        return {
            member: {rig: guess * s.streams if s.cost is None else s.cost for rig, s in member.seats.items()}
            for member in shared
        }

    def _rebalance(self) -> None:
        costs = self._costs()
        if not any(
            len(rigs) > 1
            and (sum(rigs.values()) > _BUSY_CORES or any(s.overloaded for s in m.seats.values()))
            for m, rigs in costs.items()
        ):
            return
        spare = _Member(WorkerHandle(self._launch), None)
        if len(costs) < self._limit:
            costs[spare] = {}
        for rig, origin, destination in plan_moves(costs):
            if destination not in self._members:
                self._start(destination)
            log.info("%r moves to a less busy worker.", rig)
            origin.seats[rig].destination = destination
            origin.seats[rig].evict(None)

    def _open(self, cell: int | None) -> _Member:
        return self._start(_Member(WorkerHandle(self._launch), cell))

    def _start(self, member: _Member) -> _Member:
        member.task = self._tasks.create_task(self._attend(member))
        self._members.append(member)
        return member

    def _dismiss(self, member: _Member) -> None:
        self._members.remove(member)
        self._cpu_of_ended += member.handle.pulse.cpu_seconds if member.handle.pulse else 0.0
        if member.task and member.task is not asyncio.current_task():
            member.task.cancel()

    async def _attend(self, member: _Member) -> None:
        try:
            loss = await member.handle.run()
            log.warning("A worker %s, and is replaced. Rigs on it: %d.", loss.cause, len(member.seats))
            self.restarts += 1
            self._dismiss(member)
            seats = list(member.seats.values())
            if member.handle.pulse:
                self._isolate(seats, loss)
            for seat in seats:
                shared = len(seats) > 1 and member.handle.pulse is not None
                seat.bystander = shared and seat.rig != loss.culprit
                seat.evict(f"The rig's worker {loss.cause}.")
        finally:
            await member.handle.close()

    def _isolate(self, seats: list[Seat], loss: Loss) -> None:
        """A known culprit goes alone. Else those that saw an earlier loss too are split in two."""
        now = time.monotonic()
        if loss.culprit:
            groups = [[seat for seat in seats if seat.rig == loss.culprit]]
            suspects = groups[0]
        else:
            suspects = seats
            again = [seat for seat in seats if now - seat.lost_at < SUSPECTED_FOR]
            groups = [again[::2], again[1::2]] if len(seats) > 1 else []
        if sum(member.cell is not None for member in self._members) + len(groups) > MAX_CELLS:
            self._free_cells()
        for group in groups:
            cell = next(self._cells)
            for seat in group:
                seat.cell = cell
        for seat in suspects:
            seat.lost_at = now

    def _free_cells(self) -> None:
        """Make room for new suspects by releasing those that have been quiet for longest."""
        cells = [member for member in self._members if member.cell is not None and member.seats]
        cells.sort(key=lambda member: max(seat.lost_at for seat in member.seats.values()))
        for member in cells[:2]:
            for seat in member.seats.values():
                seat.cell, seat.lost_at = None, -math.inf
                seat.evict(None)
