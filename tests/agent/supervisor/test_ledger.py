from rigwatch.agent.config.types import RigConfig
from rigwatch.agent.sources.source import Source
from rigwatch.agent.supervisor.ledger import RigLedger
from rigwatch.agent.workers.messages import Reported
from rigwatch.exporters.fleet import RigReport, StreamHealth
from rigwatch.pipeline.readings import CameraStatus, Incident, RigStatus

CONFIG = RigConfig("a", {"a": Source("a.mp4")}, labels={"site": "hq"})
INCIDENT = Incident(1, "moved", "a", 0, 5, None, "It moved.")


def reported(up, decoded=0, incidents=None):
    camera = CameraStatus(up, measures={"quality": 1.0} if up else {}, faults={"down": False, "moved": True})
    status = RigStatus("a", "camera", 0, {"a": camera}, incidents=incidents or ())
    return Reported("a", RigReport(status, 0, streams={"a": StreamHealth(decoded)}), incidents is not None, 0)


def running_then_lost():
    ledger = RigLedger(CONFIG, 0)
    ledger.record(reported(True, 100, (INCIDENT,)), 50)
    ledger.interrupt(100, "The worker died.")
    return ledger


def test_a_quick_change_of_worker_does_not_show():
    ledger = running_then_lost()
    ledger.record(reported(False), 102)
    ledger.age(103)
    assert ledger.report.status.cameras["a"].up
    ledger.record(reported(True, 5), 104)
    assert ledger.report.streams["a"].decoded == 105
    assert (ledger.report.status.incidents, ledger.report.labels) == ((INCIDENT,), {"site": "hq"})


def test_an_unwatched_camera_loses_its_gauges_and_then_is_down():
    ledger = running_then_lost()
    ledger.age(111)
    faults = {"down": False, "moved": True}
    assert ledger.report.status.cameras["a"] == CameraStatus(reason="The worker died.", faults=faults)
    ledger.age(131)
    assert ledger.report.status.cameras["a"].faults["down"]


def test_a_rig_that_fails_at_every_start_is_down_and_stays_so():
    ledger, down = RigLedger(CONFIG, 0), []
    for now in range(0, 100, 5):
        ledger.record(reported(False), now)
        ledger.interrupt(now + 1, "The worker crashed.")
        ledger.age(now + 2)
        down.append(ledger.report.status.cameras["a"].faults["down"])
    assert not down[0] and all(down[7:])
