"""A fleet for testing the exporters on their own, and a server for it."""

import asyncio
import threading
import time
from contextlib import contextmanager
from dataclasses import replace

from rigwatch.exporters.fleet import AgentHealth, RigReport, StreamHealth, Unavailable
from rigwatch.exporters.server import serve
from rigwatch.pipeline.catalog.faults import COMMON_FAULTS
from rigwatch.pipeline.core.readings import CameraStatus, Incident, RigStatus
from rigwatch.pipeline.sample.frame import to_jpeg
from tests.support.scenes import photo

ODD_NAME = '<script>"&/\\ {é}'
MEASURES = {
    "quality": 0.8,
    "brightness": 0.45,
    "sharpness": 0.3,
    "noise": 1.5,
    "blockiness": 1.02,
    "fps": 25.0,
}
MEASURES |= {"roll_degrees": 0.02, "shear": 0.0, "shift": 0.001, "zoom": 1.0, "shake": 0.0, "lvi": 0.98}
MEASURES |= {"lvi_rotation": 0.98, "lvi_shear": 0.98}


def camera_status(*raised, **changes):
    faults = {fault: fault in raised for fault in (*COMMON_FAULTS, "moved", "shaky", *raised)}
    status = CameraStatus("down" not in raised, 500, 1280, 720, True, None, MEASURES, faults)
    return replace(status, **changes)


def rig_report(name, *raised, labels=None, cameras=None, **changes):
    """A rig of one camera with these faults, unless `cameras` says otherwise."""
    cameras = cameras or {name: camera_status(*raised)}
    subjects = {camera: each.faults for camera, each in cameras.items()} | {None: changes.get("faults", {})}
    faults = [(fault, camera) for camera, each in subjects.items() for fault, on in each.items() if on]
    incidents = tuple(
        Incident(number, fault, camera, 10.0, 15.0, None, f"It is {fault}.")
        for number, (fault, camera) in enumerate(faults, 1)
    )
    status = replace(RigStatus(name, "camera", 20.0, cameras, incidents=incidents), **changes)
    streams = dict.fromkeys(cameras, StreamHealth(510, 500, 10, 2, 0.04, "h264"))
    return RigReport(status, time.time() - 20, labels or {}, streams)


class ScriptedFleet:
    """Reports what a test tells it to, and notes what it is asked."""

    def __init__(self, *reports):
        self.rigs = {}
        self.agent = AgentHealth(workers=1, loaded=time.time())
        self.accepted = []
        self.pictures_asked = self.lights_asked = 0
        self.put(*reports)

    def put(self, *reports):
        self.rigs = self.rigs | {report.status.rig: report for report in reports}

    def reports(self):
        return self.rigs

    def health(self):
        return self.agent

    async def present_picture(self, rig, camera, side):
        self.pictures_asked += 1
        return to_jpeg(photo("china", (side, side * 9 // 16)))

    async def normal_picture(self, rig, camera):
        return to_jpeg(photo())

    async def light_pictures(self, rig, camera):
        self.lights_asked += 1
        lights = self.rigs[rig].status.cameras[camera].lights
        return {
            f"light-{index}": to_jpeg(photo("china", (200, 112)) // (index + 1)) for index in range(lights)
        }

    async def past_picture(self, rig, camera, taken):
        return to_jpeg(photo("flower", (160, 90)))

    async def illustration(self, rig):
        raise Unavailable("The worker is starting.")

    async def incident_pictures(self, rig, number):
        return {"before": to_jpeg(photo())}

    async def accept(self, rig):
        self.accepted.append(rig)

    async def snooze(self, rig, seconds):
        self.put(replace(self.rigs[rig], snoozed_until=time.time() + seconds if seconds else None))

    async def reload(self):
        if self.agent.reload_error:
            raise Unavailable(self.agent.reload_error)


@contextmanager
def serving(fleet, **options):
    """The URL of a server that runs in a thread of its own, for tests that are not coroutines."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    server = serve(fleet, "127.0.0.1", 0, **options)
    try:
        yield asyncio.run_coroutine_threadsafe(server.__aenter__(), loop).result()
    finally:
        asyncio.run_coroutine_threadsafe(server.__aexit__(None, None, None), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
