"""The supervisor's hold on one worker, for as long as that worker lives."""

import asyncio
import itertools
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

from rigwatch.agent.live.messages import Answer, Event, Link, Operation, Pulse, Request, RigEvent
from rigwatch.exporters.fleet import Unavailable

Launcher = Callable[[], Awaitable[Link]]

SILENCE_SECONDS = 10
STARTUP_SECONDS = 60


@dataclass(frozen=True)
class Loss:
    cause: str
    """Completes "A worker ..."."""
    culprit: str | None = None


class WorkerHandle:
    def __init__(self, launch: Launcher) -> None:
        self.listeners: dict[str, Callable[[RigEvent], None]] = {}
        self.pulse: Pulse | None = None
        """The latest, or None while the worker starts."""
        self._launch = launch
        self._link: Link | None = None
        self._unsent: list[Request] = []
        self._numbers = itertools.count()
        self._asked: dict[int, asyncio.Future[Answer]] = {}
        self._silence = 0
        self._ended = False

    async def run(self) -> Loss:
        """Start the worker and listen to it until it is lost."""
        try:
            self._link = await self._launch()
            while self._unsent:
                self._link.send(self._unsent.pop(0))
            return await self._listen(self._link)
        except OSError as error:
            return Loss(f"could not be started ({error.strerror})")
        except EOFError as error:
            return Loss(str(error))
        finally:
            self._ended = True
            for number in list(self._asked):
                self._hear(Answer(number, refusal="The rig's worker is being replaced."))

    async def close(self) -> None:
        if self._link:
            await self._link.kill()

    def tell(self, operation: Operation, rig: str, *arguments: Any) -> int:
        request = Request(next(self._numbers), operation, rig, arguments)
        if self._link is None:
            self._unsent.append(request)
        elif not self._ended:
            self._link.send(request)
        return request.number

    async def ask(self, operation: Operation, rig: str, *arguments: Any) -> Any:
        """Raises Unavailable if the worker refuses or is lost."""
        if self._ended:
            raise Unavailable("The rig's worker is being replaced.")
        number = self.tell(operation, rig, *arguments)
        self._asked[number] = asyncio.get_running_loop().create_future()
        try:
            answer = await self._asked[number]
        finally:
            del self._asked[number]
        if answer.refusal:
            raise Unavailable(answer.refusal)
        return answer.value

    async def _listen(self, link: Link) -> Loss:
        watches = [asyncio.create_task(self._relay(link)), asyncio.create_task(self._await_silence())]
        try:
            done, _ = await asyncio.wait(watches, return_when=asyncio.FIRST_COMPLETED)
            return done.pop().result()
        finally:
            for watch in watches:
                watch.cancel()

    async def _relay(self, link: Link) -> Loss:
        while not (self.pulse and self.pulse.stuck):
            for event in await link.receive():
                self._hear(event)
        return Loss(f"is stuck on {self.pulse.stuck!r}", self.pulse.stuck)

    async def _await_silence(self) -> Loss:
        # Seconds are counted one by one, so that a pause of the supervisor itself counts as one.
        while self._silence < (SILENCE_SECONDS if self.pulse else STARTUP_SECONDS):
            await asyncio.sleep(1)
            self._silence += 1
        return Loss(f"has been silent for {self._silence} s")

    def _hear(self, event: Event) -> None:
        self._silence = 0
        if isinstance(event, Pulse):
            self.pulse = event
        elif isinstance(event, Answer):
            if (asked := self._asked.get(event.number)) and not asked.done():
                asked.set_result(event)
        elif event.rig in self.listeners:
            self.listeners[event.rig](event)
