"""Adds to a rig's reports what no worker knows: whether it is muted, and how its last days went."""

import asyncio
import random
import time
from dataclasses import replace

from rigwatch.agent.state.history import RigHistory
from rigwatch.agent.state.store import StateStore
from rigwatch.exporters.fleet import RigReport
from rigwatch.exporters.schedule import Window, muted_at

SAVE_SECONDS = 900.0
_LONGEST_STEP_SECONDS = 5.0
"""After a longer pause of the agent, nobody knows how the cameras did."""


class HistoryRecorder:
    def __init__(self, rig: str, store: StateStore) -> None:
        self.history = RigHistory()
        self.loaded = asyncio.Event()
        self._rig, self._store = rig, store
        self._counted = time.monotonic()
        # Spread out, so that a fleet's files are not all written at once.
        self._next_save = self._counted + SAVE_SECONDS * random.uniform(0.1, 1)

    async def load(self) -> None:
        if data := await asyncio.to_thread(self._store.load, self._rig):
            self.history = RigHistory.unpack(data)
            self.history.move_to(time.time())
        self.loaded.set()

    def save(self) -> None:
        if self.loaded.is_set():
            self._store.save(self._rig, self.history.pack(self._rig))
            self._next_save = time.monotonic() + SAVE_SECONDS

    def count(self, report: RigReport) -> None:
        """Call once a second, with the latest of what `complete` gave."""
        before, self._counted = self._counted, time.monotonic()
        self.history.count(report, min(self._counted - before, _LONGEST_STEP_SECONDS), time.time())
        if self._counted >= self._next_save:
            self.save()

    def complete(self, report: RigReport, schedule: tuple[Window, ...]) -> RigReport:
        now, until = time.time(), self.history.snoozed_until
        return replace(
            report,
            snoozed_until=until if until > now else None,
            muted=muted_at(schedule, now),
            history=self.history.summaries(),
        )
