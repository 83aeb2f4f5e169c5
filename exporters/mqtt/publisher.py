"""Keeps what the broker retains in step with the fleet."""

import asyncio
import json
import time
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

from rigwatch.exporters.access import link_base
from rigwatch.exporters.fleet import Fleet, RigReport
from rigwatch.exporters.mqtt.broker import Broker
from rigwatch.exporters.mqtt.connection import Connection
from rigwatch.exporters.mqtt.topics import MEASURES, OFFLINE, ONLINE, Topics, camera_state

POLL_SECONDS = 1.0
MEASURE_SECONDS = 30.0
"""The least time between two states that differ only in their scores. Home Assistant stores each."""
_CAMERAS_AT_A_TIME = 50


async def publish(fleet: Fleet, broker: Broker, base_url: str) -> None:
    """Until cancelled."""
    topics = Topics(broker)
    subscriptions = topics.availability, topics.home_assistant, topics.announcements
    with closing(Connection(broker, (topics.availability, OFFLINE), subscriptions)) as connection:
        publisher = _Publisher(connection, topics, link_base(base_url))
        while True:
            await publisher.update(list(fleet.reports().values()))
            await asyncio.sleep(POLL_SECONDS)


@dataclass
class _Camera:
    id: str
    announced: bool = False
    state: dict[str, Any] = field(default_factory=dict)
    published: float = 0.0


class _Publisher:
    def __init__(self, connection: Connection, topics: Topics, base_url: str) -> None:
        self._connection, self._topics, self._base_url = connection, topics, base_url
        self._session = 0
        self._cameras: dict[tuple[str, str], _Camera] = {}
        self._on_broker: set[str] = set()
        """The cameras that are announced as this agent's, in an earlier run too."""

    async def update(self, reports: list[RigReport]) -> None:
        wanted = {(each.status.rig, name): each for each in reports for name in each.status.cameras}
        self._cameras = {
            key: self._cameras.get(key) or _Camera(self._topics.camera_id(*key)) for key in wanted
        }
        cameras = {camera.id: camera for camera in self._cameras.values()}
        self._listen(cameras)
        if self._connection.is_open:
            for camera_id in self._on_broker - cameras.keys():
                self._withdraw(camera_id)
        for count, (key, camera) in enumerate(self._cameras.items(), 1):
            self._refresh(camera, wanted[key], key[1])
            if count % _CAMERAS_AT_A_TIME == 0:
                await asyncio.sleep(0)

    def _listen(self, cameras: dict[str, _Camera]) -> None:
        everything = self._session != self._connection.session
        seems_offline, self._session = everything, self._connection.session
        for message in self._connection.received():
            if message.topic == self._topics.home_assistant:
                everything |= message.payload == ONLINE.encode() and not message.retain
            elif message.topic == self._topics.availability:
                # The will of an earlier connection can come after this one has begun.
                seems_offline |= message.payload != ONLINE.encode()
            else:
                camera_id, is_own = self._topics.announced(message.topic, message.payload)
                (self._on_broker.add if is_own else self._on_broker.discard)(camera_id)
                if is_own is None and camera_id in cameras:
                    cameras[camera_id].announced = False  # by the shard that had it before
        if seems_offline:
            self._connection.retain(self._topics.availability, ONLINE)
        for camera in cameras.values() if everything else ():
            camera.announced = False

    def _withdraw(self, camera_id: str) -> None:
        for topic in self._topics.of_camera(camera_id):
            self._connection.retain(topic, "")
        self._on_broker.discard(camera_id)

    def _refresh(self, camera: _Camera, report: RigReport, name: str) -> None:
        if announcing := not camera.announced and self._connection.is_open:
            for topic, payload in self._topics.discovery(report, name, self._base_url).items():
                self._connection.retain(topic, payload)
            camera.announced = True
            self._on_broker.add(camera.id)
        state, before, now = camera_state(report, name), camera.state, time.monotonic()
        if report.waiting and not state["faults"]:
            return  # A fault from before a restart may be about to come back.
        is_alert = any(state[key] != before.get(key) for key in ("problem", "faults"))
        came_or_went = any((state[key] is None) != (before.get(key) is None) for key in MEASURES)
        is_due = state != before and (came_or_went or now - camera.published >= MEASURE_SECONDS)
        if announcing or is_alert or is_due or state["muted"] != before["muted"]:
            self._connection.retain(self._topics.state(camera.id), json.dumps(state), queued=is_alert)
            camera.state, camera.published = state, now
