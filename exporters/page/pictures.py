"""Pictures for the status page. However many people look, a worker encodes each at most once a second."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping

from aiohttp import web

from rigwatch.exporters.api import ask, find_rig
from rigwatch.exporters.fleet import Fleet

_FRESH_SECONDS = 1.0
_SIDES = {"thumbnail": 320, "present": 640}


class Pictures:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._recent: dict[tuple[str, ...], asyncio.Task[bytes | None]] = {}

    async def get(self, wanted: Mapping[str, str]) -> bytes | None:
        """The JPEG that a URL's query names, if there is one just now."""
        key = tuple(wanted.get(name, "") for name in ("rig", "show", "camera", "incident"))
        if key not in self._recent:
            loop = asyncio.get_running_loop()
            self._recent[key] = task = loop.create_task(self._fetch(*key))
            task.add_done_callback(lambda _: loop.call_later(_FRESH_SECONDS, self._recent.pop, key))
        return await asyncio.shield(self._recent[key])

    async def _fetch(self, rig: str, show: str, camera: str, incident: str) -> bytes | None:
        try:
            call = self._call(rig, show, camera, incident)
            return await ask(call()) if call else None
        except web.HTTPError:
            return None

    def _call(
        self, rig: str, show: str, camera: str, incident: str
    ) -> Callable[[], Awaitable[bytes | None]] | None:
        status = find_rig(self._fleet, rig).status
        numbers = {str(each.number): each.number for each in status.incidents}
        if incident in numbers:
            return lambda: self._of_incident(rig, numbers[incident], show)
        if show == "illustration":
            return lambda: self._fleet.illustration(rig)
        if camera in status.cameras and show == "normal":
            return lambda: self._fleet.normal_picture(rig, camera)
        if camera in status.cameras and show in _SIDES:
            return lambda: self._fleet.present_picture(rig, camera, _SIDES[show])
        return None

    async def _of_incident(self, rig: str, number: int, moment: str) -> bytes | None:
        return (await self._fleet.incident_pictures(rig, number)).get(moment)
