"""A worker's rigs, and the one thread that analyses them all in the order their frames arrive."""

import logging
import os
import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from rigwatch.agent.config.types import RigConfig
from rigwatch.agent.live.messages import Answer, Event, Failed, Pulse, Request
from rigwatch.agent.live.overload import Governor
from rigwatch.agent.live.session import Session
from rigwatch.agent.workers.footprint import give_back_freed_memory, resident_bytes
from rigwatch.pipeline.core.errors import InputError

log = logging.getLogger(__name__)

_STUCK_AFTER_PULSES = 30
_SKIPPED_UNDER_STRAIN = 0.1
_BUSY_UNDER_STRAIN = 0.5
_MOST_UNSENT_EVENTS = 4096
_TRIM_EVERY = 20.0
_OPENINGS_A_SECOND, _OPENINGS_WHEN_BUSY, _BUSY_CORES = 8, 2, 0.7
"""A stream costs most while it opens and learns, so a worker that uses that much takes them on slowly."""


class Worker:
    """`submit` and `take_events` are its whole interface, so a process and a Ray actor can both host it."""

    def __init__(self) -> None:
        self._sessions: dict[str, Session] = {}
        self._unstarted: deque[Session] = deque()
        self._openings_left = _OPENINGS_A_SECOND
        self._closing: list[Session] = []
        self._jobs: queue.SimpleQueue[tuple[str, Callable[[], None]]] = queue.SimpleQueue()
        self._events: queue.Queue[Event] = queue.Queue(_MOST_UNSENT_EVENTS)
        self._governor = Governor()
        self._job: tuple[str, Callable[[], None]] | None = None
        self._job_at_last_pulse: object = None
        self._pulses_on_job = 0
        self._next_pulse = 0.0
        self._busy_seconds = self._cpu_seconds = 0.0
        threading.Thread(target=self._work_or_die, name="analysis", daemon=True).start()

    def submit(self, request: Request) -> None:
        self._jobs.put((request.rig, partial(self._answer, request)))

    def take_events(self, max_wait: float) -> list[Event]:
        """What there is to tell, after waiting at most this long for anything."""
        events: list[Event] = []
        with suppress(queue.Empty):
            events.append(
                self._events.get(timeout=max(min(max_wait, self._next_pulse - time.monotonic()), 0))
            )
            while len(events) < _MOST_UNSENT_EVENTS:
                events.append(self._events.get_nowait())
        if time.monotonic() >= self._next_pulse:
            self._next_pulse = time.monotonic() + 1
            events.append(Pulse(time.process_time(), resident_bytes(), self._stuck_rig()))
        return events

    def _stuck_rig(self) -> str | None:
        """Counts pulses, not seconds, so that a pause of the whole machine blames nobody."""
        job = self._job
        self._pulses_on_job = self._pulses_on_job + 1 if job is self._job_at_last_pulse else 0
        self._job_at_last_pulse = job
        if job and self._pulses_on_job >= _STUCK_AFTER_PULSES:
            return job[0]
        for session in [session for session in self._closing if not session.is_reading]:
            self._closing.remove(session)
        sessions = [*list(self._sessions.values()), *self._closing]
        return next((session.name for session in sessions if session.has_stuck_reader()), None)

    def _work_or_die(self) -> None:
        try:
            self._work()
        except BaseException:
            log.exception("A worker's analysis thread failed.")
        os._exit(1)

    def _work(self) -> None:
        last_tick = last_trim = time.monotonic()
        while True:
            with suppress(queue.Empty):
                self._run(*self._jobs.get(timeout=max(last_tick + 1 - time.monotonic(), 0)))
            if (elapsed := time.monotonic() - last_tick) >= 1:
                last_tick += elapsed
                self._tick(elapsed)
            if last_tick - last_trim >= _TRIM_EVERY:
                last_trim = last_tick
                give_back_freed_memory()

    def _run(self, rig: str, job: Callable[[], None]) -> None:
        """Whatever goes wrong in one rig's job ends that rig alone."""
        began = time.monotonic()
        self._job = rig, job
        try:
            job()
        except Exception as error:
            self._drop(rig, error)
        self._job = None
        self._busy_seconds += time.monotonic() - began

    def _tick(self, elapsed: float) -> None:
        strains = [session.take_strain() for session in self._sessions.values()]
        skipping = sum(s.skipped for s in strains) > _SKIPPED_UNDER_STRAIN * sum(s.decoded for s in strains)
        level, busy = self._governor.level, self._busy_seconds / elapsed
        strained = (skipping and busy > _BUSY_UNDER_STRAIN) or any(s.late for s in strains)
        self._governor.observe(strained, busy, round(elapsed))
        self._busy_seconds = 0.0
        if self._governor.level > level:
            log.warning("A worker is short of CPU, so it measures less (level %d).", self._governor.level)
        elif self._governor.level < level:
            log.info("A worker has room again, so it measures more (level %d).", self._governor.level)
        for name, session in list(self._sessions.items()):
            self._run(name, partial(session.tick, self._governor.level))
        before, self._cpu_seconds = self._cpu_seconds, time.process_time()
        cores = (self._cpu_seconds - before) / elapsed
        self._openings_left = _OPENINGS_WHEN_BUSY if cores > _BUSY_CORES else _OPENINGS_A_SECOND
        self._start_some()

    def _answer(self, request: Request) -> None:
        try:
            answer = Answer(request.number, self._perform(request))
        except _NotHere:
            answer = Answer(request.number, refusal="The rig is not running at the moment.")
        except Exception as error:
            if request.operation in ("start", "accept"):
                self._drop(request.rig, error)
            else:
                log.exception("%s failed for %r.", request.operation, request.rig)
            answer = Answer(request.number, refusal=f"The worker failed with {type(error).__name__}.")
        self._events.put(answer)

    def _perform(self, request: Request) -> Any:
        if request.operation == "start":
            return self._start(*request.arguments)
        if request.rig not in self._sessions:
            raise _NotHere
        session = self._sessions[request.rig]
        if request.operation == "stop":
            self._close(request.rig)
        operations: dict[str, Callable[..., Any]] = {
            "stop": session.store,
            "accept": session.accept,
            "present_picture": session.monitor.present_picture,
            "normal_picture": session.monitor.normal_picture,
            "light_pictures": session.light_pictures,
            "illustration": session.monitor.illustration,
            "incident_pictures": session.monitor.incidents.pictures,
        }
        return operations[request.operation](*request.arguments)

    def _start(self, config: RigConfig, archive: bytes | None) -> None:
        session = Session(config, archive, self._events.put, lambda job: self._jobs.put((config.name, job)))
        self._sessions[config.name] = session
        self._unstarted.append(session)
        # Behind the other rigs that wait to be built, so that their imports cost this one no frames.
        self._jobs.put((config.name, self._start_some))

    def _start_some(self) -> None:
        """Opening a stream is costly. Hundreds at once would time out, and their cameras seem down."""
        while self._unstarted and self._openings_left > 0:
            session = self._unstarted.popleft()
            self._openings_left -= session.streams
            if self._sessions.get(session.name) is session:
                self._run(session.name, partial(session.start, self._governor.level))

    def _close(self, rig: str) -> None:
        if session := self._sessions.pop(rig, None):
            session.close()
            self._closing.append(session)

    def _drop(self, rig: str, error: Exception) -> None:
        self._close(rig)
        if isinstance(error, InputError):
            reason = str(error)
        else:
            log.error("The analysis of %r failed.", rig, exc_info=error)
            reason = f"The analysis failed with {type(error).__name__}. The agent's log has the details."
        self._events.put(Failed(rig, reason))


class _NotHere(Exception):
    pass
