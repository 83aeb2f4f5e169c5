"""Trying something on a copy of the process, which is the one faithful way to copy a monitor."""

import os
import pickle
import signal
import traceback
from collections.abc import Callable
from typing import TypeVar, cast

T = TypeVar("T")

CAN_FORK = hasattr(os, "fork")


class ForkError(RuntimeError):
    """The work raised, or its process died."""


def in_fork(work: Callable[[], T]) -> T:
    """The result of `work`, with none of its effects on this process."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            try:
                result = pickle.dumps((work(), None))
            except Exception:
                result = pickle.dumps((None, traceback.format_exc()))
            with open(writing, "wb") as pipe:
                pipe.write(result)
        finally:
            os._exit(0)
    os.close(writing)
    try:
        with open(reading, "rb") as pipe:
            result = pipe.read()
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    value, failure = pickle.loads(result) if result else (None, "the process died")
    if failure:
        raise ForkError(failure)
    return cast(T, value)
