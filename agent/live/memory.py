"""A rig's monitor and timeline, taken from its archive and put back into one."""

import logging
import time
from collections.abc import Callable
from dataclasses import asdict

from rigwatch.agent.config.setup import rig_setup
from rigwatch.agent.config.types import RigConfig
from rigwatch.agent.live.messages import RigEvent, StateRejected, Stored
from rigwatch.agent.live.saving import SavingPlan
from rigwatch.agent.sources.tags import Tags
from rigwatch.agent.state.archive import Snapshot, pack, unpack
from rigwatch.pipeline.core.errors import InputError
from rigwatch.pipeline.core.settings import RigSetup
from rigwatch.pipeline.monitor import RigMonitor

log = logging.getLogger(__name__)

_CLOCK_STEP = 2.0


class RigMemory:
    def __init__(self, config: RigConfig, archive: bytes | None, emit: Callable[[RigEvent], None]) -> None:
        self._config = config
        self._emit = emit
        self.tags = Tags()
        """Stored too: they can decide the kind, which must be known before the first frame to restore it."""
        self.heeds_pixel_aspect = True
        """False with a baseline from before pixel aspect ratios were read, until the view is accepted."""
        self.monitor = RigMonitor(rig_setup(config))
        if archive is not None:
            try:
                self._restore(unpack(archive))
            except Exception as error:
                emit(StateRejected(config.name, f"{type(error).__name__}: {error}"))
        self.plan = SavingPlan(config.settings.baseline_seconds, self.monitor.revision)
        self._zero, self._epoch = time.monotonic(), time.time()
        self._complained = False

    def now(self) -> float:
        return time.monotonic() - self._zero

    def epoch(self) -> float:
        """The Unix time of the timeline's zero. It moves only if the system's clock is set."""
        if abs(time.time() - self.now() - self._epoch) > _CLOCK_STEP:
            self._epoch = time.time() - self.now()
        return self._epoch

    def adopt(self, tags: Tags, setup: RigSetup) -> None:
        """The stream has said what it is. If that is news, the incidents go over to a new monitor."""
        if setup != self.monitor.setup:
            monitor = RigMonitor(setup)
            monitor.restore(self.monitor.dump(), 0.0)
            self.monitor = monitor
        self.tags = tags

    def store(self, frames: int) -> None:
        self.plan.note_saved(self.now(), self.monitor.revision, frames)
        try:
            state = {
                "tags": asdict(self.tags),
                "monitor": self.monitor.dump(),
                "heeds_pixel_aspect": self.heeds_pixel_aspect,
            }
            archive = pack(Snapshot(self._config.name, self.epoch(), state))
        except Exception:
            if not self._complained:
                log.exception("The state of %r cannot be stored.", self._config.name)
            self._complained = True
        else:
            self._emit(Stored(self._config.name, archive))

    def _restore(self, snapshot: Snapshot) -> None:
        tags = Tags(**snapshot.state["tags"])
        try:
            setup = rig_setup(self._config, tags)
        except InputError:
            tags, setup = Tags(), self.monitor.setup
        monitor = RigMonitor(setup)
        monitor.restore(snapshot.state["monitor"], time.time() - snapshot.epoch)
        self.monitor, self.tags = monitor, tags
        self.heeds_pixel_aspect = snapshot.state.get("heeds_pixel_aspect", False)
