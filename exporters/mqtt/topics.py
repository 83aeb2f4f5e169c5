"""The topics and payloads of a camera, and its entities as Home Assistant's discovery wants them."""

import hashlib
import json
import re
from typing import Any

from rigwatch.exporters.fleet import RigReport
from rigwatch.exporters.mqtt.broker import Broker
from rigwatch.exporters.prometheus import VERSION
from rigwatch.exporters.shape import numbers, raised
from rigwatch.exporters.wording import query, subject_name
from rigwatch.pipeline.catalog.faults import FAULTS

ONLINE, OFFLINE = "online", "offline"
MEASURES = ("quality", "clarity")
NO_FAULT = "ok"
"""Home Assistant would take `None` for unknown."""

_PROBLEM = "problem"
_SCORE = {"state_class": "measurement", "suggested_display_precision": 2}
_ENTITIES: dict[str, tuple[str, dict[str, Any]]] = {
    _PROBLEM: ("binary_sensor", {"device_class": "problem"}),
    "fault": ("sensor", {"icon": "mdi:cctv"}),
    "quality": ("sensor", _SCORE | {"icon": "mdi:image-check"}),
    "clarity": ("sensor", _SCORE | {"icon": "mdi:eye"}),
}
_ATTRIBUTES = (
    "{{ {"
    + ", ".join(f"'{key}': value_json.{key}" for key in ("faults", "detail", "remedy", "muted"))
    + "} | tojson }}"
)


class Topics:
    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        self.availability = f"{broker.topic}/agent/{broker.agent}"
        self.home_assistant = f"{broker.discovery_prefix}/status"
        self.announcements = f"{broker.discovery_prefix}/binary_sensor/rigwatch/+/config"
        """Matches one for each camera, of any agent."""

    def camera_id(self, rig: str, camera: str) -> str:
        """Readable, and legal in topics and entity ids. The digest tells apart names that look alike."""
        slug = re.sub(r"[^a-z0-9]+", "_", subject_name(rig, camera).lower())[:40].strip("_") or "camera"
        return (
            f"{slug}_{hashlib.sha256(json.dumps([self._broker.topic, rig, camera]).encode()).hexdigest()[:8]}"
        )

    def state(self, camera_id: str) -> str:
        return f"{self._broker.topic}/camera/{camera_id}"

    def of_camera(self, camera_id: str) -> list[str]:
        """All that is retained."""
        return [*(self._config(camera_id, entity) for entity in _ENTITIES), self.state(camera_id)]

    def discovery(self, report: RigReport, camera: str, base_url: str) -> dict[str, str]:
        """Payloads by topic."""
        rig = report.status.rig
        camera_id = self.camera_id(rig, camera)
        device = {"identifiers": [f"rigwatch_{camera_id}"], "name": subject_name(rig, camera)}
        device |= {"manufacturer": "rigwatch", "configuration_url": f"{base_url}/{query(rig=rig)}"}
        shared = {"device": device, "origin": {"name": "rigwatch", "sw_version": VERSION}}
        shared |= {"state_topic": self.state(camera_id), "availability_topic": self.availability}
        attributes = {"json_attributes_topic": self.state(camera_id), "json_attributes_template": _ATTRIBUTES}
        return {
            self._config(camera_id, entity): json.dumps(
                {"name": entity.title(), "unique_id": f"rigwatch_{camera_id}_{entity}"}
                | {"value_template": f"{{{{ value_json.{entity} }}}}", **own, **shared}
                | (attributes if entity == _PROBLEM else {})
            )
            for entity, (_, own) in _ENTITIES.items()
        }

    def announced(self, topic: str, payload: bytes | bytearray) -> tuple[str, bool | None]:
        """The camera of an announcement, and whether it is this agent's. None if it is withdrawn."""
        camera_id = topic.split("/")[-2].removesuffix(f"_{_PROBLEM}")
        try:
            return camera_id, json.loads(payload)["availability_topic"] == self.availability
        except (ValueError, KeyError, TypeError, RecursionError):
            return camera_id, False if payload else None

    def _config(self, camera_id: str, entity: str) -> str:
        return f"{self._broker.discovery_prefix}/{_ENTITIES[entity][0]}/rigwatch/{camera_id}_{entity}/config"


def camera_state(report: RigReport, name: str) -> dict[str, Any]:
    """A fault of the whole rig counts for each of its cameras."""
    status, camera = report.status, report.status.cameras[name]
    faults = sorted(
        dict.fromkeys(raised(camera.faults) + raised(status.faults)),
        key=lambda fault: (report.mutes(fault), FAULTS[fault].severity != "critical"),
    )
    muted = report.mutes(faults[0]) if faults else report.snoozed_until is not None
    details = (
        each.detail
        for each in (status.incidents if faults else ())
        if each.end is None and each.fault == faults[0] and each.camera in (name, None)
    )
    scores = numbers(camera.measures) if camera.up else {}
    return {
        "rig": status.rig,
        "camera": name,
        _PROBLEM: "ON" if faults and not muted else "OFF",
        "fault": faults[0] if faults else NO_FAULT,
        "faults": faults,
        "detail": next(details, None),
        "remedy": FAULTS[faults[0]].remedy if faults else None,
        "muted": muted,
    } | {measure: round(scores[measure], 2) if measure in scores else None for measure in MEASURES}
