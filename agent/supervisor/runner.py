"""Keeps one rig running on some worker, for as long as it is configured."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from rigwatch.agent.config.types import RigConfig
from rigwatch.agent.live.messages import Failed, Operation, Reported, RigEvent, StateRejected, Stored
from rigwatch.agent.state.store import StateStore
from rigwatch.agent.supervisor.handle import WorkerHandle
from rigwatch.agent.supervisor.pool import Pool, Seat
from rigwatch.agent.supervisor.record import RigRecord
from rigwatch.agent.supervisor.recorder import HistoryRecorder
from rigwatch.exporters.fleet import RigReport, Unavailable

log = logging.getLogger(__name__)

_PAUSES_AFTER_FAILURE = (0, 1, 2, 4, 8, 15, 30, 60)
_RECOVERED_AFTER = 180.0
_COST_WINDOW = 10.0
_THUMBNAIL_SIDE = 160
_THUMBNAIL_SECONDS = 5.0


class RigRunner:
    def __init__(
        self,
        config: RigConfig,
        pool: Pool,
        store: StateStore,
        recorder: HistoryRecorder,
        publish: Callable[[RigReport], None],
    ) -> None:
        self.config, self.recorder = config, recorder
        self.seat = Seat(config.name, self.hear, self._leave)
        self._pool, self._store, self._publish = pool, store, publish
        self._record = RigRecord(config, time.monotonic())
        self._worker: WorkerHandle | None = None
        self._leaving = asyncio.Event()
        self._failure: str | None = None
        self._failures = 0
        self._retired = False
        self._cpu_mark: tuple[float, float] | None = None
        self._show()

    async def run(self) -> None:
        """Returns once the rig is retired and its last state is in the store."""
        await self.recorder.load()
        self._show()
        while not self._retired:
            began = time.monotonic()
            await self._stay_on_worker()
            self._record.interrupt(time.monotonic(), self._failure or "The rig is being restarted.")
            if self._failure and not self._retired:
                await self._pause(time.monotonic() - began)

    def reconfigure(self, config: RigConfig) -> None:
        """A change of labels or schedule alone leaves the rig running."""
        before, self.config = self.config, config
        self._record.relabel(config)
        if replace(before, labels=config.labels, mute=config.mute) != config:
            self._failures = 0
            self._leave(None)
        self._show()

    def retire(self) -> None:
        self._retired = True
        self.recorder.save()
        self._leave(None)

    def age(self) -> None:
        self._record.age(time.monotonic())
        report = self._report()
        self.recorder.count(report)
        self._publish(report)

    async def snooze(self, seconds: float) -> None:
        await self.recorder.loaded.wait()
        self.recorder.history.snoozed_until = time.time() + seconds if seconds else 0.0
        self.recorder.save()
        self._show()

    async def take_thumbnails(self) -> None:
        """Those that are due."""
        history = self.recorder.history
        for name, camera in self._record.report.status.cameras.items():
            if camera.up and history.lacks_thumbnail(name, time.time()):
                with suppress(Unavailable, TimeoutError):
                    call = self.ask("present_picture", name, _THUMBNAIL_SIDE)
                    if jpeg := await asyncio.wait_for(call, _THUMBNAIL_SECONDS):
                        history.add_thumbnail(name, time.time(), jpeg)

    async def ask(self, operation: Operation, *arguments: Any) -> Any:
        if self._worker is None:
            raise Unavailable("The rig is not running at the moment.")
        return await self._worker.ask(operation, self.config.name, *arguments)

    def hear(self, event: RigEvent) -> None:
        match event:
            case Reported():
                self._record.update(event, time.monotonic())
                self._measure_cost(event)
                self._show()
            case Stored():
                self._store.save(event.rig, event.archive)
            case StateRejected():
                self._store.set_aside(event.rig, event.cause)
            case Failed():
                if not self._failures:
                    log.warning("%r is not being watched. %s", event.rig, event.reason)
                self.seat.bystander = False
                self._leave(event.reason)

    async def _stay_on_worker(self) -> None:
        archive = await asyncio.to_thread(self._store.load, self.config.name)
        if self._retired:
            return
        self._leaving.clear()
        self._failure = self._cpu_mark = None
        self._record.reconfigure(self.config)
        self.seat.streams = len(self.config.sources) + len(self.config.references)
        worker = self._worker = self._pool.admit(self.seat)
        worker.tell("start", self.config.name, self.config, archive)
        del archive
        await self._leaving.wait()
        self._worker = None
        if self._failure is None:
            with suppress(Unavailable):
                await worker.ask("stop", self.config.name)
        self._pool.discharge(self.seat, worker)

    async def _pause(self, lasted: float) -> None:
        if lasted > _RECOVERED_AFTER:
            self._failures = 0
        pause = _PAUSES_AFTER_FAILURE[min(self._failures, len(_PAUSES_AFTER_FAILURE) - 1)]
        self._failures += 1
        self._leaving.clear()
        with suppress(TimeoutError):
            await asyncio.wait_for(self._leaving.wait(), min(pause, 1) if self.seat.bystander else pause)

    def _leave(self, failure: str | None) -> None:
        self._failure = self._failure or failure
        self._leaving.set()

    def _measure_cost(self, event: Reported) -> None:
        now = time.monotonic()
        self.seat.overloaded = event.report.overloaded
        if self._cpu_mark and now - self._cpu_mark[0] < _COST_WINDOW:
            return
        if self._cpu_mark:
            cost = (event.cpu_seconds - self._cpu_mark[1]) / (now - self._cpu_mark[0])
            # Under overload a rig costs less than it should, and would seem to need no more room.
            self.seat.cost = max(cost, self.seat.cost or 0) if self.seat.overloaded else cost
        self._cpu_mark = now, event.cpu_seconds

    def _show(self) -> None:
        if not self._retired:
            self._publish(self._report())

    def _report(self) -> RigReport:
        return self.recorder.complete(self._record.report, self.config.mute)
