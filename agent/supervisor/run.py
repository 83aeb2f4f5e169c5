"""The agent from start to signal."""

import asyncio
import logging
import os
import signal
import threading
from collections.abc import Callable
from contextlib import ExitStack

from joblib import cpu_count

from rigwatch.agent.config.types import Config, RigConfig
from rigwatch.agent.state.store import StateStore
from rigwatch.agent.supervisor.handle import Launcher
from rigwatch.agent.supervisor.machine import raise_descriptor_limit
from rigwatch.agent.supervisor.outputs import Outputs
from rigwatch.agent.supervisor.pool import Pool
from rigwatch.agent.supervisor.supervisor import Supervisor
from rigwatch.agent.workers.process import ProcessLink
from rigwatch.agent.workers.ray_actor import RayLink, ray_cluster
from rigwatch.exporters.fleet import Unavailable
from rigwatch.pipeline.core.errors import InputError

log = logging.getLogger(__name__)

_SECONDS_TO_COLLECT_STATE = 2.0
_SECONDS_TO_WRITE_STATE = 1.5
_SECONDS_TO_EXIT = 4.5


def run_agent(
    config: Config,
    on_ready: Callable[[str], None] = lambda url: log.info("Listening on %s", url),
    reread: Callable[[], Config] | None = None,
    ray_address: str | None = None,
    on_forced_exit: Callable[[], None] = lambda: None,
) -> None:
    """Watch until SIGTERM or Ctrl-C. `on_ready` gets the URL, and `reread` gives the config for a reload."""
    raise_descriptor_limit()

    def force_exit() -> None:
        try:
            on_forced_exit()
        finally:
            os._exit(0)

    # Whatever hangs on the way out, a dead disk or a name lookup, the agent ends in time.
    last_resort = threading.Timer(_SECONDS_TO_EXIT, force_exit)
    last_resort.daemon = True
    with ExitStack() as stack:
        stack.callback(last_resort.cancel)
        cpus = stack.enter_context(ray_cluster(ray_address)) if ray_address else cpu_count()
        launch: Launcher = RayLink.launch if ray_address else ProcessLink.launch
        try:
            asyncio.run(_Agent(config, reread, last_resort.start).run(launch, cpus, on_ready))
        except* InputError as group:
            raise group.exceptions[0] from None


class _Agent:
    def __init__(
        self, config: Config, reread: Callable[[], Config] | None, on_stop: Callable[[], None]
    ) -> None:
        self._config, self._reread, self._on_stop = config, reread, on_stop
        self._stop = asyncio.Event()

    async def run(self, launch: Launcher, cpus: int, on_ready: Callable[[str], None]) -> None:
        config, loop = self._config, asyncio.get_running_loop()
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, self._stop.set)
        async with asyncio.TaskGroup() as tasks:
            self._outputs = Outputs(config, tasks)
            store = StateStore(config.state_dir)
            pool = Pool(launch, tasks, config.workers or cpus, eager=config.workers is not None)
            supervisor = Supervisor(pool, store, tasks, self._reload if self._reread else None)
            hung_up = asyncio.Event()
            loop.add_signal_handler(signal.SIGHUP, hung_up.set)
            async with self._outputs.opened(supervisor) as url:
                supervisor.watch(config.rigs)
                chores = [
                    tasks.create_task(c) for c in (supervisor.tend(), _reload_when(hung_up, supervisor))
                ]
                on_ready(url)
                await self._stop.wait()
                self._on_stop()
                for chore in chores:
                    chore.cancel()
                await supervisor.stop(_SECONDS_TO_COLLECT_STATE)
            await asyncio.to_thread(store.close, _SECONDS_TO_WRITE_STATE)
            pool.close()

    async def _reload(self) -> tuple[RigConfig, ...]:
        assert self._reread
        config = await asyncio.to_thread(self._reread)
        self._outputs.reconfigure(config)
        fixed = [
            key
            for key in ("listen", "state_dir", "workers")
            if getattr(config, key) != getattr(self._config, key)
        ]
        fixed += ["tls"] if bool(config.tls) != bool(self._config.tls) else []
        if fixed:
            log.warning("A change of %s takes effect only at the next start.", " and ".join(fixed))
        return config.rigs


async def _reload_when(asked: asyncio.Event, supervisor: Supervisor) -> None:
    while True:
        await asked.wait()
        asked.clear()
        try:
            await supervisor.reload()
        except Unavailable as error:
            log.error("The reload failed, and nothing has changed: %s", error)
