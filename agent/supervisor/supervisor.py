"""All the rigs of one agent. This is the `Fleet` that the exporters read."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Iterable, Mapping
from functools import partial
from typing import cast

from rigwatch.agent.config.types import RigConfig
from rigwatch.agent.state.history import RigHistory
from rigwatch.agent.state.store import StateStore
from rigwatch.agent.supervisor.pool import Pool
from rigwatch.agent.supervisor.recorder import HistoryRecorder
from rigwatch.agent.supervisor.runner import RigRunner
from rigwatch.exporters.fleet import AgentHealth, RigReport, Unavailable
from rigwatch.exporters.wording import length_of_time
from rigwatch.pipeline.core.errors import InputError

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_THUMBNAIL_ROUNDS = 5.0


class Supervisor:
    def __init__(
        self,
        pool: Pool,
        store: StateStore,
        tasks: asyncio.TaskGroup,
        reread: Callable[[], Awaitable[Iterable[RigConfig]]] | None = None,
    ) -> None:
        """`reread` gives the rigs anew for a reload, or raises InputError."""
        self._pool, self.store, self._tasks, self._reread = pool, store, tasks, reread
        self._histories = store.beside(".history", RigHistory.unpack)
        self.shard = 0, 1
        self._runners: dict[str, RigRunner] = {}
        self._running: dict[str, asyncio.Task[None]] = {}
        self._reports: dict[str, RigReport] = {}
        self._reloading = asyncio.Lock()
        self._loaded = 0.0
        self._reload_error: str | None = None
        self._stopping = False

    def watch(self, rigs: Iterable[RigConfig]) -> None:
        """Make these the rigs that are watched. Those that have not changed keep running."""
        wanted = {rig.name: rig for rig in rigs}
        for name in self._runners.keys() - wanted.keys():
            self._runners.pop(name).retire()
            del self._reports[name]
        for name, rig in wanted.items():
            if name in self._runners:
                self._runners[name].reconfigure(rig)
            else:
                publish = partial(self._reports.__setitem__, name)
                runner = RigRunner(
                    rig, self._pool, self.store, HistoryRecorder(name, self._histories), publish
                )
                self._runners[name] = runner
                self._running[name] = self._tasks.create_task(self._keep(runner, self._running.get(name)))
        self._loaded = time.time()

    async def tend(self) -> None:
        """Runs until it is cancelled."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._take_thumbnails())
            while True:
                await asyncio.sleep(1)
                self._pool.tend()
                for runner in self._runners.values():
                    runner.age()

    async def stop(self, max_wait: float) -> None:
        """Collect each rig's last state for at most this long."""
        self._stopping = True
        for runner in self._runners.values():
            runner.retire()
        if running := list(self._running.values()):
            await asyncio.wait(running, timeout=max_wait)
        for task in running:
            task.cancel()

    def reports(self) -> Mapping[str, RigReport]:
        return self._reports

    def health(self) -> AgentHealth:
        pulses = [worker.pulse for worker in self._pool.workers if worker.pulse]
        return AgentHealth(
            ready=not self._stopping and (bool(pulses) or not self._runners),
            workers=len(pulses),
            worker_restarts=self._pool.restarts,
            worker_cpu_seconds=self._pool.cpu_seconds,
            worker_memory_bytes=sum(pulse.memory_bytes for pulse in pulses),
            state_errors=self.store.errors,
            loaded=self._loaded,
            reload_error=self._reload_error,
            shard=self.shard,
        )

    async def present_picture(self, rig: str, camera: str, side: int) -> bytes | None:
        return cast(bytes | None, await self._runner(rig).ask("present_picture", camera, side))

    async def normal_picture(self, rig: str, camera: str) -> bytes | None:
        return cast(bytes | None, await self._runner(rig).ask("normal_picture", camera))

    async def light_pictures(self, rig: str, camera: str) -> Mapping[str, bytes]:
        return cast(Mapping[str, bytes], await self._runner(rig).ask("light_pictures", camera))

    async def past_picture(self, rig: str, camera: str, taken: int) -> bytes | None:
        return self._runner(rig).recorder.history.thumbnail(camera, taken)

    async def illustration(self, rig: str) -> bytes | None:
        return cast(bytes | None, await self._runner(rig).ask("illustration"))

    async def incident_pictures(self, rig: str, number: int) -> Mapping[str, bytes]:
        return cast(Mapping[str, bytes], await self._runner(rig).ask("incident_pictures", number))

    async def accept(self, rig: str) -> None:
        await self._runner(rig).ask("accept")
        log.info("The present view of %r is accepted as normal.", rig)

    async def snooze(self, rig: str, seconds: float) -> None:
        await self._runner(rig).snooze(seconds)
        log.info(
            "%r is %s.", rig, f"snoozed for {length_of_time(seconds)}" if seconds else "no longer snoozed"
        )

    async def reload(self) -> None:
        if self._reread is None:
            raise Unavailable("There is no config file to read again: the agent was started without one.")
        async with self._reloading:
            try:
                rigs = await self._reread()
            except Exception as error:
                # Only an InputError is known to hold no secret.
                safe = isinstance(error, InputError)
                self._reload_error = str(error) if safe else f"reading it failed with {type(error).__name__}"
                raise Unavailable(self._reload_error) from None
            if not self._stopping:
                self._reload_error = None
                self.watch(rigs)
                log.info("The config is reloaded. Rigs: %d.", len(self._runners))

    def _runner(self, rig: str) -> RigRunner:
        if rig not in self._runners:
            raise Unavailable("The rig is no longer watched.")
        return self._runners[rig]

    async def _take_thumbnails(self) -> None:
        """One after the other, so that a fleet's do not all fall on the workers at once."""
        while True:
            await asyncio.sleep(_SECONDS_BETWEEN_THUMBNAIL_ROUNDS)
            for runner in list(self._runners.values()):
                await runner.take_thumbnails()

    async def _keep(self, runner: RigRunner, namesake: asyncio.Task[None] | None) -> None:
        name = runner.config.name
        # A rig that is removed and put back must wait for its own last state.
        if namesake:
            await namesake
        await runner.run()
        if self._running[name] is asyncio.current_task():
            del self._running[name]
            if not self._stopping:
                self.store.release(name)
                self._histories.release(name)
