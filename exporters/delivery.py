"""Trying again until a receiver takes what it is sent."""

import asyncio
import logging
import random
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

MAX_BACKOFF_SECONDS = 30.0

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Failure:
    reason: str
    """For the log, so it holds no part of a URL."""
    wait: float = 0.0
    """How many seconds the receiver wants to be left alone."""


async def keep_trying(
    attempt: Callable[[], Awaitable[Failure | None]], name: str, first_backoff: float
) -> None:
    backoff, failed = first_backoff, False
    while failure := await attempt():
        if not failed:
            log.warning("Cannot send alerts to %s (%s). Retrying until it works.", name, failure.reason)
        await asyncio.sleep(max(failure.wait, backoff * random.uniform(0.5, 1)))
        backoff, failed = min(2 * backoff, MAX_BACKOFF_SECONDS), True
    if failed:
        log.info("Alerts reach %s again.", name)
