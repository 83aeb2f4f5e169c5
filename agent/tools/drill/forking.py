"""Trying something on a copy of the process, which is the one faithful way to copy a monitor."""

import gc
import os
import pickle
import select
import signal
import traceback
from collections import deque
from collections.abc import Callable, Iterable
from typing import TypeVar, cast

T = TypeVar("T")

CAN_FORK = hasattr(os, "fork")


class ForkError(RuntimeError):
    """The work raised, or its process died."""


def in_fork(work: Callable[[], T]) -> T:
    """The result of `work`, with none of its effects on this process."""
    [result] = in_forks([work], 1)
    return result


def in_forks(works: Iterable[Callable[[], T]], at_once: int) -> list[T]:
    """As `in_fork` for each, several at a time. Unlike a pool, it starts no thread for a fork to lose."""
    waiting, results = deque(enumerate(works)), {}
    running: dict[int, tuple[int, int]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < at_once:
                number, work = waiting.popleft()
                reading, child = _start(work)
                running[reading] = number, child
            for reading in select.select([*running], [], [])[0]:
                with open(reading, "rb", closefd=False) as pipe:
                    message = pipe.read()
                number, child = running.pop(reading)
                _end(reading, child)
                results[number], failure = pickle.loads(message) if message else (None, "the process died")
                if failure:
                    raise ForkError(failure)
    finally:
        for reading, (_, child) in running.items():
            _end(reading, child)
    return [cast(T, results[number]) for number in sorted(results)]


def _start(work: Callable[[], object]) -> tuple[int, int]:
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            # The parent's garbage may own threads that do not exist here.
            gc.freeze()
            try:
                message = pickle.dumps((work(), None))
            except Exception:
                message = pickle.dumps((None, traceback.format_exc()))
            with open(writing, "wb") as pipe:
                pipe.write(message)
        finally:
            os._exit(0)
    os.close(writing)
    return reading, child


def _end(reading: int, child: int) -> None:
    os.close(reading)
    os.kill(child, signal.SIGKILL)
    os.waitpid(child, 0)
