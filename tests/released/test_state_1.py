"""State archives of version 1, as commit d35cb25 wrote them from `footage.recorded`."""

import lzma
from pathlib import Path

import pytest

from rigwatch.agent.state.archive import Snapshot, pack, unpack
from rigwatch.pipeline.catalog.kinds import KINDS
from tests.released.footage import new_monitor, pictures, play


def restored(kind):
    monitor = new_monitor(kind)
    monitor.restore(
        unpack(lzma.decompress((Path(__file__).parent / f"{kind}-1.zip.xz").read_bytes())).state, 100
    )
    return monitor


@pytest.mark.parametrize("kind", KINDS)
def test_it_opens_with_its_looks_and_incidents_and_raises_nothing(kind):
    monitor = restored(kind)
    [incident] = monitor.incidents.all()
    assert (incident.fault, incident.start, incident.end) == (
        "blank",
        pytest.approx(-93, abs=1),
        pytest.approx(-88, abs=1),
    )
    assert monitor.incidents.pictures(incident.number).keys() == {"before", "during"}
    assert all(camera.lights == (kind != "first_person") for camera in monitor.status().cameras.values())
    assert play(monitor, pictures(kind), 0, 7).incidents.all() == (incident,)


@pytest.mark.parametrize(
    ("kind", "fault"), [("camera", "moved"), ("rig", "misaligned"), ("stereo", "misaligned")]
)
def test_a_camera_turned_across_the_upgrade_is_caught(kind, fault):
    upgraded = new_monitor(kind)
    upgraded.restore(unpack(pack(Snapshot("old", 0.0, restored(kind).dump()))).state, 0)
    [incident] = play(upgraded, pictures(kind, roll=3), 0, 6).incidents.open()
    assert (incident.fault, incident.camera) == (fault, next(iter(pictures(kind))))
