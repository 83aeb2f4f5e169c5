"""A worker as a Ray actor. Ray never restarts one: the supervisor does, as it holds the baselines."""

import asyncio
import logging
import os
import re
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Self

from rigwatch.agent.live.messages import Event, Request
from rigwatch.agent.workers.process import LOG_FORMAT, WORKER_ENVIRONMENT
from rigwatch.pipeline.core.errors import InputError

_POLL_SECONDS = 0.25
_CONNECT_SECONDS = 5.0
# Enough to keep off nodes that offer no CPU, and so little that survivors can take a dead node's share.
_CPUS_RESERVED = 0.01


class WorkerActor:
    def __init__(self) -> None:
        from rigwatch.agent.workers.worker import Worker

        logging.basicConfig(level=logging.INFO, format=LOG_FORMAT)
        self._worker = Worker()

    def exchange(self, requests: list[Request]) -> list[Event]:
        for request in requests:
            self._worker.submit(request)
        return self._worker.take_events(_POLL_SECONDS)


class RayLink:
    def __init__(self, actor: Any) -> None:
        self._actor = actor
        self._unsent: list[Request] = []

    @classmethod
    async def launch(cls) -> Self:
        import ray

        options = {"num_cpus": _CPUS_RESERVED, "scheduling_strategy": "SPREAD", "max_restarts": 0}
        try:
            return cls(await asyncio.to_thread(ray.remote(**options)(WorkerActor).remote))
        except ray.exceptions.RayError as error:
            raise OSError(None, f"Ray answered {type(error).__name__}") from None

    def send(self, request: Request) -> None:
        self._unsent.append(request)

    async def receive(self) -> list[Event]:
        import ray

        requests, self._unsent = self._unsent, []
        try:
            events: list[Event] = await self._actor.exchange.remote(requests)
        except ray.exceptions.RayError as error:
            raise EOFError(f"was lost by Ray ({type(error).__name__})") from None
        return events

    async def kill(self) -> None:
        import ray

        with suppress(ray.exceptions.RayError):
            await asyncio.to_thread(ray.kill, self._actor)


@contextmanager
def ray_cluster(address: str) -> Iterator[int]:
    """Join a running cluster, and give the number of its CPUs."""
    os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
    try:
        import ray
    except ImportError:
        raise InputError("--ray needs the optional extra: pip install '.[ray]' in the checkout") from None
    _require_answer(address)
    try:
        ray.init(address, runtime_env={"env_vars": WORKER_ENVIRONMENT}, logging_level=logging.WARNING)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot join the Ray cluster: {str(error).splitlines()[0]}") from None
    try:
        yield max(int(ray.cluster_resources().get("CPU", 1)), 1)
    finally:
        ray.shutdown()


def _require_answer(address: str) -> None:
    """Ray would wait for minutes on a wrong address, and would start a cluster of its own for `local`."""
    if address == "auto":
        return
    match = re.fullmatch(r"\[?([\w.:-]+?)\]?:([0-9]{1,5})", address)
    if not match:
        raise InputError("--ray takes the HOST:PORT of a running cluster's head, or auto")
    try:
        socket.create_connection((match[1], int(match[2])), _CONNECT_SECONDS).close()
    except (OSError, OverflowError, UnicodeError):
        raise InputError(f"no Ray cluster answers at {address}") from None
