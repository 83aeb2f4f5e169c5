"""Trying again until a receiver takes what it is sent."""

import logging
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

import tenacity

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
    jittered = tenacity.wait_random_exponential(first_backoff, MAX_BACKOFF_SECONDS, min=first_backoff / 2)

    def wait(state: tenacity.RetryCallState) -> float:
        assert state.outcome
        failure: Failure = state.outcome.result()
        if state.attempt_number == 1:
            log.warning("Cannot send alerts to %s (%s). Retrying until it works.", name, failure.reason)
        return max(failure.wait, jittered(state))

    retrying = tenacity.AsyncRetrying(retry=tenacity.retry_if_result(bool), wait=wait)
    await retrying(attempt)
    if retrying.statistics["attempt_number"] > 1:
        log.info("Alerts reach %s again.", name)
