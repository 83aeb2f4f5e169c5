from rigwatch.agent.config.types import RigConfig
from rigwatch.agent.live.messages import Reported
from rigwatch.agent.sources.source import Source
from rigwatch.agent.supervisor.record import RigRecord
from rigwatch.exporters.fleet import RigReport, StreamHealth
from rigwatch.pipeline.core.readings import CameraStatus, Incident, RigStatus

CONFIG = RigConfig("a", {"a": Source("a.mp4")}, labels={"site": "hq"})
INCIDENT = Incident(1, "moved", "a", 0, 5, None, "It moved.")


def reported(up, decoded=0, incidents=None):
    camera = CameraStatus(up, measures={"quality": 1.0} if up else {}, faults={"down": False, "moved": True})
    status = RigStatus("a", "camera", 0, {"a": camera}, incidents=incidents or ())
    return Reported("a", RigReport(status, 0, streams={"a": StreamHealth(decoded)}), incidents is not None, 0)


def running_then_lost():
    record = RigRecord(CONFIG, 0)
    record.update(reported(True, 100, (INCIDENT,)), 50)
    record.interrupt(100, "The worker died.")
    return record


def test_a_quick_change_of_worker_does_not_show():
    record = running_then_lost()
    record.update(reported(False), 102)
    record.age(103)
    assert record.report.status.cameras["a"].up
    record.update(reported(True, 5), 104)
    assert record.report.streams["a"].decoded == 105
    assert (record.report.status.incidents, record.report.labels) == ((INCIDENT,), {"site": "hq"})


def test_an_unwatched_camera_loses_its_gauges_and_then_is_down():
    record = running_then_lost()
    record.age(111)
    faults = {"down": False, "moved": True}
    assert record.report.status.cameras["a"] == CameraStatus(reason="The worker died.", faults=faults)
    record.age(131)
    assert record.report.status.cameras["a"].faults["down"]


def test_a_rig_that_fails_at_every_start_is_down_and_stays_so():
    record, down = RigRecord(CONFIG, 0), []
    for now in range(0, 100, 5):
        record.update(reported(False), now)
        record.interrupt(now + 1, "The worker crashed.")
        record.age(now + 2)
        down.append(record.report.status.cameras["a"].faults["down"])
    assert not down[0] and all(down[7:])
