"""Pictures for the status page. However many people look, a worker encodes each at most once a second."""

import asyncio
from collections.abc import Awaitable, Callable, Hashable, Mapping
from typing import Any, TypeVar

from aiohttp import web

from rigwatch.exporters.api import ask, find_rig
from rigwatch.exporters.fleet import Fleet

_FRESH_SECONDS = 1.0
_SIDES = {"thumbnail": 320, "present": 640}

T = TypeVar("T")


class Pictures:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._recent: dict[Hashable, asyncio.Task[Any]] = {}

    async def get(self, wanted: Mapping[str, str]) -> bytes | None:
        """The JPEG that a URL's query names, if there is one just now."""
        try:
            return await self._fetch(
                *(wanted.get(name, "") for name in ("rig", "show", "camera", "incident", "taken"))
            )
        except web.HTTPError:
            return None

    async def _fetch(self, rig: str, show: str, camera: str, incident: str, taken: str) -> bytes | None:
        fleet, report = self._fleet, find_rig(self._fleet, rig)
        numbers = {str(each.number): each.number for each in report.status.incidents}
        if incident in numbers:
            return (await self._shared(fleet.incident_pictures, rig, numbers[incident]) or {}).get(show)
        if show == "illustration":
            return await self._shared(fleet.illustration, rig)
        if camera not in report.status.cameras:
            return None
        if show == "normal":
            return await self._shared(fleet.normal_picture, rig, camera)
        if show in _SIDES:
            return await self._shared(fleet.present_picture, rig, camera, _SIDES[show])
        if show.startswith("light-"):
            return (await self._shared(fleet.light_pictures, rig, camera) or {}).get(show)
        times = (
            {str(each): each for each in report.history[camera].thumbnails}
            if camera in report.history
            else {}
        )
        return await ask(fleet.past_picture(rig, camera, times[taken])) if taken in times else None

    async def _shared(self, call: Callable[..., Awaitable[T]], *arguments: Hashable) -> T | None:
        key = call, arguments
        if key not in self._recent:
            loop = asyncio.get_running_loop()
            self._recent[key] = task = loop.create_task(_or_none(call(*arguments)))
            task.add_done_callback(lambda _: loop.call_later(_FRESH_SECONDS, self._recent.pop, key))
        answer: T | None = await asyncio.shield(self._recent[key])
        return answer


async def _or_none(call: Awaitable[T]) -> T | None:
    try:
        return await ask(call)
    except web.HTTPError:
        return None
